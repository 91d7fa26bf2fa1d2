"""An unscented Kalman filter over a nonlinear model of glucose."""

from dataclasses import asdict
from functools import partial
from typing import Literal

import numpy as np

from glycast.forecasters.statistical.batched.unscented import MinimalModel
from glycast.forecasters.statistical.likelihood import LikelihoodForecaster, LogLikelihood
from glycast.forecasters.statistical.series import in_batches, readings_up_to
from glycast.forecasts import Forecast
from glycast.settings import Count
from glycast.timeline.series import Floats, Slots, Timeline

_FIT_SLOTS = 48  # the training readings are cut into stretches of this length
_BATCH = 2048
# These limits lie far above any real value. They keep the forecast finite.
_MAX_UPTAKE_SD, _MAX_DAMPING = 0.1, 0.95


class Ukf(LikelihoodForecaster):
    """An unscented Kalman filter over a minimal, nonlinear model of glucose and its uptake.

    The filter starts afresh `window` slots before each origin, so that all origins can be filtered
    in one batch.
    """

    kind = "ukf"

    window: Count = 24
    engine: Literal["batched", "filterpy"] = "batched"  # filterpy gives the same, more slowly

    def first_guess(self) -> Floats:
        return np.array([-4.0, 1.5, -1.5, 0.5, 0.5])

    def likelihood_of(self, glucose: Floats) -> LogLikelihood:
        ends = np.arange(len(glucose) - 1, -1, -_FIT_SLOTS)
        stretches = readings_up_to(glucose, ends, _FIT_SLOTS)
        stretches = stretches[~np.isnan(stretches).all(axis=1)]
        return lambda vector: self._model(vector).filter(stretches)[2]

    def parameters(self) -> dict[str, float]:
        return asdict(self._model(self._vector))

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        model = self._model(self._vector)
        readings = readings_up_to(timeline.glucose, origins, self.window)
        if self.engine == "filterpy":
            from glycast.forecasters.statistical.stepwise import unscented_forecast

            return Forecast(
                np.array([unscented_forecast(model, r, self.horizon) for r in readings])
            )
        return Forecast(in_batches(partial(model.forecast, horizon=self.horizon), _BATCH, readings))

    def _model(self, vector: Floats) -> MinimalModel:
        """Return the glucose model that a fitted vector stands for."""
        effectiveness, damping, uptake = (1 / (1 + np.exp(-vector[:3]))).tolist()
        glucose_sd, sensor_sd = np.exp(vector[3:]).tolist()
        return MinimalModel(
            resting=self._mean,
            effectiveness=effectiveness,
            damping=_MAX_DAMPING * damping,
            glucose_sd=glucose_sd,
            uptake_sd=_MAX_UPTAKE_SD * uptake,
            sensor_sd=sensor_sd,
        )
