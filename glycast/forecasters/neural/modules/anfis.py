"""Sugeno fuzzy rules."""

import torch
from torch import Tensor, nn


class Sugeno(nn.Module):
    """Each rule offers a linear forecast, weighted by the product of its memberships."""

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
        # Normalised in logarithms, since a product of Gaussians underflows far from every rule.
        strengths = torch.softmax(-0.5 * distances.square().sum(dim=2), dim=1)
        offers = self.consequents(features).unflatten(1, (len(self.centres), -1))
        return (strengths[..., None] * offers).sum(dim=1)
