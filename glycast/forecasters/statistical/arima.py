"""ARIMA models that are fitted once, and whose state is then updated at each reading."""

import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from glycast.forecasters.statistical.batched.state_space import forecasts_from
from glycast.forecasters.statistical.likelihood import (
    LikelihoodForecaster,
    LogLikelihood,
    joined_glucose,
)
from glycast.forecasts import Forecast
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline

TermCount = Annotated[int, Field(strict=True, ge=0)]
Order = tuple[TermCount, Annotated[TermCount, Field(le=2)], TermCount]

_RANDOM_WALK = (0, 1, 0)
_MIN_READINGS_TO_CHOOSE = 30


class _FittedArima(LikelihoodForecaster):
    """Base class of the ARIMA models, which are fitted by statsmodels' exact likelihood.

    The parameter vector encodes partial autocorrelations and not the coefficients themselves. Every
    vector therefore gives a stationary and invertible model.
    """

    heavy_imports = ("statsmodels.tsa.statespace.sarimax",)

    _order: Order = _RANDOM_WALK

    def first_guess(self) -> Floats:
        ar_order, differences, ma_order = self._order
        vector = np.zeros(ar_order + ma_order)
        if ar_order and not differences:
            vector[0] = 2.0  # close to a random walk
        return vector

    def likelihood_of(self, glucose: Floats) -> LogLikelihood:
        model = self._sarimax(glucose, concentrate_scale=True)
        return lambda vector: float(model.loglike(self._coefficients(vector)))

    def parameters(self) -> dict[str, float]:
        ar_order, differences, ma_order = self._order
        names = [f"ar{n + 1}" for n in range(ar_order)] + [f"ma{n + 1}" for n in range(ma_order)]
        coefficients = dict(zip(names, self._coefficients(self._vector).tolist(), strict=True))
        return {"p": ar_order, "d": differences, "q": ma_order, "mean": self._mean, **coefficients}

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        model = self._sarimax(timeline.glucose[: origins[-1] + 1])
        # The innovation variance is set to 1, since it does not affect a point forecast.
        model.update(np.append(self._coefficients(self._vector), 1.0))
        return Forecast(self._mean + forecasts_from(model.ssm, origins, self.horizon))

    def _coefficients(self, vector: Floats) -> Floats:
        """Convert the parameter vector to the AR coefficients, followed by the MA coefficients."""
        from statsmodels.tsa.statespace.tools import constrain_stationary_univariate

        ar, ma = (
            constrain_stationary_univariate(-np.sinh(part)) if len(part) else part
            for part in np.split(vector, [self._order[0]])
        )
        return np.append(ar, -ma)

    def _sarimax(self, glucose: Floats, concentrate_scale: bool = False) -> Any:
        """Return a statsmodels model of the glucose series, with the training mean subtracted."""
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        return SARIMAX(glucose - self._mean, order=self._order, concentrate_scale=concentrate_scale)


class Arima(_FittedArima):
    """ARIMA of a given order, fitted once on the training period.

    Parameters
    ----------
    order
        (p, d, q): the numbers of autoregressive terms, of differences (at most 2), and of
        moving-average terms.
    max_rows
        The most training readings that the fit uses. None sets no limit.
    """

    kind = "arima"

    order: Order = (2, 0, 2)

    def fit(self, training: Sequence[Examples]) -> None:
        self._order = self.order
        super().fit(training)


class AutoArima(_FittedArima):
    """ARIMA whose order is chosen on the training period by pmdarima's stepwise search.

    A KPSS test chooses the number of differences, and the AIC chooses the other two numbers.

    Parameters
    ----------
    max_order
        The largest (p, d, q) to consider.
    max_rows
        The most training readings that the search and the fit use. None sets no limit.
    """

    kind = "auto_arima"

    max_order: Order = (3, 1, 3)
    max_rows: Count | None = 3000

    def fit(self, training: Sequence[Examples]) -> None:
        self._order = self._choose_order(self.within_budget(joined_glucose(training)))
        super().fit(training)

    def _choose_order(self, glucose: Floats) -> Order:
        from pmdarima.arima import auto_arima, ndiffs

        readings = glucose[~np.isnan(glucose)]
        if len(readings) < _MIN_READINGS_TO_CHOOSE or np.ptp(readings) == 0:
            self.note(
                "uses a random walk: the training readings are too few, or all the same, so no "
                "ARIMA order can be chosen"
            )
            return _RANDOM_WALK
        max_p, max_d, max_q = self.max_order
        with warnings.catch_warnings(action="ignore"):
            differences = int(ndiffs(readings, max_d=max_d)) if max_d else 0
            # pmdarima cannot difference a series with gaps, so that is done here. If the sensor
            # reads less often than every slot, most differences are NaN, and none is taken.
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
