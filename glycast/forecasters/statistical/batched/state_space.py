"""Forecasts for all origins from a single forward pass of a statsmodels Kalman filter."""

from typing import Any

import numpy as np

from glycast.timeline.series import Floats, Slots


def forecasts_from(kalman_filter: Any, origins: Slots, horizon: int) -> Floats:
    """Run the filter over the data that is bound to it, and return (origins, horizon) forecasts.

    The system must be time-invariant, and have no intercepts.
    """
    states = kalman_filter.filter().filtered_state[:, origins]
    design, transition = kalman_filter["design"], kalman_filter["transition"]
    ahead = [design @ np.linalg.matrix_power(transition, step + 1) for step in range(horizon)]
    return (np.vstack(ahead) @ states).T
