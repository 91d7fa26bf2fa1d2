"""What `glycast` and `pretrained` share: an ensemble's distribution, given as a forecast."""

from dataclasses import replace
from typing import Literal

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasts import CONSENSUS, QUANTILES, Forecast
from glycast.settings import Limits
from glycast.timeline.series import Timeline


class Flagship(Forecaster):
    online = True

    inputs: tuple[str, ...] | Literal["all"] = "all"
    limits: Limits = CONSENSUS

    def _forecast(self, mixture: Mixture) -> Forecast:
        quantiles = np.stack([mixture.quantile(level) for level in QUANTILES.values()], axis=-1)
        return Forecast(
            point=mixture.mean.astype(float),
            quantiles=np.sort(quantiles).astype(float),
            p_low=mixture.below(self.limits.low).astype(float),
            p_high=1 - mixture.below(self.limits.high).astype(float),
        )

    def _chosen(self, timeline: Timeline) -> Timeline:
        signals = {name: each for name, each in timeline.signals.items() if name in self._inputs}
        return replace(timeline, signals=signals)
