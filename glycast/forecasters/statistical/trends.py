"""Models that fit a simple curve to the latest readings, and extend it.

Each forecast is a fixed linear combination of the window, so one matrix serves all origins.
"""

from typing import ClassVar

import numpy as np

from glycast.forecasters.statistical.series import RollingForecaster
from glycast.timeline.series import Floats, Mask


class _Polynomial(RollingForecaster):
    """Base class of the models that extend a least-squares polynomial in time.

    If the window has too few slots for `degree`, the highest degree that it allows is used.
    """

    quick = True
    degree: ClassVar[int]

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        time = np.arange(1 - self.window, self.horizon + 1) / self.window
        powers = np.vander(time, min(self.degree + 1, self.window))
        return values @ (powers[self.window :] @ np.linalg.pinv(powers[: self.window])).T


class MovingAverage(_Polynomial):
    """A moving average: it repeats the mean of the last `window` slots at every step."""

    kind = "moving_average"
    degree = 0


class LinearTrend(_Polynomial):
    """A straight line fitted to the last few hours (`window` slots) and extended.

    This is the linear trend of the smoothing study.
    """

    kind = "linear_trend"
    degree = 1


class LinearFit(LinearTrend):
    """A straight line fitted to the last few readings (`window` slots) and extended.

    This is the linear fit of the events study. Only its usual window differs from `linear_trend`.
    """

    kind = "linear_fit"


class QuadraticFit(_Polynomial):
    """A parabola fitted to the last few readings (`window` slots) and extended."""

    kind = "quadratic_fit"
    degree = 2


class SplineFit(RollingForecaster):
    """A cubic spline through the last few readings (`window` slots), extended past the last one.

    The spline has not-a-knot end conditions. A window of under four slots lowers its degree.
    """

    kind = "spline_fit"
    quick = True

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        from scipy.interpolate import make_interp_spline

        time = np.arange(1 - self.window, 1)
        spline = make_interp_spline(time, np.eye(self.window), k=min(3, self.window - 1))
        return values @ spline(np.arange(1, self.horizon + 1)).T
