"""Base classes and helpers of the models that treat glucose as a single time series."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.timeline.series import Floats, Mask, Slots, Timeline


class SeriesForecaster(Forecaster):
    """Base class of the models whose only input is glucose."""

    inputs: tuple[Literal["glucose"]] = ("glucose",)


class RollingForecaster(SeriesForecaster):
    """Base class of the models that use only the window before each origin, with no training."""

    learns = False

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        values = self.windows(timeline, origins)[..., 0]
        measured = ~np.isnan(readings_up_to(timeline.glucose, origins, self.window))
        return Forecast(self.extrapolate(values, measured))

    def extrapolate(self, values: Floats, measured: Mask) -> Floats:
        """Return (origins, horizon) forecasts in mg/dL.

        `values` holds the (origins, window) glucose values, with their gaps filled. `measured`
        marks those that are real readings: a fit should count only their errors.
        """
        raise NotImplementedError


def readings_up_to(glucose: Floats, origins: Slots, window: int) -> Floats:
    """Return the `window` slots up to each origin, oldest first, as (origins, window).

    A value is NaN in a gap, and before the record starts.
    """
    padded = np.append(np.full(window - 1, np.nan), glucose)
    return np.lib.stride_tricks.sliding_window_view(padded, window)[origins]


def in_batches(function: Callable[..., Floats], size: int, *arrays: np.ndarray) -> Floats:
    """Call `function` on `size` rows of the arrays at a time, and join the results.

    Small batches are faster, since they stay in the processor's cache.
    """
    starts = range(0, len(arrays[0]), size)
    return np.concatenate(
        [function(*(a[start : start + size] for a in arrays)) for start in starts]
    )
