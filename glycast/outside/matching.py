"""Matches the rows of outside answers to the exam's questions, or explains why they differ."""

from collections.abc import Iterable
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.outside.sheet import AnswerSheet
from glycast.timeline.series import Slots
from glycast.timeline.store import Cohort

# A row's person, origin and step are packed into one integer key, with this many bits for the last
# two.
_SECOND_BITS, _STEP_BITS = 34, 12
# Time zones differ from UTC by multiples of 15 minutes, and by no more than 15 hours.
_ZONE_SECONDS, _WIDEST_ZONE = 15 * 60, 15 * 3600


@dataclass(frozen=True)
class _RowKeys:
    """The person, origin and step of each row of the questions, or of the answers."""

    person: Slots  # the position in the cohort; the cohort's size for an unknown id
    second: Slots  # the origin, in seconds since 1970
    step: Slots

    @property
    def keys(self) -> Slots:
        """One integer per row, which is equal for rows of the same person, origin and step."""
        second = self.second.clip(0, 2**_SECOND_BITS - 1)
        step = self.step.clip(0, 2**_STEP_BITS - 1)
        return (self.person << _SECOND_BITS | second) << _STEP_BITS | step

    @property
    def spans(self) -> pd.DataFrame:
        """Each person's first and last origin, in the columns `min` and `max`."""
        return pd.Series(self.second).groupby(self.person).agg(["min", "max"])

    def at(self, second: Slots) -> "_RowKeys":
        """Return the same rows with other origins."""
        return _RowKeys(self.person, second, self.step)

    def count_differences(self, other: "_RowKeys") -> int:
        """Return the number of keys that are in only one of the two."""
        return len(np.setxor1d(self.keys, other.keys))


