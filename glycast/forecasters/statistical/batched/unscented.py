"""An unscented Kalman filter over a minimal model of glucose, run on many windows at once."""

from dataclasses import dataclass

import numpy as np

from glycast.timeline.series import Floats

# Julier's sigma points for two states and kappa = 1, in standard deviations, and their weights.
_POINTS = np.sqrt(3) * np.array([[0, 1, 0, -1, 0], [0, 0, 1, 0, -1]])[..., None]
_WEIGHTS = np.array([2, 1, 1, 1, 1]) / 6
_START_SD = 60.0
_TINY = 1e-18


@dataclass(frozen=True)
class MinimalModel:
    """The glucose equation of Bergman's minimal model, with a hidden net uptake.

    Uptake removes a share of the glucose at each step, and is negative after a meal. Means are
    (2, windows), for glucose and uptake; covariances are (2, 2, windows).
    """

    resting: float  # mg/dL that glucose returns to
    effectiveness: float  # the share of the way back that it goes in a step
    damping: float  # the share of the uptake that lasts a step
    glucose_sd: float
    uptake_sd: float
    sensor_sd: float

    def step(self, glucose: Floats, uptake: Floats) -> Floats:
        left = glucose * np.exp(-uptake)
        return np.array([left + self.effectiveness * (self.resting - left), self.damping * uptake])

    def start(self) -> tuple[Floats, Floats]:
        """The mean and covariance before any reading."""
        variances = [_START_SD**2, self.uptake_sd**2 / (1 - self.damping**2)]
        return np.array([self.resting, 0.0]), np.diag(variances)

    def forecast(self, readings: Floats, horizon: int) -> Floats:
        """(windows, horizon) from (windows, slots) readings that are NaN in gaps."""
        mean, covariance, _ = self.filter(readings)
        point = np.empty((len(readings), horizon))
        for step in range(horizon):
            mean, covariance = self._predict(mean, covariance)
            point[:, step] = mean[0]
        return point

    def filter(self, readings: Floats) -> tuple[Floats, Floats, float]:
        """Each window's last mean and covariance, and the log likelihood of all the readings."""
        mean, covariance = (np.repeat(x[..., None], len(readings), -1) for x in self.start())
        deviance = np.zeros(len(readings))
        for reading, measured in zip(np.nan_to_num(readings.T), ~np.isnan(readings.T), strict=True):
            mean, covariance = self._predict(mean, covariance)
            # The sensor is linear in the state, so the unscented update is the plain one.
            error, variance = reading - mean[0], covariance[0, 0] + self.sensor_sd**2
            gain = covariance[0] * (measured / variance)
            mean, covariance = mean + gain * error, covariance - gain[:, None] * covariance[0]
            deviance += measured * (np.log(2 * np.pi * variance) + error**2 / variance)
        return mean, covariance, float(-deviance.sum() / 2)

    def _predict(self, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        # The Cholesky factor, written out: NumPy's is slow on many small matrices.
        spread = np.sqrt(np.maximum(covariance[0, 0], _TINY))
        shared = covariance[0, 1] / spread
        apart = np.sqrt(np.maximum(covariance[1, 1] - shared**2, 0))
        points = self.step(
            mean[0] + spread * _POINTS[0], mean[1] + shared * _POINTS[0] + apart * _POINTS[1]
        )
        mean = _WEIGHTS @ points
        points -= mean[:, None]
        covariance = _WEIGHTS @ (points[:, None] * points)
        covariance[0, 0] += self.glucose_sd**2
        covariance[1, 1] += self.uptake_sd**2
        return mean, covariance
