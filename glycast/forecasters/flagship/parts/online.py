"""Learn from one person's errors as their readings arrive.

The learners are updated twice a day, and only from forecasts whose targets have all come in.
Each learner takes a record one piece at a time, so that its memory does not grow with the record.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from glycast.forecasters.flagship.parts.network import unit_rows
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, Slots, Timeline

_UPDATE_MINUTES = 720
_TRAINING_ROW_MINUTES = 15  # neighbouring errors are nearly the same, so a few will do
# The prior variance of the correction, as a share of the error's. It is larger for a stranger (a
# person who was not in the training data), about whom there is more to learn.
_PRIOR_VARIANCE, _STRANGER_PRIOR_VARIANCE = 0.02, 0.12
_DRIFT_DAYS = 1000  # in this time, drift in the person adds the whole prior variance again
_LARGEST_ERROR = 3.0  # standard deviations
_TAPER = (90, 130), (0.5, 1)  # forecasts in mg/dL, and the share of the correction that they get
_COVERAGE_MEMORY_DAYS = 7
_PRIOR_ROWS = 150  # how many scored rows the prior rate of misses is worth
_TAIL = 0.05  # on each side of a 90% interval
_PRIOR_TAIL = 0.06  # on validation data, each tail of the uncalibrated interval holds about this


@dataclass(frozen=True)
class UpdateSchedule:
    """The rows to forecast: the origins that were asked for, and earlier readings to learn from."""

    slots: Slots
    is_origin: Mask
    is_training: Mask
    period: int  # slots between updates
    delay: int  # slots until a row may be learnt from, which is at least the horizon

    @classmethod
    def of(cls, timeline: Timeline, origins: Slots, delay: int) -> Self:
        readings = np.flatnonzero(timeline.measured[: origins[-1]])
        spacing = timeline.slots_in(_TRAINING_ROW_MINUTES)
        training = readings[np.diff(readings // spacing, prepend=-1) > 0]
        slots = np.union1d(training, origins)
        period = timeline.slots_in(_UPDATE_MINUTES)
        return cls(slots, np.isin(slots, origins), np.isin(slots, training), period, delay)

    def pieces(self, periods: int) -> Iterator[tuple[Self, slice]]:
        """Split the schedule into runs of `periods` periods, and yield each with its rows."""
        _, starts = np.unique(self.slots // (periods * self.period), return_index=True)
        for rows in map(slice, starts, [*starts[1:], None]):
            marks = self.slots[rows], self.is_origin[rows], self.is_training[rows]
            yield replace(self, slots=marks[0], is_origin=marks[1], is_training=marks[2]), rows


class Backlog:
    """Holds training rows, from one piece to the next, until their targets have all come in."""

    def __init__(self) -> None:
        self._next_start = 0
        self._waiting: list[np.ndarray] = []

    def updates(
        self, piece: UpdateSchedule, *columns: np.ndarray
    ) -> Iterator[tuple[list[np.ndarray], slice]]:
        """Yield, for each period up to the piece's end, what it may learn and which rows it has.

        `columns` have a row for each of the piece's slots. A period may learn from the training
        rows whose targets came in during the period before it.
        """
        arrived = [each[piece.is_training] for each in (piece.slots + piece.delay, *columns)]
        if self._waiting:
            arrived = [np.concatenate(pair) for pair in zip(self._waiting, arrived, strict=True)]
        due, *waiting = arrived
        for start in range(self._next_start, piece.slots[-1] + 1, piece.period):
            ready = np.searchsorted(due, start, side="right")
            self._next_start = start + piece.period
            rows = slice(*np.searchsorted(piece.slots, [start, self._next_start]))
            yield [each[:ready] for each in waiting], rows
            due, waiting = due[ready:], [each[ready:] for each in waiting]
        self._waiting = [due, *waiting]


class Correction:
    """A Kalman filter's regression of one person's past errors on the networks' layers.

    Most of what it learns is about meals, and applying that near a low would make lows harder to
    detect. So the correction is scaled by the forecast's standard deviation, which is small near a
    low, and is also halved there.
    """

    def __init__(self, stranger: bool) -> None:
        self._prior_variance = _STRANGER_PRIOR_VARIANCE if stranger else _PRIOR_VARIANCE
        self._backlog = Backlog()
        self._covariance = self._weights = np.zeros((0, 0), np.float32)

    def shift(
        self,
        piece: UpdateSchedule,
        layers: Floats,
        forecast: Floats,
        deviation: Floats,
        targets: Floats,
    ) -> Floats:
        """Return what to add to the forecasts of the next piece, and learn from their errors."""
        width = layers.shape[1]
        if not self._weights.size:
            self._covariance = self._prior_variance * np.eye(width, dtype=np.float32)
            self._weights = np.zeros((width, targets.shape[1]), np.float32)
        layers = unit_rows(layers) / width**0.5
        standardised_errors = np.nan_to_num((targets - forecast) / deviation).astype(np.float32)
        standardised_errors = standardised_errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        shift = np.zeros_like(standardised_errors)
        for (seen, errors), rows in self._backlog.updates(piece, layers, standardised_errors):
            if len(seen):
                self._learn(seen, errors)
            shift[rows] = layers[rows] @ self._weights
        return shift * deviation * np.interp(forecast, *_TAPER)

    def _learn(self, layers: Floats, errors: Floats) -> None:
        """Update the weights and their covariance with one period's rows."""
        spread = layers @ self._covariance
        noise = np.eye(len(layers), dtype=np.float32)
        whiten = np.linalg.inv(np.linalg.cholesky(spread @ layers.T + noise))
        gain = whiten @ spread
        self._weights += gain.T @ (whiten @ (errors - layers @ self._weights))
        self._covariance -= gain.T.copy() @ gain  # without the copy, NumPy takes a slower route
        drift = self._prior_variance * _TRAINING_ROW_MINUTES / (_DRIFT_DAYS * MINUTES_PER_DAY)
        self._covariance.flat[:: len(self._covariance) + 1] += drift * len(layers)


class Calibration:
    """Rescales one person's intervals by how often their recent 90% intervals missed."""

    def __init__(self, horizon: int) -> None:
        self._backlog = Backlog()
        self._misses, self._count = np.zeros((2, horizon))

    def widening(self, piece: UpdateSchedule, rank: Floats) -> Floats:
        """Return the factor that would have made recent intervals cover 90%, for the next piece.

        `rank` is the forecast chance of a reading under the one that came, NaN where none came.
        """
        outcomes = (rank < _TAIL) | (rank > 1 - _TAIL), np.isfinite(rank)
        quantile = np.vectorize(NormalDist().inv_cdf)
        keep = kept_per_update(_COVERAGE_MEMORY_DAYS)
        factor = np.ones_like(rank)
        for (missed, scored), rows in self._backlog.updates(piece, *outcomes):
            self._misses = keep * self._misses + missed.sum(axis=0)
            self._count = keep * self._count + scored.sum(axis=0)
            tail = (self._misses / 2 + _PRIOR_TAIL * _PRIOR_ROWS) / (self._count + _PRIOR_ROWS)
            factor[rows] = quantile(_TAIL) / quantile(np.minimum(tail, 0.3))
        return factor


def kept_per_update(memory_days: float) -> float:
    """Return the share of a running total that an update keeps, for a memory of so many days."""
    return float(np.exp(-_UPDATE_MINUTES / (memory_days * MINUTES_PER_DAY)))
