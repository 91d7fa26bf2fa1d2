"""Find a forecast that was made from smoothed or interpolated readings.

Such readings contain part of the very next reading. The check regresses both the next reading and
the forecast for the last step on the latest readings, and correlates the two residuals.
"""

import math

import numpy as np

from glycast.scoring.foresight.common import FEWEST_ROWS, Baselines, LeakSign, last_readings
from glycast.timeline.exam import steps_with_targets
from glycast.timeline.series import Floats

# An honest correlation is at most the first of these, plus the second for each minute from the
# origin to the next reading.
_HONEST_CORRELATION, _PER_MINUTE_TO_THE_NEXT = 0.35, 0.01
_STANDARD_ERRORS = 3  # by which a column must exceed that limit
# A column is not checked if its residual is under this share of the usual surprise. The residual of
# a linear model comes only from clipping, so its correlation means nothing.
_LEAST_RESIDUAL = 0.1


class Smoothing:
    """Correlates a column with what a linear fit to the exam's rows misses in the next reading."""

    description = "follows what a linear model misses in the very next reading, as after smoothing"

    def __init__(self, baselines: Baselines) -> None:
        exam = baselines.exam
        counts = baselines.scored[exam.timeline.measured[exam.origins]].sum(axis=0)
        nearest = int(steps_with_targets(counts).argmax())
        minutes = (nearest + 1) * exam.timeline.interval
        self._honest_correlation = _HONEST_CORRELATION + _PER_MINUTE_TO_THE_NEXT * minutes
        self._rows = baselines.unbroken & baselines.scored[:, [nearest, -1]].all(axis=1)
        if self._rows.sum() < FEWEST_ROWS:
            self._rows[:] = False
            return
        past = last_readings(exam.timeline, exam.origins)[0][self._rows]
        basis, sizes, _ = np.linalg.svd(np.c_[past, np.ones(len(past))], full_matrices=False)
        self._basis = basis[:, sizes > 1e-9 * sizes[0]]
        self._surprise = self._residual(exam.targets[self._rows, nearest])
        self._usual_surprise = np.median(np.abs(self._residual(exam.targets[self._rows, -1])))

    def measure(self, values: Floats) -> Floats:
        """Return the number of rows, the correlation and its honest limit.

        The last two are multiplied by the number of rows, so that they add up over people.
        """
        rows, correlation = self._rows.sum(), 0.0
        if rows:
            residual = self._residual(values[self._rows, -1])
            size = np.linalg.norm(self._surprise)
            if size >= 1 and np.median(np.abs(residual)) > _LEAST_RESIDUAL * self._usual_surprise:
                correlation = float(residual @ self._surprise / (np.linalg.norm(residual) * size))
        return rows * np.array([1, correlation, self._honest_correlation])

    @staticmethod
    def judge(sums: Floats) -> LeakSign | None:
        """Return the sign of a leak in sums from `measure`, or None if there is none."""
        if not (rows := sums[0]):
            return None
        correlation, honest = sums[1:] / rows
        excess = (correlation - honest) * math.sqrt(rows) / max(1 - correlation**2, 1e-9)
        return LeakSign(float(excess)) if excess > _STANDARD_ERRORS else None

    def _residual(self, values: Floats) -> Floats:
        """Return what a linear fit to the latest readings leaves of the values."""
        return values - self._basis @ (self._basis.T @ values)
