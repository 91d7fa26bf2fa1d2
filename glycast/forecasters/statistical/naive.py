"""The persistence forecast, which is the baseline that every model should beat."""

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.timeline.gaps import carry_forward
from glycast.timeline.series import Slots, Timeline


class Naive(Forecaster):
    """The persistence baseline: it repeats the last reading at every step."""

    kind = "naive"
    learns = False
    quick = True

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        last = carry_forward(timeline.glucose)[origins]
        return Forecast(np.repeat(last[:, None], self.horizon, axis=1))
