"""The Kalman filter of the regressors study, with the noise levels that its authors set."""

from typing import ClassVar

import numpy as np

from glycast.forecasters.statistical.series import RollingForecaster
from glycast.settings import Count
from glycast.timeline.series import Floats, Mask

_START_VARIANCE = 1000.0
_SENSOR_VARIANCE = 5.0
_NOISE_TIME_STEP, _NOISE_VARIANCE = 0.1, 0.13  # of a random acceleration: almost no process noise


class FixedKalman(RollingForecaster):
    """The regressors study's Kalman filter: constant velocity, and fixed noise levels.

    It works as its authors' code does. Between two readings the filter itself is moved `lookahead`
    steps on, where a usual filter moves one. It therefore learns a velocity that is `lookahead`
    times too small, and its forecast for the last step is in effect one of the next reading.
    """

    kind = "kalman_fixed"
    heavy_imports = ("filterpy.kalman",)
    last_step_only: ClassVar[bool] = True  # earlier steps lie on the line to the last

    window: Count = 48  # slots; the filter has forgotten any earlier ones
    lookahead: Count | None = None  # steps; None is the horizon

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        # The filter is linear in its readings, so one run for each slot of the window gives the
        # weights that serve every origin.
        weights = np.array([self._filtered(impulse) for impulse in np.eye(self.window)])
        level, velocity = (values @ weights).T
        ahead = np.arange(1, self.horizon + 1) * self._steps_per_reading / self.horizon
        return level[:, None] + velocity[:, None] * ahead

    @property
    def _steps_per_reading(self) -> int:
        return self.lookahead or self.horizon

    def _filtered(self, readings: Floats) -> Floats:
        """Return the level and the velocity after the last of these readings."""
        from filterpy.common import Q_discrete_white_noise
        from filterpy.kalman import KalmanFilter

        kalman_filter = KalmanFilter(dim_x=2, dim_z=1)
        kalman_filter.x = np.array([readings[0], 0.0])
        kalman_filter.F = np.array([[1.0, 1.0], [0.0, 1.0]])
        kalman_filter.H = np.array([[1.0, 0.0]])
        kalman_filter.P *= _START_VARIANCE
        kalman_filter.R *= _SENSOR_VARIANCE
        kalman_filter.Q = Q_discrete_white_noise(2, _NOISE_TIME_STEP, _NOISE_VARIANCE)
        for reading in readings[1:]:
            for _ in range(self._steps_per_reading):
                kalman_filter.predict()
            kalman_filter.update(reading)
        return kalman_filter.x
