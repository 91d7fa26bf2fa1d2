"""The base class of `glycast` and `pretrained`, which turns a distribution into a forecast."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.parts.copula import chance_of_any
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasts import CONSENSUS, QUANTILES, Forecast
from glycast.settings import Limits
from glycast.timeline.series import Slots, Timeline

Edition = Literal[1, 2]  # the sets of weights that come with the package
OnlinePart = Literal["correction", "calibration"]  # the parts that learn from past errors


class Flagship(Forecaster):
    """A model whose forecast, quantiles and chances all come from one distribution per step."""

    inputs: tuple[str, ...] | Literal["all"] = "all"
    limits: Limits = CONSENSUS
    weights: Edition = 2
    without: tuple[str, ...] = ()  # the parts to leave out; each model lists its own

    @property
    def online(self) -> bool:  # type: ignore[override]
        """Whether any part is left on that learns from the person's past errors."""
        return any(part not in self.without for part in get_args(OnlinePart))

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        return Forecast.join([*map(self._forecast, self.distributions(timeline, origins))])

    def distributions(self, timeline: Timeline, origins: Slots) -> Iterator[Mixture]:
        """Yield the forecast distribution for consecutive runs of the origins."""
        raise NotImplementedError

    def _forecast(self, mixture: Mixture) -> Forecast:
        quantiles = np.stack([mixture.quantile(level) for level in QUANTILES.values()], axis=-1)
        p_low = mixture.below(self.limits.low).astype(float)
        p_high = 1 - mixture.below(self.limits.high).astype(float)
        return Forecast(
            point=mixture.mean.astype(float),
            quantiles=np.sort(quantiles).astype(float),
            p_low=p_low,
            p_high=p_high,
            p_any_low=chance_of_any(p_low, "low", self.interval),
            p_any_high=chance_of_any(p_high, "high", self.interval),
        )

    def _chosen(self, timeline: Timeline) -> Timeline:
        """Return the timeline with only the signals that the model reads."""
        signals = {name: each for name, each in timeline.signals.items() if name in self._inputs}
        return replace(timeline, signals=signals)
