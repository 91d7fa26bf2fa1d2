"""Measure our two models on each cohort, with weights that were built from the other three."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from benchmarks.accuracy import MINUTES, default_glycast, scored, show, show_chances, show_doses
from glycast.errors import plain_errors
from glycast.files import write_bytes
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.glycast import Glycast
from glycast.forecasters.flagship.pretrained import DOSES, LONGEST_MINUTES, Pretrained
from glycast.forecasters.learned.linear import Ridge
from glycast.protocols import answer
from glycast.settings import Period
from glycast.timeline.exam import WARM_UP_MINUTES, Exam, UnscorableError, set_exam
from glycast.timeline.grid import build_timeline
from glycast.timeline.series import MINUTES_PER_DAY
from pretraining.build import TRAINING_STEPS, build
from pretraining.cohorts import COHORTS, Person, read_cohorts

_FIRST_DAYS = 10  # per person


class HeldOut(Pretrained):
    """`pretrained` with the weights at `path`, in place of the shipped ones."""

    path: Path

    def _weights_file(self) -> Path:
        return self.path


class FittedOnHeldOut(Glycast):
    """`glycast`, blended with the weights at `path`."""

    path: Path

    def _pretrained(self) -> Pretrained:
        return HeldOut(path=self.path, **dict(super()._pretrained()))


def exams_of(people: Sequence[Person], period: Period, minutes: int) -> list[Exam]:
    """Set an exam of `minutes` ahead for each person who has enough data."""
    exams = []
    for person in people:
        with suppress(UnscorableError):
            timeline = build_timeline(person.record, person.interval, 0.2, period=period)
            exams.append(set_exam(timeline, minutes // person.interval))
    return exams


def measure_pretrained(name: str, exams: Sequence[Exam], model: Forecaster) -> pd.DataFrame:
    """Print the scores of `pretrained` and its variants, and return its rows."""
    own = _linear_fits(exams)
    reference = pd.concat(map(_rows, own, exams))
    rows = pd.concat(_rows(model, exam) for exam in exams)
    show(name, rows, reference)

    variants = {", frozen": model.model_copy(update={"without": ("correction",)})}
    if _has_doses(exams):
        variants[", glucose alone"] = model.model_copy(update={"inputs": ("glucose",)})
    for label, variant in variants.items():
        show(name + label, pd.concat(_rows(variant, exam) for exam in exams), reference)
    days = [(fit, day) for fit, exam in zip(own, exams, strict=True) for day in first_days(exam)]
    first = pd.concat(_rows(model, day) for _, day in days)
    show(f"{name}, first day", first, pd.concat(_rows(fit, day) for fit, day in days))
    return rows


def measure_fitted(name: str, exams: Sequence[Exam], model: Forecaster) -> pd.DataFrame:
    """Print the scores of `glycast`, fitted on these people, and return its rows."""
    rows = pd.concat(_rows(model, exam) for exam in exams)
    show(f"{name}, glycast", rows, pd.concat(map(_rows, _linear_fits(exams), exams)))
    return rows


def measure_two_hours(name: str, exams: Sequence[Exam], model: Forecaster) -> pd.DataFrame:
    """Print how an extra dose moves the forecast two hours ahead, and return that step's rows."""
    if _has_doses(exams):
        show_doses(name, model, exams)
    return pd.concat(_rows(model, exam, [LONGEST_MINUTES]) for exam in exams)


def _pretrained(exams: Sequence[Exam], weights: Path) -> Forecaster:
    return HeldOut(path=weights, horizon=exams[0].horizon, interval=exams[0].timeline.interval)


def _fitted(exams: Sequence[Exam], weights: Path) -> Forecaster:
    grid = {"horizon": exams[0].horizon, "interval": exams[0].timeline.interval}
    model = FittedOnHeldOut.model_validate(default_glycast() | grid | {"path": weights})
    return model.fitted([exam.training for exam in exams])


def _linear_fits(exams: Sequence[Exam]) -> list[Ridge]:
    model = Ridge(horizon=exams[0].horizon, interval=exams[0].timeline.interval)
    return [model.fitted([exam.training]) for exam in exams]


def _has_doses(exams: Sequence[Exam]) -> bool:
    return any(exam.timeline.signals.keys() & DOSES for exam in exams)


def _rows(model: Forecaster, exam: Exam, lead_times: Sequence[int] = MINUTES) -> pd.DataFrame:
    return scored(exam, answer(model, exam.timeline, exam.origins)[0], lead_times)


def first_days(exam: Exam) -> Iterator[Exam]:
    """Yield single days of the test period, each without its past, as if it were a first day."""
    whole, stop = exam.timeline, 0
    for _ in range(_FIRST_DAYS):
        if not len(later := exam.origins[exam.origins >= stop]):
            return
        stop = later[0] + whole.slots_in(MINUTES_PER_DAY)
        day = whole.cut(later[0], stop)
        origins = np.flatnonzero(day.measured)
        if len(origins := origins[origins >= whole.slots_in(WARM_UP_MINUTES)]):
            yield Exam(day, origins, day.targets(origins, exam.horizon), origins[:0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds the folders {', '.join(COHORTS)}")
    parser.add_argument("out", type=Path, help="a folder for the weights; those in it are reused")
    parser.add_argument("--period", choices=get_args(Period), default="test")
    parser.add_argument("--members", type=int, default=1)
    parser.add_argument("--fitted", action="store_true", help="measure glycast, not pretrained")
    options = parser.parse_args()
    people = list(read_cohorts(options.folder))
    print("At 30 / 60 minutes")
    model_for = _fitted if options.fitted else _pretrained
    measure, rows = measure_fitted if options.fitted else measure_pretrained, []
    for cohort in COHORTS:
        if not (weights := options.out / f"without-{cohort}.safetensors").exists():
            others = [each for each in people if each.cohort != cohort]
            write_bytes(weights, build(others, options.members, TRAINING_STEPS, seed=0))
        for interval in sorted({each.interval for each in people if each.cohort == cohort}):
            group = [each for each in people if (each.cohort, each.interval) == (cohort, interval)]
            name = f"{cohort}, every {interval} minutes"
            short, long = (exams_of(group, options.period, m) for m in (60, LONGEST_MINUTES))
            print(f"{name}: {len(short)} of {len(group)} people")
            parts = [measure(name, short, model_for(short, weights))]
            # Two hours take `glycast` a second fit, which is made only where doses can be tried.
            if _has_doses(long) or not options.fitted:
                parts.append(measure_two_hours(name, long, model_for(long, weights)))
            rows.append(pd.concat(parts))
            show_chances(name, rows[-1])
    show_chances("everyone", pd.concat(rows))


if __name__ == "__main__":
    with plain_errors():
        main()
