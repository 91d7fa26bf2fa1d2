"""The self-attention network of Pracht et al. (2023)."""

from typing import TYPE_CHECKING

from pydantic import Field

from glycast.forecasters.network import Network
from glycast.settings import Count

if TYPE_CHECKING:
    from torch import nn


class Attention(Network):
    """Attention blocks on the channels themselves, a mean over time, and a ReLU layer."""

    kind = "attention"
    heads: Count = 4
    key_sizes: tuple[Count, ...] = Field(default=(64, 128), min_length=1)  # one per block
    dense: Count = 64
    dropout: float = Field(default=0.2, ge=0, lt=1)
    position_encoding: bool = True  # without it, the order of the window makes no difference

    def build(self, channels: int) -> "nn.Module":
        from torch import nn

        from glycast.forecasters.neural.modules.attention import Block, Encoding, MeanOverTime

        encoding = Encoding(self.window, channels, self.position_encoding)
        return nn.Sequential(
            encoding,
            *(Block(encoding.width, self.heads, size) for size in self.key_sizes),
            MeanOverTime(),
            nn.Linear(encoding.width, self.dense),
            nn.ReLU(),
            nn.Dropout(self.dropout),
            nn.Linear(self.dense, self.horizon),
        )
