"""Exponential smoothing of many windows at once, each with its likeliest parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from glycast.timeline.series import Floats, Mask

Error = Literal["additive", "multiplicative"]
Trend = Literal["none", "additive", "multiplicative"]

_TINY = 1e-12
_MAX_LOG_GROWTH = 20.0


@dataclass(frozen=True)
class Smoother:
    """An ETS model on windows of one length, with candidate pairs of Holt's alpha and beta."""

    error: Error
    trend: Trend
    alphas: Floats
    betas: Floats
    window: int

    def forecast(self, values: Floats, measured: Mask, horizon: int) -> Floats:
        """(windows, horizon), each row by the candidate with the least deviance."""
        deviance, levels, slopes = self.smooth(values, measured)
        best = deviance.argmin(axis=0), np.arange(len(values))
        level, slope = levels[best][:, None], slopes[best][:, None]
        ahead = np.arange(1.0, horizon + 1)
        if self.trend == "multiplicative":
            return level * np.exp(np.minimum(np.log(slope) * ahead, _MAX_LOG_GROWTH))
        return level + slope * ahead

    def smooth(self, values: Floats, measured: Mask) -> tuple[Floats, Floats, Floats]:
        """The deviance, last level and last slope, each as (candidates, windows).

        The deviance is -2 log likelihood of the measured values, up to a constant.
        """
        # Single precision doubles the speed and is exact to about 0.001 mg/dL.
        level, slope = np.ascontiguousarray(self.start(values), np.float32)
        alpha, gain = (
            np.repeat(gains[:, None].astype(np.float32), len(values), axis=1)
            for gains in (self.alphas, self.alphas * self.betas)
        )
        squares, logs = np.zeros_like(level), np.zeros_like(level)
        for value, counts in np.ascontiguousarray(np.stack([values.T, measured.T], 1), np.float32):
            expected = level * slope if self.trend == "multiplicative" else level + slope
            error = value - expected
            if self.trend == "multiplicative":
                slope += gain * error / level
            elif self.trend == "additive":
                slope += gain * error
            level = expected + alpha * error
            if self.error == "multiplicative":
                size = np.abs(expected, out=expected)
                size += _TINY
                error /= size
                logs += np.log(size, out=size) * counts
            error *= counts
            squares += np.square(error, out=error)
        return measured.sum(axis=1) * np.log(squares + _TINY) + 2 * logs, level, slope

    def start(self, values: Floats) -> Floats:
        """The level and slope before each window, as (2, candidates, windows)."""
        if self.trend == "multiplicative":
            return np.exp(self._start_weights @ np.log(values).T)
        return self._start_weights @ values.T

    @cached_property
    def _start_weights(self) -> Floats:
        """(2, candidates, window): the starting state of least squared error is linear in the data.

        Smoothing each unit vector shows how the errors depend on that state and on the values.
        """
        start_level, start_slope, *values = np.eye(2 + self.window)
        level, slope = start_level, start_slope * (self.trend != "none")
        errors = np.empty((len(self.alphas), self.window, 2 + self.window))
        for step, value in enumerate(values):
            errors[:, step] = error = value - level - slope
            level = level + slope + self.alphas[:, None] * error
            slope = slope + (self.alphas * self.betas)[:, None] * error
        weights = -np.linalg.pinv(errors[..., :2]) @ errors[..., 2:]
        return np.ascontiguousarray(weights.swapaxes(0, 1))
