"""Too good to be true: does a forecast know what had not happened yet?

A low error does not show it, since a leak through a smoother can gain less than a good model. So
the last readings' linear effect is taken out of both the forecast and the later readings. What is
left of a reading is a surprise, and an honest forecast follows it only a little.
"""

import math
from dataclasses import dataclass

import numpy as np

from glycast.forecasts import Forecast, classify
from glycast.settings import Thresholds
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats

TOO_GOOD = "too good to be true"

_LAGS, _FEWEST_ROWS = 12, 50
_GAPPY = 1.1  # times the usual span of the lags
_NOTHING_LEFT = 0.1  # of the usual surprise: a linear model leaves only its clipping
_STANDARD_ERRORS = 3
# What honest models stay under; docs/scores.md has the measurements.
_NEXT_READING, _PER_MINUTE_TO_IT = 0.35, 0.01
_TARGET, _SHARE_OF_SURPRISE = 0.7, 0.6
_CLASSES_MENDED, _FEWEST_WRONG = 0.6, 20


@dataclass(frozen=True)
class Signs:
    """Sums over rows, so that different people's add up."""

    rows: int = 0
    minutes: float = 0  # to the next reading
    next_reading: float = 0  # the correlation with its surprise
    target: float = 0  # likewise, at the last step
    share: float = 0  # of the target's surprise that the forecast contains: a slope
    share_variance: float = 0
    wrong: int = 0  # labels
    linear_wrong: int = 0  # classes of the linear fit

    def __add__(self, other: "Signs") -> "Signs":
        return Signs(*(ours + vars(other)[name] for name, ours in vars(self).items()))

    def note(self) -> str | None:
        if self.linear_wrong >= _FEWEST_WRONG:
            mended = 1 - self.wrong / self.linear_wrong
            found = f"it has {mended:.0%} fewer wrong classes than a linear model"
            return f"{TOO_GOOD}: {found}" if mended > _CLASSES_MENDED else None
        if not self.rows:
            return None
        sums = self.minutes, self.next_reading, self.target, self.share
        minutes, next_reading, target, share = (each / self.rows for each in sums)
        share_error = math.sqrt(self.share_variance) / self.rows

        def surely(correlation: float) -> float:
            return correlation - _STANDARD_ERRORS * (1 - correlation**2) / math.sqrt(self.rows)

        if surely(target) > _TARGET or share - _STANDARD_ERRORS * share_error > _SHARE_OF_SURPRISE:
            return (
                f"{TOO_GOOD}: it follows what a linear model misses in the target (correlation "
                f"{target:.2f}), as if later readings had reached it"
            )
        if surely(next_reading) > _NEXT_READING + _PER_MINUTE_TO_IT * minutes:
            return (
                f"{TOO_GOOD}: it follows what a linear model misses in the very next reading "
                f"(correlation {next_reading:.2f}), as after smoothing or interpolation"
            )
        return None


class Surprises:
    """What a linear fit to the exam's own rows misses, at the next reading and at the last step."""

    def __init__(self, exam: Exam, next_column: int, thresholds: Thresholds) -> None:
        timeline, readings = exam.timeline, exam.targets[:, [next_column, -1]]
        self.thresholds, self.minutes = thresholds, (next_column + 1) * timeline.interval
        self.rows = timeline.measured[exam.origins] & ~np.isnan(readings).any(axis=1)
        position = timeline.measured.cumsum()[exam.origins] - 1
        slots = np.flatnonzero(timeline.measured)[
            (position[:, None] + np.arange(1 - _LAGS, 1)).clip(0)
        ]
        # A jump across a gap would spoil the fit, and flatter any model that copes with gaps.
        spans = slots[:, -1] - slots[:, 0]
        self.rows &= spans <= _GAPPY * np.median(spans)
        if self.rows.sum() < _FEWEST_ROWS:
            self.rows[:] = False
            return
        past = timeline.glucose[slots[self.rows]]
        basis, sizes, _ = np.linalg.svd(np.c_[past, np.ones(len(past))], full_matrices=False)
        self._basis = basis[:, sizes > 1e-9 * sizes[0]]
        self.targets = readings[self.rows, 1]
        self.next_reading, self.target = self._left_of(readings[self.rows]).T
        self._usual = np.median(np.abs(self.target))

    def signs(self, forecast: Forecast) -> Signs:
        rows = int(self.rows.sum())
        if not rows:
            return Signs()
        if forecast.label is not None:
            right, linear = (
                classify(values, self.thresholds, forecast.event)
                for values in (self.targets, self.targets - self.target)
            )
            wrong = int((forecast.label[self.rows] != right).sum())
            return Signs(wrong=wrong, linear_wrong=int((linear != right).sum()))
        left = self._left_of(forecast.arrays["point"][self.rows, -1])
        size, next_size, target_size = map(np.linalg.norm, (left, self.next_reading, self.target))
        if (
            min(next_size, target_size) < 1
            or np.median(np.abs(left)) <= _NOTHING_LEFT * self._usual
        ):
            return Signs(rows, rows * self.minutes)
        return Signs(
            rows,
            rows * self.minutes,
            next_reading=rows * (left @ self.next_reading) / (size * next_size),
            target=rows * (left @ self.target) / (size * target_size),
            share=rows * (left @ self.target) / target_size**2,
            share_variance=rows * (size / target_size) ** 2,
        )

    def _left_of(self, values: Floats) -> Floats:
        return values - self._basis @ (self._basis.T @ values)
