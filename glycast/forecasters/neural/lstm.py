"""Recurrent networks."""

from typing import TYPE_CHECKING

from pydantic import Field

from glycast.forecasters.network import Network
from glycast.settings import Count

if TYPE_CHECKING:
    from torch import nn


class Lstm(Network):
    """LSTM layers, then a ReLU layer on the last state, then every step at once."""

    kind = "lstm"
    units: tuple[Count, ...] = Field(default=(200,), min_length=1)
    dense: Count = 100
    dropout: float = Field(default=0.0, ge=0, lt=1)
    dropout_between: bool = True  # false drops only from the last layer's output

    def build(self, channels: int) -> "nn.Module":
        from glycast.forecasters.neural.modules.lstm import StackedLstm

        return StackedLstm(
            channels, self.units, self.dense, self.dropout, self.horizon, self.dropout_between
        )
