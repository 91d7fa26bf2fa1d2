"""A linear Kalman filter over glucose and its rate of change."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from glycast.forecasters.statistical.batched.state_space import forecasts_from
from glycast.forecasters.statistical.likelihood import LikelihoodForecaster, LogLikelihood
from glycast.forecasts import Forecast
from glycast.timeline.series import Floats, Slots, Timeline

_START_VARIANCES = (100.0**2, 3.0**2)  # of the level and the velocity, before any reading


class Kalman(LikelihoodForecaster):
    """A Kalman filter of glucose's level and velocity, with fitted noise levels.

    At each step the velocity is added to the level, and is then multiplied by `damping`. A
    `damping` of 1 keeps the velocity constant. None fits it along with the noise levels.
    """

    kind = "kalman"
    heavy_imports = (
        "scipy.optimize",
        "statsmodels.tsa.statespace.kalman_filter",
    )

    damping: Annotated[float, Field(ge=0, le=1)] | None = None
    engine: Literal["batched", "filterpy"] = "batched"  # filterpy gives the same, more slowly

    def first_guess(self) -> Floats:
        return np.array([0.5, 0.5, 0.5] + [1.0] * (self.damping is None))

    def likelihood_of(self, glucose: Floats) -> LogLikelihood:
        kalman_filter = self._filter_of(glucose)
        return lambda vector: float(self._tuned(kalman_filter, vector).loglike())

    def parameters(self) -> dict[str, float]:
        names = ("level_sd", "velocity_sd", "sensor_sd", "damping")
        return dict(zip(names, self._unpacked(self._vector), strict=True))

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        tuned = self._tuned(self._filter_of(timeline.glucose[: origins[-1] + 1]), self._vector)
        if self.engine == "filterpy":
            from glycast.forecasters.statistical.stepwise import linear_forecasts

            readings = timeline.glucose - self._mean
            return Forecast(self._mean + linear_forecasts(tuned, readings, origins, self.horizon))
        return Forecast(self._mean + forecasts_from(tuned, origins, self.horizon))

    def _unpacked(self, vector: Floats) -> list[float]:
        """Return the three standard deviations and the damping that a fitted vector stands for."""
        damping = 1 / (1 + np.exp(-vector[3])) if self.damping is None else self.damping
        return [*np.exp(vector[:3]).tolist(), float(damping)]

    def _filter_of(self, glucose: Floats) -> Any:
        """Return a statsmodels filter that is bound to these readings, with no noise levels yet."""
        from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

        kalman_filter = KalmanFilter(1, 2, design=[[1.0, 0.0]], selection=np.eye(2))
        kalman_filter.bind(glucose - self._mean)
        kalman_filter.initialize_known(np.zeros(2), np.diag(_START_VARIANCES))
        return kalman_filter

    def _tuned(self, kalman_filter: Any, vector: Floats) -> Any:
        """Set the filter's matrices from a fitted vector, and return the filter."""
        level_sd, velocity_sd, sensor_sd, damping = self._unpacked(vector)
        kalman_filter["transition"] = np.array([[1.0, 1.0], [0.0, damping]])
        kalman_filter["state_cov"] = np.diag([level_sd**2, velocity_sd**2])
        kalman_filter["obs_cov"] = np.array([[sensor_sd**2]])
        return kalman_filter
