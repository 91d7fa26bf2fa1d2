"""An adaptive neuro-fuzzy inference system (Jang 1993)."""

from typing import TYPE_CHECKING

from glycast.forecasters.network import Network
from glycast.settings import Count

if TYPE_CHECKING:
    from torch import nn


class Anfis(Network):
    """An adaptive neuro-fuzzy inference system (ANFIS): a smooth mix of linear forecasts.

    It has first-order Sugeno rules with Gaussian memberships, all learnt by gradient descent.

    Parameters
    ----------
    rules
        The number of fuzzy rules. Each has its own linear forecast.
    """

    kind = "anfis"
    rules: Count = 20

    def build(self, channels: int) -> "nn.Module":
        from glycast.forecasters.neural.modules.anfis import SugenoRules

        return SugenoRules(self.window * channels, self.rules, self.horizon)
