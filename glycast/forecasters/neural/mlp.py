"""Fully connected networks."""

from itertools import pairwise
from typing import TYPE_CHECKING

from glycast.forecasters.network import Network
from glycast.settings import Count

if TYPE_CHECKING:
    from torch import nn


class Mlp(Network):
    """A multilayer perceptron: fully connected ReLU layers on the flattened window.

    Parameters
    ----------
    hidden
        The number of units in each hidden layer.
    """

    kind = "mlp"
    hidden: tuple[Count, ...] = (100, 100, 100)

    def build(self, channels: int) -> "nn.Module":
        from torch import nn

        sizes = (self.window * channels, *self.hidden)
        layers = [layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.ReLU())]
        return nn.Sequential(nn.Flatten(), *layers, nn.Linear(sizes[-1], self.horizon))
