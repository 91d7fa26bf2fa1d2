"""Learning from one person's errors as readings arrive.

Corrections change twice a day, and then use only forecasts whose targets have all come in.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solve
from scipy.special import ndtri

from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, Slots, Timeline

_UPDATE_MINUTES = 720
_LESSON_MINUTES = 15  # neighbouring errors are nearly the same, so a few will do
# In lessons. The network has more to learn about a person whom it has not met.
_RIDGE, _STRANGERS_RIDGE = 1500.0, 150.0
_ERROR_MEMORY_DAYS = 30
_LARGEST_ERROR = 60.0  # mg/dL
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

    @classmethod
    def of(cls, timeline: Timeline, origins: Slots, horizon: int) -> Self:
        readings = np.flatnonzero(timeline.measured[: origins[-1]])
        lessons = readings[np.diff(readings // timeline.slots_in(_LESSON_MINUTES), prepend=-1) > 0]
        slots = np.union1d(lessons, origins)
        period = timeline.slots_in(_UPDATE_MINUTES)
        return cls(slots, np.isin(slots, lessons), timeline.targets(slots, horizon), period)

    def updates(self) -> Iterator[tuple[Slots, slice]]:
        """For each period: the lessons that were completed just before it, and its own rows."""
        starts = np.arange(0, self.slots[-1] + self.period + 1, self.period)
        first_row = np.searchsorted(self.slots, starts)
        complete = np.searchsorted(self.slots + self.targets.shape[1], starts, side="right")
        for index in range(len(starts) - 1):
            rows = np.arange(complete[index - 1] if index else 0, complete[index])
            yield rows[self.is_lesson[rows]], slice(first_row[index], first_row[index + 1])


def correction(ledger: Ledger, hidden: Floats, forecast: Floats, stranger: bool) -> Floats:
    """What to add to a forecast: a ridge regression of past errors on a network's last layer."""
    hidden = hidden.astype(float)
    errors = np.nan_to_num(ledger.targets - forecast).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    gram = np.zeros((hidden.shape[1], hidden.shape[1]))
    moments = np.zeros((hidden.shape[1], errors.shape[1]))
    count, keep = 0.0, _kept_per_update(_ERROR_MEMORY_DAYS)
    ridge = _STRANGERS_RIDGE if stranger else _RIDGE
    shift = np.zeros_like(errors)
    for lessons, rows in ledger.updates():
        gram = keep * gram + hidden[lessons].T @ hidden[lessons]
        moments = keep * moments + hidden[lessons].T @ errors[lessons]
        count = keep * count + len(lessons)
        if count > 1 and rows.stop > rows.start:
            penalty = ridge * gram.diagonal().mean() / count * np.eye(len(gram))
            shift[rows] = hidden[rows] @ solve(gram + penalty, moments, assume_a="pos")
    return shift


def widening(ledger: Ledger, rank: Floats) -> Floats:
    """The factor that would have made recent 90% intervals cover 90%.

    `rank` is the forecast chance of a reading under the one that came, NaN where none came.
    """
    missed, scored = (rank < _TAIL) | (rank > 1 - _TAIL), np.isfinite(rank)
    misses, count = np.zeros((2, rank.shape[1]))
    keep = _kept_per_update(_COVERAGE_MEMORY_DAYS)
    factor = np.ones_like(rank)
    for lessons, rows in ledger.updates():
        misses = keep * misses + missed[lessons].sum(axis=0)
        count = keep * count + scored[lessons].sum(axis=0)
        tail = (misses / 2 + _PRIOR_TAIL * _PRIOR_LESSONS) / (count + _PRIOR_LESSONS)
        factor[rows] = ndtri(_TAIL) / ndtri(np.minimum(tail, 0.3))
    return factor


def _kept_per_update(memory_days: float) -> float:
    return float(np.exp(-_UPDATE_MINUTES / (memory_days * MINUTES_PER_DAY)))
