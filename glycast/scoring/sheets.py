"""Each model's scores over a whole cohort, as far as they need no other model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from glycast.forecast_files import ForecastFile
from glycast.forecasts import SIDES, Forecast
from glycast.scoring.answers import Answers
from glycast.scoring.foresight import Signs
from glycast.scoring.person import Marker
from glycast.scoring.tables import model_rows
from glycast.scoring.tally import Row, Tally
from glycast.settings import EventSettings, Limits
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats
from glycast.timeline.store import Cohort
from glycast.workers import run_jobs


@dataclass(frozen=True)
class Sheet:
    rows: dict[str, list[Row]]  # by table
    days: list[Floats]  # as `compare_models` takes them
    notes: list[str]  # what scoring itself found


def score_models(answers: Answers, events: EventSettings, limits: Limits) -> dict[str, Sheet]:
    cohort = answers.cohort
    seeds = {model: answers.seeds(model) for model in answers.files}
    every = [file for files in seeds.values() for file in files]
    tallies = iter(_tallies(cohort, every, events, limits))
    return {
        model: _sheet([next(tallies) for _ in files], files[0], cohort, limits)
        for model, files in seeds.items()
    }


def _tallies(
    cohort: Cohort, files: Sequence[ForecastFile], events: EventSettings, limits: Limits
) -> list[Tally]:
    unfit = [dict.fromkeys(_for_other_limits(file, limits)) for file in files]

    def jobs() -> Iterator[tuple[Exam, list[Forecast]]]:
        for exam in cohort.exams():
            pairs = zip(files, unfit, strict=True)
            yield exam, [replace(file.read(exam), **dropped) for file, dropped in pairs]

    totals, people = [Tally() for _ in files], len(cohort.people)
    mark = partial(_mark_person, events=events, limits=limits, alone=people == 1)
    for marked in run_jobs(mark, jobs(), total=people, label="evaluate", quick=True):
        for total, tally in zip(totals, marked, strict=True):
            total.add(tally)
    return totals


def _mark_person(
    job: tuple[Exam, Sequence[Forecast]], events: EventSettings, limits: Limits, alone: bool
) -> list[Tally]:
    exam, forecasts = job
    return list(map(Marker(exam, events, limits, alone).mark, forecasts))


def _for_other_limits(file: ForecastFile, limits: Limits) -> dict[str, str]:
    """Each column of chances that answers another question than the exam's, with a note."""
    return {
        f"p_{side}": f"p_{side} is not scored: it was made for a limit of {made_for:g} mg/dL, "
        f"and exam.limits.{side} is {getattr(limits, side):g}"
        for side in SIDES
        if f"p_{side}" in file.columns
        and (made_for := getattr(file.limits, side)) != getattr(limits, side)
    }


def _sheet(seeds: Sequence[Tally], file: ForecastFile, cohort: Cohort, limits: Limits) -> Sheet:
    suspicion = sum(seeds[0].signs, Signs()).note()
    return Sheet(
        rows=model_rows(seeds, cohort.horizon, cohort.interval, limits),
        days=[np.stack(days) for days in zip(*(tally.days for tally in seeds), strict=True)],
        notes=[*filter(None, [suspicion]), *_for_other_limits(file, limits).values()],
    )
