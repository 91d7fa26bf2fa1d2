"""The fuzzy rules of ANFIS, as a torch module."""

import torch
from torch import Tensor, nn


class SugenoRules(nn.Module):
    """A weighted mean of linear forecasts, one for each rule.

    A rule's weight is the product of its Gaussian memberships, of which it has one per feature.
    """

    def __init__(self, features: int, rules: int, outputs: int) -> None:
        super().__init__()
        self.centres = nn.Parameter(0.5 * torch.randn(rules, features))
        self.log_widths = nn.Parameter(torch.zeros(rules, features))
        self.consequents = nn.Linear(features, rules * outputs)
        nn.init.zeros_(self.consequents.weight)
        nn.init.zeros_(self.consequents.bias)

    def forward(self, windows: Tensor) -> Tensor:
        features = windows.flatten(1)
        distances = (features[:, None] - self.centres) / self.log_widths.exp()
        # The weights are normalised by a softmax of their logarithms, since a product of Gaussians
        # underflows for a window that is far from every rule.
        strengths = torch.softmax(-0.5 * distances.square().sum(dim=2), dim=1)
        rule_forecasts = self.consequents(features).unflatten(1, (len(self.centres), -1))
        return (strengths[..., None] * rule_forecasts).sum(dim=1)
