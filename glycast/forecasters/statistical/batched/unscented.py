"""An unscented Kalman filter over a minimal model of glucose, run on many windows at once."""

from dataclasses import dataclass

import numpy as np

from glycast.timeline.series import Floats

# Julier's sigma points for two states and kappa = 1, in standard deviations, and their weights.
_SIGMA_POINTS = np.sqrt(3) * np.array([[0, 1, 0, -1, 0], [0, 0, 1, 0, -1]])[..., None]
_SIGMA_WEIGHTS = np.array([2, 1, 1, 1, 1]) / 6
_START_SD = 60.0
_TINY = 1e-18


@dataclass(frozen=True)
class MinimalModel:
    """The glucose equation of Bergman's minimal model, with a hidden net uptake of glucose.

    The state is glucose and uptake. Uptake removes a share of the glucose at each step, and is
    negative after a meal. In the methods, a mean is (2, windows) and a covariance is (2, 2,
    windows).
    """

    resting: float  # the level that glucose returns to, in mg/dL
    effectiveness: float  # the share of the distance to that level that glucose covers in a step
    damping: float  # the share of the uptake that remains after a step
    glucose_sd: float  # the process noise of glucose, in mg/dL per step
    uptake_sd: float  # the process noise of the uptake, per step
    sensor_sd: float  # the measurement noise, in mg/dL

    def step(self, glucose: Floats, uptake: Floats) -> Floats:
        """Return glucose and uptake one step later, without noise."""
        remaining = glucose * np.exp(-uptake)
        return np.array(
            [remaining + self.effectiveness * (self.resting - remaining), self.damping * uptake]
        )

    def start(self) -> tuple[Floats, Floats]:
        """Return the state's mean and covariance before any reading."""
        variances = [_START_SD**2, self.uptake_sd**2 / (1 - self.damping**2)]
        return np.array([self.resting, 0.0]), np.diag(variances)

    def forecast(self, readings: Floats, horizon: int) -> Floats:
        """Return (windows, horizon) forecasts from (windows, slots) readings, NaN in gaps."""
        mean, covariance, _ = self.filter(readings)
        point = np.empty((len(readings), horizon))
        for step in range(horizon):
            mean, covariance = self._predict(mean, covariance)
            point[:, step] = mean[0]
        return point

    def filter(self, readings: Floats) -> tuple[Floats, Floats, float]:
        """Return each window's last mean and covariance, and the total log likelihood."""
        mean, covariance = (np.repeat(x[..., None], len(readings), -1) for x in self.start())
        deviance = np.zeros(len(readings))
        for reading, measured in zip(np.nan_to_num(readings.T), ~np.isnan(readings.T), strict=True):
            mean, covariance = self._predict(mean, covariance)
            # A reading is linear in the state, so the ordinary Kalman update is exact here.
            error, variance = reading - mean[0], covariance[0, 0] + self.sensor_sd**2
            gain = covariance[0] * (measured / variance)
            mean, covariance = mean + gain * error, covariance - gain[:, None] * covariance[0]
            deviance += measured * (np.log(2 * np.pi * variance) + error**2 / variance)
        return mean, covariance, float(-deviance.sum() / 2)

    def _predict(self, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Move the mean and covariance one step ahead, by the unscented transform."""
        # The lower Cholesky factor is written out, since NumPy's is slow on many small matrices.
        lower_00 = np.sqrt(np.maximum(covariance[0, 0], _TINY))
        lower_10 = covariance[0, 1] / lower_00
        lower_11 = np.sqrt(np.maximum(covariance[1, 1] - lower_10**2, 0))
        points = self.step(
            mean[0] + lower_00 * _SIGMA_POINTS[0],
            mean[1] + lower_10 * _SIGMA_POINTS[0] + lower_11 * _SIGMA_POINTS[1],
        )
        mean = _SIGMA_WEIGHTS @ points
        points -= mean[:, None]
        covariance = _SIGMA_WEIGHTS @ (points[:, None] * points)
        covariance[0, 0] += self.glucose_sd**2
        covariance[1, 1] += self.uptake_sd**2
        return mean, covariance
