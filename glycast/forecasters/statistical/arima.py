"""ARIMA, fitted once; its state is then updated at each reading."""

import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from glycast.forecasters.statistical.batched.state_space import forecasts_from
from glycast.forecasters.statistical.likelihood import LikelihoodForecaster, LogLikelihood, joined
from glycast.forecasts import Forecast
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline

Terms = Annotated[int, Field(strict=True, ge=0)]
Order = tuple[Terms, Annotated[Terms, Field(le=2)], Terms]

_RANDOM_WALK = (0, 1, 0)
_MIN_READINGS_TO_CHOOSE = 30


class _FittedArima(LikelihoodForecaster):
    """The vector holds partial autocorrelations, so every fit is stationary and invertible."""

    heavy_imports = ("statsmodels.tsa.statespace.sarimax",)

    _order: Order = _RANDOM_WALK

    def first_guess(self) -> Floats:
        lags, differences, averages = self._order
        vector = np.zeros(lags + averages)
        if lags and not differences:
            vector[0] = 2.0  # close to a random walk
        return vector

    def likelihood_of(self, glucose: Floats) -> LogLikelihood:
        model = self._sarimax(glucose, concentrate_scale=True)
        return lambda vector: float(model.loglike(self._coefficients(vector)))

    def parameters(self) -> dict[str, float]:
        lags, differences, averages = self._order
        names = [f"ar{n + 1}" for n in range(lags)] + [f"ma{n + 1}" for n in range(averages)]
        coefficients = dict(zip(names, self._coefficients(self._vector).tolist(), strict=True))
        return {"p": lags, "d": differences, "q": averages, "mean": self._mean, **coefficients}

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        model = self._sarimax(timeline.glucose[: origins[-1] + 1])
        # The variance of the shocks does not affect a point forecast.
        model.update(np.append(self._coefficients(self._vector), 1.0))
        return Forecast(self._mean + forecasts_from(model.ssm, origins, self.horizon))

    def _coefficients(self, vector: Floats) -> Floats:
        from statsmodels.tsa.statespace.tools import constrain_stationary_univariate

        ar, ma = (
            constrain_stationary_univariate(-np.sinh(part)) if len(part) else part
            for part in np.split(vector, [self._order[0]])
        )
        return np.append(ar, -ma)

    def _sarimax(self, glucose: Floats, concentrate_scale: bool = False) -> Any:
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        return SARIMAX(glucose - self._mean, order=self._order, concentrate_scale=concentrate_scale)


class Arima(_FittedArima):
    """Of a given order."""

    kind = "arima"

    order: Order = (2, 0, 2)

    def fit(self, training: Sequence[Examples]) -> None:
        self._order = self.order
        super().fit(training)


class AutoArima(_FittedArima):
    """Of the order that pmdarima's stepwise search finds, by a KPSS test and the AIC."""

    kind = "auto_arima"

    max_order: Order = (3, 1, 3)
    max_rows: Count = 3000

    def fit(self, training: Sequence[Examples]) -> None:
        self._order = self._choose_order(self.within_budget(joined(training)))
        super().fit(training)

    def _choose_order(self, glucose: Floats) -> Order:
        from pmdarima.arima import auto_arima, ndiffs

        readings = glucose[~np.isnan(glucose)]
        if len(readings) < _MIN_READINGS_TO_CHOOSE or np.ptp(readings) == 0:
            self.note("too few or constant readings to choose an order: uses a random walk")
            return _RANDOM_WALK
        max_p, max_d, max_q = self.max_order
        with warnings.catch_warnings(action="ignore"):
            differences = int(ndiffs(readings, max_d=max_d)) if max_d else 0
            # pmdarima cannot difference a series with gaps; a slow sensor leaves no differences.
            if np.isfinite(np.diff(glucose, differences)).sum() < len(readings) / 2:
                differences = 0
            best = auto_arima(
                np.diff(glucose - readings.mean(), differences),
                d=0,
                start_p=min(2, max_p),
                start_q=min(2, max_q),
                max_p=max_p,
                max_q=max_q,
                seasonal=False,
                with_intercept=False,
                error_action="ignore",
            )
        return int(best.order[0]), differences, int(best.order[2])
