"""Each model's scores over a whole cohort, as far as they need no other model."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeVar

import numpy as np

from glycast.cards import NoteKind
from glycast.forecast_files import ForecastFile
from glycast.forecasts import SIDES, Forecast
from glycast.scoring.answers import Answered, Answers
from glycast.scoring.compare import MIN_PEOPLE
from glycast.scoring.foresight.evidence import too_good_note
from glycast.scoring.person import Marker
from glycast.scoring.tables import model_rows
from glycast.scoring.tally import Row, Tally
from glycast.settings import EventSettings, Limits
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats
from glycast.timeline.store import Cohort
from glycast.workers import run_jobs

Key = TypeVar("Key")


@dataclass(frozen=True)
class Sheet:
    rows: dict[str, list[Row]]  # by table
    days: list[Floats]  # as `compare_models` takes them
    step_sums: list[Floats]  # as `LeadTimes` takes them
    notes: dict[str, NoteKind]  # what scoring itself found

    def packed(self) -> bytes:
        return json.dumps(vars(self), default=lambda numbers: numbers.tolist()).encode()

    @classmethod
    def unpacked(cls, packed: bytes) -> Self:
        parts = json.loads(packed)
        arrays = {name: list(map(np.array, parts[name])) for name in ("days", "step_sums")}
        return cls(**(parts | arrays))


def score_models(
    cohort: Cohort, people: Iterable[Answered], events: EventSettings, limits: Limits
) -> dict[str, Sheet]:
    """Stored forecasts are scored only if they changed, and with all of their seeds."""

    def score(changed: Answers) -> list[bytes]:
        seeds = [changed.seeds(model) for model in changed.models]
        answered = (
            (exam, {file.path: _read(file, exam, limits) for files in seeds for file in files})
            for exam in cohort.exams()
        )
        tallies, sheets = _tallies(cohort, answered, events, limits), []
        for files in seeds:
            sheets.append(_sheet([tallies[file.path] for file in files], cohort, limits))
            for note in _for_other_limits(files[0], limits).values():
                sheets[-1].notes[note] = "remark"
        return [sheet.packed() for sheet in sheets]

    if isinstance(people, Answers):
        found = people.cached(score, "scores", events, limits)
        return {model: Sheet.unpacked(packed) for model, packed in found.items()}
    tallies = _tallies(cohort, people, events, limits)
    return {model: _sheet([tally], cohort, limits) for model, tally in tallies.items()}


def _tallies(
    cohort: Cohort,
    people: Iterable[tuple[Exam, Mapping[Key, Forecast]]],
    events: EventSettings,
    limits: Limits,
) -> dict[Key, Tally]:
    totals, count = defaultdict[Key, Tally](Tally), len(cohort.people)
    marker_of = partial(
        Marker,
        settings=events,
        limits=limits,
        alone=count == 1,
        by_day=count < MIN_PEOPLE,
        consecutive=not cohort.sampling,
    )
    mark = partial(_mark_person, marker_of=marker_of)
    for marked in run_jobs(mark, people, total=count, label="evaluate", quick=True):
        for key, tally in marked.items():
            totals[key].add(tally)
    return totals


def _mark_person(
    job: tuple[Exam, Mapping[Key, Forecast]], marker_of: Callable[[Exam], Marker]
) -> dict[Key, Tally]:
    exam, forecasts = job
    marker = marker_of(exam)
    return {key: marker.mark(forecast) for key, forecast in forecasts.items()}


def _read(file: ForecastFile, exam: Exam, limits: Limits) -> Forecast:
    return replace(file.read(exam), **dict.fromkeys(_for_other_limits(file, limits)))


def _for_other_limits(file: ForecastFile, limits: Limits) -> dict[str, str]:
    """Each column of chances that answers another question than the exam's, with a note."""
    return {
        column: f"{column} is not scored: it was made for a limit of {made_for:g} mg/dL, "
        f"and exam.limits.{side} is {getattr(limits, side):g}"
        for side in SIDES
        for column in (f"p_{side}", f"p_any_{side}")
        if column in file.columns
        and (made_for := getattr(file.limits, side)) != getattr(limits, side)
    }


def _sheet(seeds: Sequence[Tally], cohort: Cohort, limits: Limits) -> Sheet:
    suspicion = too_good_note([tally.evidence for tally in seeds])
    return Sheet(
        rows=model_rows(seeds, cohort, limits),
        days=_by_person([tally.days for tally in seeds]),
        step_sums=_by_person([tally.step_sums for tally in seeds]),
        notes={suspicion: "too_good"} if suspicion else {},
    )


def _by_person(seeds: Sequence[Sequence[Floats]]) -> list[Floats]:
    """Stack each person's arrays of all seeds."""
    return [np.stack(own) for own in zip(*seeds, strict=True)]
