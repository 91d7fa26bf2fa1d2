"""An integrated autoregression, refitted to the window of every origin."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from glycast.forecasters.statistical.series import RollingForecaster, in_batches
from glycast.settings import Count
from glycast.timeline.series import Floats, Mask

_CELLS_PER_BATCH = 65_536
# Makes a constant window solvable, and changes no other.
_RIDGE = 1e-6


class ArimaRolling(RollingForecaster):
    """ARIMA(p, d, 0) by conditional least squares; with d = 0, around the window's mean."""

    kind = "arima_rolling"
    quick = True
    online = True

    window: Count = 48
    order: tuple[Count, Annotated[int, Field(ge=0, le=2)], int] = (2, 1, 0)

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        lags, differences, averages = self.order
        if averages:
            raise ValueError("order must end in 0: for moving-average terms, use kind arima")
        if self.window <= lags + differences:
            raise ValueError(f"window must be above {lags + differences} for this order")
        return self

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        return in_batches(self._forecast, 1 + _CELLS_PER_BATCH // self.window, values, measured)

    def _forecast(self, values: Floats, measured: Mask) -> Floats:
        lags, differences, _ = self.order
        centre = 0.0 if differences else values.mean(axis=1, keepdims=True)
        series = np.diff(values, differences) - centre
        weights = _without_explosion(_least_squares(series, measured[:, differences:], lags))
        path = np.pad(series[:, -lags:], ((0, 0), (0, self.horizon)))
        for step in range(self.horizon):
            path[:, lags + step] = np.vecdot(weights, path[:, step : lags + step])
        point = path[:, lags:] + centre
        for depth in reversed(range(differences)):
            point = np.diff(values[:, -1 - depth :], depth) + point.cumsum(axis=1)
        return point


def _least_squares(series: Floats, measured: Mask, lags: int) -> Floats:
    """Each row's weights, oldest lag first. Only measured values are targets."""
    shifted = np.lib.stride_tricks.sliding_window_view(series, series.shape[1] - lags, axis=1)
    counted = shifted[:, :-1] * measured[:, None, lags:]
    moments = np.vecdot(counted[:, :, None], shifted[:, None])
    return np.linalg.solve(moments[..., :-1] + _RIDGE * np.eye(lags), moments[..., -1:])[..., 0]


def _without_explosion(weights: Floats) -> Floats:
    """Scale the roots of an explosive fit back to the unit circle."""
    lags = weights.shape[1]
    doubtful = np.flatnonzero(np.abs(weights).sum(axis=1) > 1)
    companions = np.tile(np.eye(lags, k=1), (len(doubtful), 1, 1))
    companions[:, -1] = weights[doubtful]
    radius = np.ones(len(weights))
    radius[doubtful] = np.abs(np.linalg.eigvals(companions)).max(axis=1, initial=1)
    return weights / radius[:, None] ** np.arange(lags, 0, -1)
