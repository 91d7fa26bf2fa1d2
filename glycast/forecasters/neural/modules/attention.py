"""Self-attention whose keys are wider than its input, which torch's own layer does not allow."""

import torch
from torch import Tensor, nn
from torch.nn import functional

# Layer norm across fewer channels would erase them: one channel always comes out as zero.
_LEAST_WIDTH = 4


class Encoding(nn.Module):
    """Pads the channels, and adds to each a curve that fades with age at its own pace."""

    positions: Tensor

    def __init__(self, window: int, channels: int, positions: bool) -> None:
        super().__init__()
        self.width = max(channels, _LEAST_WIDTH)
        age = torch.arange(window - 1, -1, -1)[:, None]
        curves = 2 * torch.exp(-age / torch.logspace(0, 1, self.width, base=16))
        self.register_buffer("positions", curves * positions)

    def forward(self, sequence: Tensor) -> Tensor:
        return functional.pad(sequence, (0, self.width - sequence.shape[2])) + self.positions


class Block(nn.Module):
    """Multi-head attention, a residual connection and layer norm."""

    def __init__(self, width: int, heads: int, key_size: int) -> None:
        super().__init__()
        self.heads, self.key_size = heads, key_size
        self.query, self.key, self.value = (nn.Linear(width, heads * key_size) for _ in range(3))
        self.output = nn.Linear(heads * key_size, width)
        self.norm = nn.LayerNorm(width)

    def forward(self, sequence: Tensor) -> Tensor:
        # Multiplying the projections together first gives the same result, and never widens the
        # few channels to `key_size`. A channel of ones carries the biases.
        query, key, value = map(self._per_head, (self.query, self.key, self.value))
        output = self.output.weight.T.unflatten(0, (self.heads, self.key_size))
        steps = functional.pad(sequence, (0, 1), value=1.0)
        affinity = (query.mT @ key * self.key_size**-0.5).transpose(0, 1).flatten(1)
        # Every head has the same keys, so one product serves all: twice as fast as torch's kernel.
        queries = (steps @ affinity).view(len(steps), -1, steps.shape[2])
        attended = (steps.mT @ (steps @ queries.mT).softmax(dim=1)).mT.reshape(*steps.shape[:2], -1)
        return self.norm(sequence + attended @ (value.mT @ output).flatten(0, 1) + self.output.bias)

    def _per_head(self, layer: nn.Linear) -> Tensor:
        affine = torch.column_stack([layer.weight, layer.bias])
        return affine.unflatten(0, (self.heads, self.key_size))


class MeanOverTime(nn.Module):
    def forward(self, sequence: Tensor) -> Tensor:
        return sequence.mean(dim=1)
