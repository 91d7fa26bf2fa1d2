"""`engine: filterpy`: the Kalman and unscented filters, run by filterpy a reading at a time.

This is the slow reference that the batched filters are tested against.
"""

from typing import Any

import numpy as np

from glycast.forecasters.statistical.batched.unscented import MinimalModel
from glycast.timeline.series import Floats, Slots


def linear_forecasts(system: Any, readings: Floats, origins: Slots, horizon: int) -> Floats:
    """Return (origins, horizon) forecasts, given a statsmodels filter's matrices as `system`."""
    from filterpy.kalman import KalmanFilter

    tracker = KalmanFilter(dim_x=2, dim_z=1)
    tracker.F, tracker.H, tracker.Q, tracker.R = (
        system[name] for name in ("transition", "design", "state_cov", "obs_cov")
    )
    tracker.P = system.initialization.stationary_cov
    known = [None if np.isnan(reading) else reading for reading in readings]
    states = tracker.batch_filter(known, update_first=True)[0][origins, :, 0]
    ahead = [tracker.H @ np.linalg.matrix_power(tracker.F, step + 1) for step in range(horizon)]
    return states @ np.vstack(ahead).T


def unscented_forecast(model: MinimalModel, readings: Floats, horizon: int) -> Floats:
    """Return the (horizon,) forecast from one window of readings, which are NaN in gaps."""
    from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

    points = JulierSigmaPoints(2, kappa=1)
    tracker = UnscentedKalmanFilter(2, 1, 1, lambda x: x[:1], lambda x, _: model.step(*x), points)
    tracker.x, tracker.P = model.start()
    tracker.Q, tracker.R = (
        np.diag([model.glucose_sd, model.uptake_sd]) ** 2,
        np.eye(1) * model.sensor_sd**2,
    )
    levels = []
    for reading in np.append(readings, np.full(horizon, np.nan)):
        tracker.predict()
        tracker.update(None if np.isnan(reading) else np.array([reading]))
        levels.append(tracker.x[0])
    return np.array(levels[-horizon:])
