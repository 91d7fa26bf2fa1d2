"""Recurrent networks."""

from typing import TYPE_CHECKING

from pydantic import Field

from glycast.forecasters.network import Network
from glycast.settings import Count

if TYPE_CHECKING:
    from torch import nn


class Lstm(Network):
    """A recurrent neural network with one or more long short-term memory (LSTM) layers.

    The last layer's final output passes through one ReLU layer, which gives all steps at once.

    Parameters
    ----------
    units
        The number of units in each LSTM layer.
    dense
        The number of units in the ReLU layer.
    dropout
        The share of an LSTM layer's outputs that is dropped in training.
    dropout_between
        True applies dropout after every LSTM layer, and False only after the last.
    """

    kind = "lstm"
    units: tuple[Count, ...] = Field(default=(200,), min_length=1)
    dense: Count = 100
    dropout: float = Field(default=0.0, ge=0, lt=1)
    dropout_between: bool = True

    def build(self, channels: int) -> "nn.Module":
        from glycast.forecasters.neural.modules.lstm import StackedLstm

        return StackedLstm(
            channels, self.units, self.dense, self.dropout, self.horizon, self.dropout_between
        )
