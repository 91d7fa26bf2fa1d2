"""Learning from one person's errors as readings arrive.

Corrections change twice a day, and then use only forecasts whose targets have all come in.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from glycast.forecasters.flagship.parts.network import unit_rows
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, Slots, Timeline

_UPDATE_MINUTES = 720
_LESSON_MINUTES = 15  # neighbouring errors are nearly the same, so a few will do
# The share of the error's variance that is expected to be the person's own. The networks have more
# to learn about someone whom they have not met.
_OWN, _STRANGERS_OWN = 0.02, 0.12
_DRIFT_DAYS = 1000  # the time in which a person becomes a stranger again
_LARGEST_SURPRISE = 3.0  # standard deviations
_TAPER = (90, 130), (0.5, 1)  # forecasts in mg/dL, and the share of the correction that they get
_COVERAGE_MEMORY_DAYS = 7
_PRIOR_LESSONS = 150
_TAIL = 0.05
_PRIOR_TAIL = 0.06  # on validation data, each tail of the uncalibrated interval holds about this


@dataclass(frozen=True)
class Ledger:
    """The origins that were asked for, and the earlier ones to learn from."""

    slots: Slots
    is_lesson: Mask
    targets: Floats
    period: int
    delay: int  # slots until a lesson counts; the horizon at least

    @classmethod
    def of(cls, timeline: Timeline, origins: Slots, horizon: int, delay: int = 0) -> Self:
        readings = np.flatnonzero(timeline.measured[: origins[-1]])
        lessons = readings[np.diff(readings // timeline.slots_in(_LESSON_MINUTES), prepend=-1) > 0]
        slots = np.union1d(lessons, origins)
        period = timeline.slots_in(_UPDATE_MINUTES)
        targets = timeline.targets(slots, horizon)
        return cls(slots, np.isin(slots, lessons), targets, period, max(horizon, delay))

    def updates(self) -> Iterator[tuple[Slots, slice]]:
        """For each period: the lessons that were completed just before it, and its own rows."""
        starts = np.arange(0, self.slots[-1] + self.period + 1, self.period)
        first_row = np.searchsorted(self.slots, starts)
        complete = np.searchsorted(self.slots + self.delay, starts, side="right")
        for index in range(len(starts) - 1):
            rows = np.arange(complete[index - 1] if index else 0, complete[index])
            yield rows[self.is_lesson[rows]], slice(first_row[index], first_row[index + 1])


def correction(
    ledger: Ledger, layers: Floats, forecast: Floats, deviation: Floats, stranger: bool
) -> Floats:
    """What to add to a forecast: a Kalman filter's regression of past errors on `layers`.

    Most of what it learns is about meals, and would blur the ranking of lows. So errors count in
    standard deviations of the forecast, which are small near a low, and it is halved there.
    """
    width = layers.shape[1]
    layers = unit_rows(layers) / width**0.5
    surprises = np.nan_to_num((ledger.targets - forecast) / deviation).astype(np.float32)
    surprises = surprises.clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
    own = _STRANGERS_OWN if stranger else _OWN
    drift = own * _LESSON_MINUTES / (_DRIFT_DAYS * MINUTES_PER_DAY)
    doubt = own * np.eye(width, dtype=np.float32)
    weights = np.zeros((width, surprises.shape[1]), np.float32)
    shift = np.zeros_like(surprises)
    for lessons, rows in ledger.updates():
        if len(lessons):
            seen = layers[lessons]
            spread = seen @ doubt
            noise = np.eye(len(seen), dtype=np.float32)
            whiten = np.linalg.inv(np.linalg.cholesky(spread @ seen.T + noise))
            gain = whiten @ spread
            weights += gain.T @ (whiten @ (surprises[lessons] - seen @ weights))
            doubt -= gain.T.copy() @ gain  # without the copy, NumPy takes a slower route
            doubt.flat[:: width + 1] += drift * len(seen)
        shift[rows] = layers[rows] @ weights
    return shift * deviation * np.interp(forecast, *_TAPER)


def widening(ledger: Ledger, rank: Floats) -> Floats:
    """The factor that would have made recent 90% intervals cover 90%.

    `rank` is the forecast chance of a reading under the one that came, NaN where none came.
    """
    missed, scored = (rank < _TAIL) | (rank > 1 - _TAIL), np.isfinite(rank)
    misses, count = np.zeros((2, rank.shape[1]))
    quantile = np.vectorize(NormalDist().inv_cdf)
    keep = kept_per_update(_COVERAGE_MEMORY_DAYS)
    factor = np.ones_like(rank)
    for lessons, rows in ledger.updates():
        misses = keep * misses + missed[lessons].sum(axis=0)
        count = keep * count + scored[lessons].sum(axis=0)
        tail = (misses / 2 + _PRIOR_TAIL * _PRIOR_LESSONS) / (count + _PRIOR_LESSONS)
        factor[rows] = quantile(_TAIL) / quantile(np.minimum(tail, 0.3))
    return factor


def kept_per_update(memory_days: float) -> float:
    return float(np.exp(-_UPDATE_MINUTES / (memory_days * MINUTES_PER_DAY)))
