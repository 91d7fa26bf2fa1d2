"""Finds each question's row among the answers, or says why they do not fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.outside.sheet import AnswerSheet
from glycast.timeline.series import Slots
from glycast.timeline.store import Cohort

_SECOND_BITS, _STEP_BITS = 34, 12
_ZONE_SECONDS, _WIDEST_ZONE = 15 * 60, 15 * 3600


@dataclass(frozen=True)
class _Rows:
    person: Slots  # places in the cohort; its size for anyone else
    second: Slots
    step: Slots

    @property
    def keys(self) -> Slots:
        second = self.second.clip(0, 2**_SECOND_BITS - 1)
        step = self.step.clip(0, 2**_STEP_BITS - 1)
        return (self.person << _SECOND_BITS | second) << _STEP_BITS | step

    @property
    def spans(self) -> pd.DataFrame:
        """Each person's first and last second, as `min` and `max`."""
        return pd.Series(self.second).groupby(self.person).agg(["min", "max"])

    def at(self, second: Slots) -> "_Rows":
        return _Rows(self.person, second, self.step)

    def misfits(self, other: "_Rows") -> int:
        return len(np.setxor1d(self.keys, other.keys))


def match(sheet: AnswerSheet, questions: pd.DataFrame, cohort: Cohort) -> Slots:
    """For each of the `questions`, in their order, its place in the sheet."""
    people = pd.Index(list(cohort.people))
    person = people.get_indexer(questions["person"]).astype(np.int64)
    asked = _Rows(person, _seconds(questions["origin"]), questions["step"].to_numpy(np.int64))
    targets = asked.at(_seconds(questions["time"]))
    whose = _places(sheet.people.categories, people)[sheet.people.codes]
    readings = [_Rows(whose, seconds.astype(np.int64), sheet.steps) for seconds in sheet.origins]

    # A spreadsheet saves times without their seconds.
    to_the_minute = asked.at(asked.second // 60 * 60)
    if not (readings[0].second % 60).any() and pd.Index(to_the_minute.keys).is_unique:
        asked, targets = to_the_minute, targets.at(targets.second // 60 * 60)
    for given in readings:
        index = pd.Index(given.keys)
        fits = len(index) == len(questions) and index.is_unique
        if fits and ((places := index.get_indexer(asked.keys)) >= 0).all():
            return places

    given = min(readings, key=asked.misfits)
    counts = _counts(sheet, given, asked, questions)
    raise GlycastError(f"{counts}. {_likely_cause(sheet, given, asked, targets, cohort)}")


def _seconds(times: pd.Series) -> Slots:
    return times.to_numpy("datetime64[s]").astype(np.int64)


def _places(ids: Iterable[str], people: pd.Index) -> Slots:
    """Each id's place among the people. On its way, 007 may have become 7, and =1 got a quote."""

    def loosely(name: str) -> str:
        name = normalize("NFC", name).strip().removeprefix("'").removesuffix(".0")
        return name.lstrip("0") if name.isdecimal() else name

    alike = [loosely(person) for person in people]
    places = {name: place for place, name in enumerate(alike) if alike.count(name) == 1}
    exact = {person: place for place, person in enumerate(people)}
    return np.array([exact.get(name, places.get(loosely(name), len(people))) for name in ids])


def _counts(sheet: AnswerSheet, given: _Rows, asked: _Rows, questions: pd.DataFrame) -> str:
    missing = np.flatnonzero(~np.isin(asked.keys, given.keys))
    extra = np.flatnonzero(~np.isin(given.keys, asked.keys) | pd.Index(given.keys).duplicated())
    counts = []
    if len(missing):
        first = questions.iloc[missing[0]]
        counts.append(
            f"{len(missing):,} of {len(questions):,} rows are missing, the first for person "
            f"{first['person']}, origin {first['origin']}, step {first['step']}"
        )
    if len(extra):
        row = extra[0]
        counts.append(
            f"{len(extra):,} rows are extra, the first in data row {sheet.rows[row]}, at origin "
            f"{pd.Timestamp(given.second[row], unit='s')}, step {given.step[row]}"
        )
    return "; ".join(counts)


def _likely_cause(
    sheet: AnswerSheet, given: _Rows, asked: _Rows, targets: _Rows, cohort: Cohort
) -> str:
    horizon, last, known = cohort.horizon, given.step.max(), given.person < len(cohort.people)
    if last != horizon:
        counting = " Steps count from 1." if given.step.min() == 0 else ""
        return (
            f"The likely cause is another horizon: the steps end at {last}, and the exam has "
            f"{horizon} of {cohort.interval} minutes.{counting}"
        )
    if not known.all():
        # Their ids are not shown: they have not been checked for names.
        return (
            f"The person in data row {sheet.rows[known.argmin()]} is not in the exam, whose ids "
            f"are {', '.join(list(cohort.people)[:10])}{' ...' if len(cohort.people) > 10 else ''}"
        )
    if set(given.step) != set(asked.step):
        return f"Give every step from 1 to {horizon}, or step {horizon} alone"

    now = asked.misfits(given)
    nominal = asked.at(asked.second + asked.step * cohort.interval * 60)
    if min(targets.misfits(given), nominal.misfits(given)) < now / 2:
        return (
            "The likely cause is target times given as origins: an origin is the forecast's start"
        )
    if _are_apart(given, asked):
        return _other_exam(cohort)
    shift = _shift(given, asked)
    if shift and asked.misfits(given.at(given.second - shift)) < now:
        zone = shift % _ZONE_SECONDS == 0 and 2 * _ZONE_SECONDS <= abs(shift) <= _WIDEST_ZONE
        cause = "a time zone: keep the times as they are" if zone else "a shifted row or clock"
        side = "later" if shift > 0 else "earlier"
        return f"The origins are {abs(shift) / 60:g} minutes {side}; the likely cause is {cause}"
    if not now:
        return "The extra rows repeat others: answer each question once"
    if len(absent := np.setdiff1d(asked.person, given.person)):
        return f"Person {list(cohort.people)[absent[0]]} has no rows"
    found = np.isin(given.keys, asked.keys)
    if found.all():
        return "Answer every question, also near gaps and at the end of a record"
    if found.mean() < 0.5 and not np.isin(asked.keys, given.keys).all():
        return _other_exam(cohort)
    return "Answer the rows of questions.csv, and no others"


def _other_exam(cohort: Cohort) -> str:
    return (
        "The likely cause is an exam of another period, split or data set: this one is of the "
        f"{cohort.period} period"
    )


def _are_apart(given: _Rows, asked: _Rows) -> bool:
    """Whether each person's answers end before their questions start, or start after they end."""
    ours, theirs = asked.spans.align(given.spans, join="inner")
    return bool(((theirs["max"] < ours["min"]) | (theirs["min"] > ours["max"])).all())


def _shift(given: _Rows, asked: _Rows) -> int:
    """The seconds by which most people's first origin is off."""
    return int((given.spans["min"] - asked.spans["min"]).mode().iloc[0])
