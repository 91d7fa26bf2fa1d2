"""Score each model on all people. Comparisons between models come later, in `results`."""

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
from glycast.scoring.person import PersonScorer
from glycast.scoring.tables import model_rows
from glycast.scoring.tally import Row, ScoreTally
from glycast.settings import EventSettings, Limits
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats
from glycast.timeline.store import Cohort
from glycast.workers import run_jobs

Key = TypeVar("Key")


@dataclass(frozen=True)
class ModelScores:
    """One model's scores over all people and seeds, in a form that the cache can store."""

    rows: dict[str, list[Row]]  # by the name of their table
    days: list[Floats]  # each person's daily sums: see `compare.Days`
    step_sums: list[Floats]  # each person's `ScoreTally.step_sums`, with the seeds as a first axis
    notes: dict[str, NoteKind]  # what scoring found, such as signs of a leak

    def packed(self) -> bytes:
        return json.dumps(vars(self), default=lambda numbers: numbers.tolist()).encode()

    @classmethod
    def unpacked(cls, packed: bytes) -> Self:
        parts = json.loads(packed)
        arrays = {name: list(map(np.array, parts[name])) for name in ("days", "step_sums")}
        return cls(**(parts | arrays))


def score_models(
    cohort: Cohort, people: Iterable[Answered], events: EventSettings, limits: Limits
) -> dict[str, ModelScores]:
    """Return each model's scores.

    If `people` is an `Answers`, every seed is scored, and a model whose forecasts have not changed
    comes from the cache. Any other iterable is scored as it is.
    """

    def score(changed: Answers) -> list[bytes]:
        seeds = [changed.seeds(model) for model in changed.models]
        answered = (
            (exam, {file.path: _read(file, exam, limits) for files in seeds for file in files})
            for exam in cohort.exams()
        )
        tallies, scores = _tallies(cohort, answered, events, limits), []
        for files in seeds:
            scores.append(_model_scores([tallies[file.path] for file in files], cohort, limits))
            for note in _chances_for_other_limits(files[0], limits).values():
                scores[-1].notes[note] = "remark"
        return [each.packed() for each in scores]

    if isinstance(people, Answers):
        found = people.cached(score, "scores", events, limits)
        return {model: ModelScores.unpacked(packed) for model, packed in found.items()}
    tallies = _tallies(cohort, people, events, limits)
    return {model: _model_scores([tally], cohort, limits) for model, tally in tallies.items()}


def _tallies(
    cohort: Cohort,
    people: Iterable[tuple[Exam, Mapping[Key, Forecast]]],
    events: EventSettings,
    limits: Limits,
) -> dict[Key, ScoreTally]:
    """Score the people in parallel, and add up the tallies of each forecast's key."""
    totals, count = defaultdict[Key, ScoreTally](ScoreTally), len(cohort.people)
    scorer_of = partial(
        PersonScorer,
        settings=events,
        limits=limits,
        alone=count == 1,
        by_day=count < MIN_PEOPLE,
        consecutive=not cohort.sampling,
    )
    score_person = partial(_score_person, scorer_of=scorer_of)
    for scored in run_jobs(score_person, people, total=count, label="evaluate", quick=True):
        for key, tally in scored.items():
            totals[key].add(tally)
    return totals


def _score_person(
    job: tuple[Exam, Mapping[Key, Forecast]], scorer_of: Callable[[Exam], PersonScorer]
) -> dict[Key, ScoreTally]:
    exam, forecasts = job
    scorer = scorer_of(exam)
    return {key: scorer.score(forecast) for key, forecast in forecasts.items()}


def _read(file: ForecastFile, exam: Exam, limits: Limits) -> Forecast:
    """Read one person's forecast, without any chances that were made for other limits."""
    return replace(file.read(exam), **dict.fromkeys(_chances_for_other_limits(file, limits)))


def _chances_for_other_limits(file: ForecastFile, limits: Limits) -> dict[str, str]:
    """Return a note for each column of chances that was made for another limit than the exam's."""
    return {
        column: f"{column} is not scored: it was made for a limit of {made_for:g} mg/dL, "
        f"and exam.limits.{side} is {getattr(limits, side):g}"
        for side in SIDES
        for column in (f"p_{side}", f"p_any_{side}")
        if column in file.columns
        and (made_for := getattr(file.limits, side)) != getattr(limits, side)
    }


def _model_scores(seeds: Sequence[ScoreTally], cohort: Cohort, limits: Limits) -> ModelScores:
    """Combine the tallies of a model's seeds."""
    suspicion = too_good_note([tally.evidence for tally in seeds])
    return ModelScores(
        rows=model_rows(seeds, cohort, limits),
        days=_by_person([tally.days for tally in seeds]),
        step_sums=_by_person([tally.step_sums for tally in seeds]),
        notes={suspicion: "too_good"} if suspicion else {},
    )


def _by_person(seeds: Sequence[Sequence[Floats]]) -> list[Floats]:
    """Stack each person's arrays of all seeds."""
    return [np.stack(own) for own in zip(*seeds, strict=True)]
