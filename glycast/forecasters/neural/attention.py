"""The self-attention network of Pracht et al. (2023)."""

from typing import TYPE_CHECKING

from pydantic import Field

from glycast.forecasters.network import Network
from glycast.settings import Count

if TYPE_CHECKING:
    from torch import nn


class Attention(Network):
    """A self-attention network on the window, after Pracht et al. (2023).

    Attention blocks work directly on the input channels, with no embedding. Their output is
    averaged over time, and passes through one ReLU layer.

    Parameters
    ----------
    heads
        The number of attention heads in each block.
    key_sizes
        The size of a head's keys, with one entry for each block.
    dense
        The number of units in the ReLU layer.
    dropout
        The share of that layer's outputs that is dropped in training.
    position_encoding
        Whether to mark each slot with its age. Without that, the network cannot tell the order of
        the window.
    """

    kind = "attention"
    heads: Count = 4
    key_sizes: tuple[Count, ...] = Field(default=(64, 128), min_length=1)
    dense: Count = 64
    dropout: float = Field(default=0.2, ge=0, lt=1)
    position_encoding: bool = True

    def build(self, channels: int) -> "nn.Module":
        from torch import nn

        from glycast.forecasters.neural.modules.attention import (
            AttentionBlock,
            MeanOverTime,
            PositionEncoding,
        )

        encoding = PositionEncoding(self.window, channels, self.position_encoding)
        return nn.Sequential(
            encoding,
            *(AttentionBlock(encoding.width, self.heads, size) for size in self.key_sizes),
            MeanOverTime(),
            nn.Linear(encoding.width, self.dense),
            nn.ReLU(),
            nn.Dropout(self.dropout),
            nn.Linear(self.dense, self.horizon),
        )
