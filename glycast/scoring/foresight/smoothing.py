"""Finds a forecast that was made from smoothed or interpolated readings.

Those hold part of the very next reading. So the linear effect of the last readings is taken out of
both that reading and the forecast for the last step, and what is left of the two is compared.
"""

import math

import numpy as np

from glycast.scoring.foresight.common import FEWEST_ROWS, Baselines, Sign, last_readings
from glycast.timeline.exam import steps_with_targets
from glycast.timeline.series import Floats

_HONEST_CORRELATION, _PER_MINUTE_TO_THE_NEXT, _STANDARD_ERRORS = 0.35, 0.01, 3
_NOTHING_LEFT = 0.1  # of the usual surprise: a linear model leaves only its clipping


class Smoothing:
    """Correlates a column with what a linear fit to the exam's rows misses in the next reading."""

    found = "follows what a linear model misses in the very next reading, as after smoothing"

    def __init__(self, baselines: Baselines) -> None:
        exam = baselines.exam
        counts = baselines.scored[exam.timeline.measured[exam.origins]].sum(axis=0)
        nearest = int(steps_with_targets(counts).argmax())
        minutes = (nearest + 1) * exam.timeline.interval
        self._honest = _HONEST_CORRELATION + _PER_MINUTE_TO_THE_NEXT * minutes
        self._rows = baselines.unbroken & baselines.scored[:, [nearest, -1]].all(axis=1)
        if self._rows.sum() < FEWEST_ROWS:
            self._rows[:] = False
            return
        past = last_readings(exam.timeline, exam.origins)[0][self._rows]
        basis, sizes, _ = np.linalg.svd(np.c_[past, np.ones(len(past))], full_matrices=False)
        self._basis = basis[:, sizes > 1e-9 * sizes[0]]
        self._surprise = self._left_of(exam.targets[self._rows, nearest])
        self._usual = np.median(np.abs(self._left_of(exam.targets[self._rows, -1])))

    def measure(self, values: Floats) -> Floats:
        """Return the number of rows, and that times the correlation and times its honest limit."""
        rows, correlation = self._rows.sum(), 0.0
        if rows:
            left = self._left_of(values[self._rows, -1])
            size = np.linalg.norm(self._surprise)
            if size >= 1 and np.median(np.abs(left)) > _NOTHING_LEFT * self._usual:
                correlation = float(left @ self._surprise / (np.linalg.norm(left) * size))
        return rows * np.array([1, correlation, self._honest])

    @staticmethod
    def judge(sums: Floats) -> Sign | None:
        if not (rows := sums[0]):
            return None
        correlation, honest = sums[1:] / rows
        excess = (correlation - honest) * math.sqrt(rows) / max(1 - correlation**2, 1e-9)
        return Sign(float(excess)) if excess > _STANDARD_ERRORS else None

    def _left_of(self, values: Floats) -> Floats:
        return values - self._basis @ (self._basis.T @ values)
