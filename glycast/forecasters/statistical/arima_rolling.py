"""An ARIMA model without moving-average terms that is refitted at every origin."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from glycast.forecasters.statistical.series import RollingForecaster, in_batches
from glycast.settings import Count
from glycast.timeline.series import Floats, Mask

_VALUES_PER_BATCH = 65_536
# This tiny ridge penalty makes the fit to a constant window solvable, and barely changes others.
_RIDGE = 1e-6


class ArimaRolling(RollingForecaster):
    """ARIMA(p, d, 0), refitted at every origin to the latest window of readings.

    The fit is by conditional least squares. With d = 0, the window's mean is subtracted first.

    Parameters
    ----------
    window
        The number of slots that each fit uses. It must be above p + d.
    order
        (p, d, 0): the numbers of autoregressive terms and of differences (at most 2). The last
        number must be 0, since this model has no moving-average terms.
    """

    kind = "arima_rolling"
    quick = True
    online = True

    window: Count = 48
    order: tuple[Count, Annotated[int, Field(ge=0, le=2)], int] = (2, 1, 0)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        lags, differences, ma_order = self.order
        if ma_order:
            raise ValueError("order must end in 0: for moving-average terms, use kind arima")
        if self.window <= lags + differences:
            raise ValueError(f"window must be above {lags + differences} for this order")
        return self

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        return in_batches(self._forecast, 1 + _VALUES_PER_BATCH // self.window, values, measured)

    def _forecast(self, values: Floats, measured: Mask) -> Floats:
        lags, differences, _ = self.order
        centre = 0.0 if differences else values.mean(axis=1, keepdims=True)
        series = np.diff(values, differences) - centre
        weights = _stabilised(_least_squares(series, measured[:, differences:], lags))
        path = np.pad(series[:, -lags:], ((0, 0), (0, self.horizon)))
        for step in range(self.horizon):
            path[:, lags + step] = np.vecdot(weights, path[:, step : lags + step])
        point = path[:, lags:] + centre
        for depth in reversed(range(differences)):
            point = np.diff(values[:, -1 - depth :], depth) + point.cumsum(axis=1)
        return point


def _least_squares(series: Floats, measured: Mask, lags: int) -> Floats:
    """Fit an autoregression to each window, and return its weights with the oldest lag first.

    A filled value may be a lag, but only a measured value is a target.
    """
    shifted = np.lib.stride_tricks.sliding_window_view(series, series.shape[1] - lags, axis=1)
    counted = shifted[:, :-1] * measured[:, None, lags:]
    moments = np.vecdot(counted[:, :, None], shifted[:, None])
    return np.linalg.solve(moments[..., :-1] + _RIDGE * np.eye(lags), moments[..., -1:])[..., 0]


def _stabilised(weights: Floats) -> Floats:
    """Return the weights, with the roots of each explosive fit scaled back to the unit circle."""
    lags = weights.shape[1]
    # A fit cannot be explosive unless its absolute weights add up to more than 1.
    maybe_explosive = np.flatnonzero(np.abs(weights).sum(axis=1) > 1)
    companions = np.tile(np.eye(lags, k=1), (len(maybe_explosive), 1, 1))
    companions[:, -1] = weights[maybe_explosive]
    radius = np.ones(len(weights))
    radius[maybe_explosive] = np.abs(np.linalg.eigvals(companions)).max(axis=1, initial=1)
    return weights / radius[:, None] ** np.arange(lags, 0, -1)
