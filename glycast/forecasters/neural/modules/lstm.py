"""The LSTM network, as a torch module."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn


class StackedLstm(nn.Module):
    """LSTM layers that may differ in width, and a ReLU layer on the last slot's output.

    With `between`, dropout follows every LSTM layer. Without it, it follows only the last.
    """

    def __init__(
        self,
        channels: int,
        units: Sequence[int],
        dense: int,
        dropout: float,
        outputs: int,
        between: bool = True,
    ) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.LSTM(before, after, batch_first=True)
            for before, after in pairwise([channels, *units])
        )
        self.dropout, self.between = nn.Dropout(dropout), between
        self.head = nn.Sequential(nn.Linear(units[-1], dense), nn.ReLU(), nn.Linear(dense, outputs))

    def forward(self, sequence: Tensor) -> Tensor:
        for layer in self.layers:
            sequence = layer(sequence)[0]
            if self.between:
                sequence = self.dropout(sequence)
        return self.head(sequence[:, -1] if self.between else self.dropout(sequence[:, -1]))
