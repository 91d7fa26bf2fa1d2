"""The Kalman and unscented filters by filterpy, a reading at a time: the reference path."""

from typing import Any

import numpy as np

from glycast.forecasters.statistical.batched.unscented import MinimalModel
from glycast.timeline.series import Floats, Slots


def linear_forecasts(system: Any, readings: Floats, origins: Slots, horizon: int) -> Floats:
    """(origins, horizon), for the system matrices of a statsmodels filter."""
    from filterpy.kalman import KalmanFilter

    ours = KalmanFilter(dim_x=2, dim_z=1)
    ours.F, ours.H, ours.Q, ours.R = (
        system[name] for name in ("transition", "design", "state_cov", "obs_cov")
    )
    ours.P = system.initialization.stationary_cov
    known = [None if np.isnan(reading) else reading for reading in readings]
    states = ours.batch_filter(known, update_first=True)[0][origins, :, 0]
    ahead = [ours.H @ np.linalg.matrix_power(ours.F, step + 1) for step in range(horizon)]
    return states @ np.vstack(ahead).T


def unscented_forecast(model: MinimalModel, readings: Floats, horizon: int) -> Floats:
    """(horizon,) from one window of readings that are NaN in gaps."""
    from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

    points = JulierSigmaPoints(2, kappa=1)
    ours = UnscentedKalmanFilter(2, 1, 1, lambda x: x[:1], lambda x, _: model.step(*x), points)
    ours.x, ours.P = model.start()
    ours.Q, ours.R = (
        np.diag([model.glucose_sd, model.uptake_sd]) ** 2,
        np.eye(1) * model.sensor_sd**2,
    )
    levels = []
    for reading in np.append(readings, np.full(horizon, np.nan)):
        ours.predict()
        ours.update(None if np.isnan(reading) else np.array([reading]))
        levels.append(ours.x[0])
    return np.array(levels[-horizon:])
