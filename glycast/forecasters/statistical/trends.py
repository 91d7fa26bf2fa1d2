"""Curves through the last points, carried on. Each is a fixed weighting of the window."""

from typing import ClassVar

import numpy as np

from glycast.forecasters.statistical.series import RollingForecaster
from glycast.timeline.series import Floats, Mask


class _Polynomial(RollingForecaster):
    """Least squares against time. A window too short for the degree lowers it."""

    quick = True
    degree: ClassVar[int]

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        time = np.arange(1 - self.window, self.horizon + 1) / self.window
        powers = np.vander(time, min(self.degree + 1, self.window))
        return values @ (powers[self.window :] @ np.linalg.pinv(powers[: self.window])).T


class MovingAverage(_Polynomial):
    """The window's mean, at every step."""

    kind = "moving_average"
    degree = 0


class LinearTrend(_Polynomial):
    """The smoothing study's line, meant for a window of hours."""

    kind = "linear_trend"
    degree = 1


class LinearFit(LinearTrend):
    """The events study's line, meant for the last few points."""

    kind = "linear_fit"


class QuadraticFit(_Polynomial):
    """A parabola through the window."""

    kind = "quadratic_fit"
    degree = 2


class SplineFit(RollingForecaster):
    """The last piece of the not-a-knot cubic spline through the window."""

    kind = "spline_fit"
    quick = True

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        from scipy.interpolate import make_interp_spline

        time = np.arange(1 - self.window, 1)
        spline = make_interp_spline(time, np.eye(self.window), k=min(3, self.window - 1))
        return values @ spline(np.arange(1, self.horizon + 1)).T
