"""Measure `pretrained` on each cohort, with weights that were built from the other three."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from benchmarks.accuracy import MINUTES, scored, show
from glycast.errors import plain_errors
from glycast.files import write_bytes
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.parts.ensemble import Ensemble
from glycast.forecasters.flagship.pretrained import DOSES, Pretrained, read_weights
from glycast.forecasters.learned.linear import Ridge
from glycast.protocols import answer
from glycast.settings import Period
from glycast.timeline.exam import WARM_UP_MINUTES, Exam, UnscorableError, set_exam
from glycast.timeline.fingerprints import Fingerprints
from glycast.timeline.grid import build_timeline
from glycast.timeline.series import MINUTES_PER_DAY
from pretraining.build import TRAINING_STEPS, build
from pretraining.cohorts import COHORTS, Person, read_cohorts

_FIRST_DAYS = 10  # per person


class HeldOut(Pretrained):
    weights: Path

    def _shipped(self) -> tuple[Ensemble, Fingerprints]:
        return read_weights(self.weights)


def measure(name: str, people: Sequence[Person], weights: Path, period: Period) -> None:
    """For people whose sensors share an interval, beside each one's own `linear_ar`."""
    interval = people[0].interval
    horizon = MINUTES[-1] // interval
    exams = []
    for person in people:
        with suppress(UnscorableError):
            timeline = build_timeline(person.record, interval, 0.2, period=period)
            exams.append(set_exam(timeline, horizon))
    model = HeldOut(weights=weights, horizon=horizon, interval=interval)
    own = [Ridge(horizon=horizon, interval=interval).fitted([exam.training]) for exam in exams]
    reference = pd.concat(map(_rows, own, exams))

    variants = {"": model, ", frozen": model.model_copy(update={"without": ("correction",)})}
    if any(exam.timeline.signals.keys() & DOSES for exam in exams):
        variants[", glucose alone"] = model.model_copy(update={"inputs": ("glucose",)})
    print(f"{name}: {len(exams)} of {len(people)} people")
    for label, variant in variants.items():
        show(name + label, pd.concat(_rows(variant, exam) for exam in exams), reference)
    days = [(fit, day) for fit, exam in zip(own, exams, strict=True) for day in _first_days(exam)]
    first = pd.concat(_rows(model, day) for _, day in days)
    show(f"{name}, first day", first, pd.concat(_rows(fit, day) for fit, day in days))


def _rows(model: Forecaster, exam: Exam) -> pd.DataFrame:
    return scored(exam, answer(model, exam.timeline, exam.origins)[0])


def _first_days(exam: Exam) -> Iterator[Exam]:
    """Days of the exam's period, each cut from its past as if the sensor were the first."""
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
    parser.add_argument("folder", type=Path, help="as for pretraining.build")
    parser.add_argument("out", type=Path, help="a folder for the weights; those in it are reused")
    parser.add_argument("--period", choices=get_args(Period), default="test")
    parser.add_argument("--members", type=int, default=1)
    options = parser.parse_args()
    people = list(read_cohorts(options.folder))
    print("At 30 / 60 minutes")
    for cohort in COHORTS:
        if not (weights := options.out / f"without-{cohort}.safetensors").exists():
            others = [each for each in people if each.cohort != cohort]
            write_bytes(weights, build(others, options.members, TRAINING_STEPS, seed=0))
        for interval in sorted({each.interval for each in people if each.cohort == cohort}):
            group = [each for each in people if (each.cohort, each.interval) == (cohort, interval)]
            measure(f"{cohort}, every {interval} minutes", group, weights, options.period)


if __name__ == "__main__":
    with plain_errors():
        main()
