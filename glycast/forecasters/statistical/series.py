"""What the models of glucose as a single series share."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.timeline.series import Floats, Mask, Slots, Timeline


class SeriesForecaster(Forecaster):
    """Reads glucose and nothing else."""

    inputs: tuple[Literal["glucose"]] = ("glucose",)


class RollingForecaster(SeriesForecaster):
    """Starts afresh from the window of each origin."""

    learns = False

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        values = self.windows(timeline, origins)[..., 0]
        measured = ~np.isnan(readings_up_to(timeline.glucose, origins, self.window))
        return Forecast(self.extrapolate(values, measured))

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        """(origins, horizon) from filled (origins, window) values. Fit to the measured ones."""
        raise NotImplementedError


def readings_up_to(glucose: Floats, origins: Slots, window: int) -> Floats:
    """(origins, window), oldest first; NaN in gaps and before the record starts."""
    padded = np.append(np.full(window - 1, np.nan), glucose)
    return np.lib.stride_tricks.sliding_window_view(padded, window)[origins]


def in_batches(kernel: Callable[..., Floats], size: int, *arrays: np.ndarray) -> Floats:
    """Apply a kernel to `size` rows at a time, which keeps its work in the processor's cache."""
    starts = range(0, len(arrays[0]), size)
    return np.concatenate([kernel(*(a[start : start + size] for a in arrays)) for start in starts])
