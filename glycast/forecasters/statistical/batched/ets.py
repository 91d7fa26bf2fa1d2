"""Exponential smoothing of many windows at once, each with its most likely parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from glycast.timeline.series import Floats, Mask

ErrorType = Literal["additive", "multiplicative"]
TrendType = Literal["none", "additive", "multiplicative"]

_TINY = 1e-12
_MAX_LOG_GROWTH = 20.0


@dataclass(frozen=True)
class EtsSmoother:
    """An ETS model that tries several pairs of smoothing parameters on windows of one length.

    Candidate i is the pair of `alphas[i]` and `betas[i]`, where beta is Holt's.
    """

    error: ErrorType
    trend: TrendType
    alphas: Floats
    betas: Floats
    window: int

    def forecast(self, values: Floats, measured: Mask, horizon: int) -> Floats:
        """Return (windows, horizon) forecasts, each from the candidate with the least deviance."""
        deviance, levels, slopes = self.smooth(values, measured)
        best = deviance.argmin(axis=0), np.arange(len(values))
        level, slope = levels[best][:, None], slopes[best][:, None]
        ahead = np.arange(1.0, horizon + 1)
        if self.trend == "multiplicative":
            return level * np.exp(np.minimum(np.log(slope) * ahead, _MAX_LOG_GROWTH))
        return level + slope * ahead

    def smooth(self, values: Floats, measured: Mask) -> tuple[Floats, Floats, Floats]:
        """Smooth every window with every candidate.

        Returns the deviance, the last level and the last slope, each as (candidates, windows). The
        deviance is -2 times the log likelihood of the measured values, up to a constant.
        """
        # Single precision doubles the speed and is exact to about 0.001 mg/dL.
        level, slope = np.ascontiguousarray(self.start(values), np.float32)
        level_gain, slope_gain = (
            np.repeat(gains[:, None].astype(np.float32), len(values), axis=1)
            for gains in (self.alphas, self.alphas * self.betas)
        )
        squared_errors, log_sizes = np.zeros_like(level), np.zeros_like(level)
        by_slot = np.ascontiguousarray(np.stack([values.T, measured.T], 1), np.float32)
        for value, is_measured in by_slot:
            expected = level * slope if self.trend == "multiplicative" else level + slope
            error = value - expected
            if self.trend == "multiplicative":
                slope += slope_gain * error / level
            elif self.trend == "additive":
                slope += slope_gain * error
            level = expected + level_gain * error
            if self.error == "multiplicative":
                size = np.abs(expected, out=expected)
                size += _TINY
                error /= size
                log_sizes += np.log(size, out=size) * is_measured
            error *= is_measured
            squared_errors += np.square(error, out=error)
        return measured.sum(axis=1) * np.log(squared_errors + _TINY) + 2 * log_sizes, level, slope

    def start(self, values: Floats) -> Floats:
        """Return the level and the slope before each window, as (2, candidates, windows)."""
        if self.trend == "multiplicative":
            return np.exp(self._start_weights @ np.log(values).T)
        return self._start_weights @ values.T

    @cached_property
    def _start_weights(self) -> Floats:
        """The (2, candidates, window) weights that turn a window into its best starting state.

        The one-step errors are linear in the starting state and in the window's values. Smoothing
        unit vectors in place of numbers gives that linear map. The starting state with the least
        squared error then follows by least squares.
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