def match(sheet: AnswerSheet, questions: pd.DataFrame, cohort: Cohort) -> Slots:
    """Return, for each of the `questions` in order, the position of its answer in the sheet.

    Raises `GlycastError`, with the likely cause, unless every question has exactly one answer and
    no other row is given.
    """
    people = pd.Index(list(cohort.people))
    person = people.get_indexer(questions["person"]).astype(np.int64)
    asked = _RowKeys(person, _seconds(questions["origin"]), questions["step"].to_numpy(np.int64))
    targets = asked.at(_seconds(questions["time"]))
    whose = _person_numbers(sheet.people.categories, people)[sheet.people.codes]
    interpretations = [
        _RowKeys(whose, seconds.astype(np.int64), sheet.steps) for seconds in sheet.origins
    ]

    # A spreadsheet saves times without their seconds, so match to the minute if none has any.
    to_the_minute = asked.at(asked.second // 60 * 60)
    if not (interpretations[0].second % 60).any() and pd.Index(to_the_minute.keys).is_unique:
        asked, targets = to_the_minute, targets.at(targets.second // 60 * 60)
    for given in interpretations:
        index = pd.Index(given.keys)
        fits = len(index) == len(questions) and index.is_unique
        if fits and ((places := index.get_indexer(asked.keys)) >= 0).all():
            return places

    given = min(interpretations, key=asked.count_differences)
    counts = _describe_differences(sheet, given, asked, questions)
    raise GlycastError(f"{counts}. {_likely_cause(sheet, given, asked, targets, cohort)}")


def _seconds(times: pd.Series) -> Slots:
    return times.to_numpy("datetime64[s]").astype(np.int64)


def _person_numbers(ids: Iterable[str], people: pd.Index) -> Slots:
    """Return each id's position among `people`, or `len(people)` for an unknown id.

    A spreadsheet may have changed an id: 007 may have become 7, and =1 may have gained a leading
    quote. Such an id still matches, unless it could be more than one person.
    """

    def normalised(name: str) -> str:
        name = normalize("NFC", name).strip().removeprefix("'").removesuffix(".0")
        return name.lstrip("0") if name.isdecimal() else name

    normalised_ids = [normalised(person) for person in people]
    places = {
        name: place for place, name in enumerate(normalised_ids) if normalised_ids.count(name) == 1
    }
    exact = {person: place for place, person in enumerate(people)}
    return np.array([exact.get(name, places.get(normalised(name), len(people))) for name in ids])


def _describe_differences(
    sheet: AnswerSheet, given: _RowKeys, asked: _RowKeys, questions: pd.DataFrame
) -> str:
    """Say how many rows are missing and how many are extra, and name the first of each."""
    missing = np.flatnonzero(~np.isin(asked.keys, given.keys))
    extra = np.flatnonzero(~np.isin(given.keys, asked.keys) | pd.Index(given.keys).duplicated())
    counts = []
    if len(missing):
        first = questions.iloc[missing[0]]
        verb = "is" if len(missing) == 1 else "are"
        counts.append(
            f"{len(missing):,} of {len(questions):,} rows {verb} missing, the first for person "
            f"{first['person']}, origin {first['origin']}, step {first['step']}"
        )
    if len(extra):
        row = extra[0]
        how_many = "1 row is" if len(extra) == 1 else f"{len(extra):,} rows are"
        counts.append(
            f"{how_many} extra, the first in data row {sheet.rows[row]}, at origin "
            f"{pd.Timestamp(given.second[row], unit='s')}, step {given.step[row]}"
        )
    return "; ".join(counts)


def _likely_cause(
    sheet: AnswerSheet, given: _RowKeys, asked: _RowKeys, targets: _RowKeys, cohort: Cohort
) -> str:
    """Return a sentence on the most likely reason why the answers do not match the questions.

    `targets` is `asked` with the time that is forecast in place of each origin.
    """
    horizon, last, known = cohort.horizon, given.step.max(), given.person < len(cohort.people)
    if last != horizon:
        counting = " Steps count from 1." if given.step.min() == 0 else ""
        return (
            f"The likely cause is another horizon: the steps end at {last}, and the exam has "
            f"{horizon} steps of {cohort.interval} minutes.{counting}"
        )
    if not known.all():
        # The unknown id is not quoted, since it may be a wearer's name.
        return (
            f"The person in data row {sheet.rows[known.argmin()]} is not in the exam, whose ids "
            f"are {', '.join(list(cohort.people)[:10])}{' ...' if len(cohort.people) > 10 else ''}"
        )
    if set(given.step) != set(asked.step):
        return f"Give every step from 1 to {horizon}, or step {horizon} alone"

    differences = asked.count_differences(given)
    nominal = asked.at(asked.second + asked.step * cohort.interval * 60)
    if min(targets.count_differences(given), nominal.count_differences(given)) < differences / 2:
        return (
            "The likely cause is target times given as origins: `origin` must be the time that a "
            "forecast is made from, not the time that it is for"
        )
    if _never_overlap(given, asked):
        return _other_exam_message(cohort)
    shift = _commonest_shift(given, asked)
    if shift and asked.count_differences(given.at(given.second - shift)) < differences:
        zone = shift % _ZONE_SECONDS == 0 and 2 * _ZONE_SECONDS <= abs(shift) <= _WIDEST_ZONE
        cause = "a time zone: keep the times as they are" if zone else "a shifted row or clock"
        side = "later" if shift > 0 else "earlier"
        return (
            f"The origins are {abs(shift) / 60:g} minutes {side} than the exam's; the likely "
            f"cause is {cause}"
        )
    if not differences:
        return "The extra rows repeat others: answer each question once"
    if len(absent := np.setdiff1d(asked.person, given.person)):
        return f"Person {list(cohort.people)[absent[0]]} has no rows"
    found = np.isin(given.keys, asked.keys)
    if found.all():
        return "Answer every question, also near gaps and at the end of a record"
    if found.mean() < 0.5 and not np.isin(asked.keys, given.keys).all():
        return _other_exam_message(cohort)
    return "Answer the rows of questions.csv, and no others"


def _other_exam_message(cohort: Cohort) -> str:
    return (
        "The likely cause is an exam of another period, split or data set: this one is of the "
        f"{cohort.period} period"
    )


def _never_overlap(given: _RowKeys, asked: _RowKeys) -> bool:
    """Return whether each person's answers lie wholly before or wholly after their questions."""
    ours, theirs = asked.spans.align(given.spans, join="inner")
    return bool(((theirs["max"] < ours["min"]) | (theirs["min"] > ours["max"])).all())


def _commonest_shift(given: _RowKeys, asked: _RowKeys) -> int:
    """Return the most common difference between a person's first given and first asked origin."""
    return int((given.spans["min"] - asked.spans["min"]).mode().iloc[0])
