"""The no-future check: change everything after a time, and see if an earlier forecast moves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.protocols import answer, sit_exam
from glycast.timeline.exam import Exam
from glycast.timeline.series import Slots, Timeline

_TOLERANCE = 1e-3  # room for single-precision arithmetic
_ORIGINS_EACH_SIDE = 8
_GAP_SLOTS = 4


@dataclass(frozen=True)
class Leak:
    person: str
    origin: np.datetime64
    cut: np.datetime64

    def __str__(self) -> str:
        return (
            f"person {self.person}: the forecast from {self.origin} moved when only the data "
            f"after {self.cut} changed"
        )


def find_leak(model: Forecaster, exams: Sequence[Exam]) -> Leak | None:
    """Fit under the model's protocol, and probe each person's test period at a few times."""
    # Only the fits are wanted here, so one origin will do.
    short = {exam.person: replace(exam, origins=exam.origins[:1]) for exam in exams}
    people = {exam.person: len(exam.training_origins) for exam in exams}
    for exam, result in list(sit_exam(model, people, short.__getitem__, "audit")):
        if leak := probe(model.restored(result.fit.state), exam.timeline):
            return leak
    return None


def probe(fitted: Forecaster, whole: Timeline) -> Leak | None:
    rng = np.random.default_rng(0)
    for timeline, cut in _cuts(whole):
        origins = np.arange(
            max(cut - _ORIGINS_EACH_SIDE, timeline.test_start),
            min(cut + _ORIGINS_EACH_SIDE, len(timeline)),
        )
        original, _ = answer(fitted, timeline, origins)
        for changed in _other_futures(timeline, cut, rng):
            moved = _moved(original, answer(fitted, changed, origins)[0])
            if len(moved) and origins[moved[0]] <= cut:
                return Leak(timeline.person, timeline.time[origins[moved[0]]], timeline.time[cut])
    return None


def _cuts(timeline: Timeline) -> Iterator[tuple[Timeline, int]]:
    """An early and a late reading of the test period, and the last slot of a gap made for it."""
    readings = timeline.test_start + np.flatnonzero(timeline.measured[timeline.test_start :])
    early, middle, late = readings[(len(readings) * np.array([0.1, 0.4, 0.7])).astype(int)]
    yield timeline, early
    yield timeline, late
    glucose = timeline.glucose.copy()
    glucose[middle - _GAP_SLOTS : middle] = np.nan
    yield replace(timeline, glucose=glucose), middle - 1


def _other_futures(timeline: Timeline, cut: int, rng: np.random.Generator) -> Iterator[Timeline]:
    """The same past, followed by other values, and followed by nothing."""
    later = np.arange(len(timeline)) > cut
    for noise in (rng.random(len(timeline)), np.nan):
        yield replace(
            timeline,
            glucose=np.where(later, 40 + 360 * noise, timeline.glucose),
            signals={
                name: np.where(later, (1 + 2 * np.nanmax(values)) * noise, values)
                for name, values in timeline.signals.items()
            },
        )


def _moved(before: Forecast, after: Forecast) -> Slots:
    """The rows in which two forecasts differ."""
    differs = [
        old != new if name == "label" else (np.abs(old - new) > _TOLERANCE).reshape(len(old), -1)
        for (name, old), new in zip(before.arrays.items(), after.arrays.values(), strict=True)
    ]
    return np.flatnonzero(np.column_stack(differs).any(axis=1))
