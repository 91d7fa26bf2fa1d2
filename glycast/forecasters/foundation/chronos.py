"""Amazon's Chronos-Bolt and Chronos-2, which forecast any series with no fit."""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np
from pydantic import Field

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster, Rows
from glycast.forecasters.foundation.checkpoints import load_pipeline, revision_of
from glycast.forecasters.foundation.quantiles import QuantileCurve
from glycast.forecasts import CONSENSUS, QUANTILES, Forecast
from glycast.settings import Count, Limits
from glycast.timeline.exam import Examples
from glycast.timeline.gaps import carry_forward
from glycast.timeline.series import Floats, Slots, Timeline, lagged
from glycast.timeline.windows import channel, channel_names

_VALUES_AT_ONCE = 16_384  # the most context values in one batch, to bound the memory
# Padding costs as much as readings do, so a short past is padded only to a multiple of this.
_LENGTH_STEP = 256


class Chronos(Forecaster):
    """Forecasts with one of Amazon's Chronos foundation models, which need no fit.

    It reads the last `context` slots, gaps included. The forecast is the mean of its distribution.
    """

    kind = "chronos"
    learns = False
    served_intervals = tuple(range(1, 61))
    heavy_imports = ("chronos",)

    checkpoint: str = Field(min_length=1)  # a name on Hugging Face, or a folder
    revision: str | None = None  # a commit, tag or branch; None is the latest
    context: Count = 2048
    precision: Literal["float32", "bfloat16"] = "float32"
    limits: Limits = CONSENSUS

    _revision: str = ""  # the revision that `fit` found, which a saved model keeps using

    def check(self) -> None:
        if find_spec("chronos") is None:
            raise GlycastError(
                "it needs the package chronos-forecasting, which is not installed "
                "(`pip install chronos-forecasting` adds it)"
            )
        if self.inputs != "all" and "glucose" not in self.inputs:
            raise GlycastError("its `inputs` must include glucose, the series that it continues")

    def fit(self, training: Sequence[Examples]) -> None:
        self.check()
        self._revision = revision_of(self.checkpoint, self.revision)

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        self.check()
        pipeline = load_pipeline(self.checkpoint, self._revision)
        if self.context > (longest := pipeline.model_context_length):
            raise GlycastError(
                f"checkpoint {self.checkpoint} reads at most {longest} steps: lower `context`"
            )
        others = [channel(timeline, name) for name in channel_names(self._inputs[1:])]
        quantiles = [
            self._quantiles(pipeline, contexts(timeline.glucose, others, batch, length))
            for batch, length in self._batches(origins)
        ]
        curve = QuantileCurve.through(pipeline.quantiles, np.concatenate(quantiles))
        return Forecast(
            point=curve.mean,
            quantiles=np.sort(curve.at(list(QUANTILES.values()))),
            p_low=curve.below(self.limits.low),
            p_high=1 - curve.below(self.limits.high),
        )

    def tables(self) -> dict[str, Rows]:
        return {"checkpoint": [{"checkpoint": self.checkpoint, "revision": self._revision}]}

    def _batches(self, origins: Slots) -> Iterator[tuple[Slots, int]]:
        """Yield batches of origins with their context's length, which is shorter early on."""
        lengths = np.minimum((origins // _LENGTH_STEP + 1) * _LENGTH_STEP, self.context)
        for length in np.unique(lengths).tolist():
            run = origins[lengths == length]
            at_once = max(1, _VALUES_AT_ONCE // (length * len(self._inputs)))
            for start in range(0, len(run), at_once):
                yield run[start : start + at_once], length

    def _quantiles(self, pipeline: Any, series: Floats) -> Floats:
        """Return (origins, horizon, levels) for (origins, channels, context) series."""
        import torch
        from chronos import Chronos2Pipeline

        inputs = torch.tensor(series, dtype=torch.float32)
        with torch.autocast("cpu", torch.bfloat16, enabled=self.precision == "bfloat16"):
            if isinstance(pipeline, Chronos2Pipeline):
                # Learning across a batch would let an origin read the contexts of later ones.
                each = pipeline.predict(inputs, self.horizon, cross_learning=False)
                glucose = torch.stack(each)[:, 0]
            elif series.shape[1] == 1:
                glucose = pipeline.predict(inputs[:, 0], self.horizon)
            else:
                raise GlycastError("Chronos-Bolt reads glucose alone: set `inputs: [glucose]`")
        return glucose.numpy().swapaxes(1, 2)


def contexts(glucose: Floats, others: Sequence[Floats], origins: Slots, length: int) -> Floats:
    """Return the (origins, channels, length) values up to each origin, with glucose first.

    Chronos reads NaN as missing, so gaps and the time before the record are left as that.
    """
    series = np.stack([lagged(values, origins, length) for values in (glucose, *others)], axis=1)
    before_the_record = origins[:, None] + np.arange(1 - length, 1) < 0
    series = np.where(before_the_record[:, None], np.nan, series)
    # A context that lies wholly in a gap would be answered with 0, so it gets the last reading.
    if (empty := np.isnan(series[:, 0]).all(axis=1)).any():
        series[empty, 0, -1] = carry_forward(glucose)[origins[empty]]
    return series
