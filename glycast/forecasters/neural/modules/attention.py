"""The layers of the attention network.

Its keys are wider than its input, which torch's own attention layer does not allow.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

# The input is padded to this many channels. Layer norm across fewer would erase their information:
# a single channel always comes out as zero.
_LEAST_WIDTH = 4


class PositionEncoding(nn.Module):
    """Pads the input to the least width and, with `positions`, marks each slot with its age.

    The mark is an exponential decay with age that is added to each channel, at a different rate for
    each.
    """

    positions: Tensor

    def __init__(self, window: int, channels: int, positions: bool) -> None:
        super().__init__()
        self.width = max(channels, _LEAST_WIDTH)
        age = torch.arange(window - 1, -1, -1)[:, None]
        curves = 2 * torch.exp(-age / torch.logspace(0, 1, self.width, base=16))
        self.register_buffer("positions", curves * positions)

    def forward(self, sequence: Tensor) -> Tensor:
        return functional.pad(sequence, (0, self.width - sequence.shape[2])) + self.positions


class AttentionBlock(nn.Module):
    """Multi-head self-attention, followed by a residual connection and layer norm."""

    def __init__(self, width: int, heads: int, key_size: int) -> None:
        super().__init__()
        self.heads, self.key_size = heads, key_size
        self.query, self.key, self.value = (nn.Linear(width, heads * key_size) for _ in range(3))
        self.output = nn.Linear(heads * key_size, width)
        self.norm = nn.LayerNorm(width)

    def forward(self, sequence: Tensor) -> Tensor:
        # This equals ordinary multi-head attention. The projection matrices are multiplied together
        # first, so that the few input channels are never widened to `key_size`. An extra channel of
        # ones carries the biases.
        query, key, value = map(self._per_head, (self.query, self.key, self.value))
        output = self.output.weight.T.unflatten(0, (self.heads, self.key_size))
        slots = functional.pad(sequence, (0, 1), value=1.0)
        query_key = (query.mT @ key * self.key_size**-0.5).transpose(0, 1).flatten(1)
        # In this form all heads have the same keys, so one product serves them all. That is twice
        # as fast as torch's attention kernel.
        queries = (slots @ query_key).view(len(slots), -1, slots.shape[2])
        attended = (slots.mT @ (slots @ queries.mT).softmax(dim=1)).mT.reshape(*slots.shape[:2], -1)
        return self.norm(sequence + attended @ (value.mT @ output).flatten(0, 1) + self.output.bias)

    def _per_head(self, layer: nn.Linear) -> Tensor:
        """Return a layer's weights with its bias appended, as (heads, key_size, width + 1)."""
        affine = torch.column_stack([layer.weight, layer.bias])
        return affine.unflatten(0, (self.heads, self.key_size))


class MeanOverTime(nn.Module):
    """Averages a (rows, window, channels) tensor over the window."""

    def forward(self, sequence: Tensor) -> Tensor:
        return sequence.mean(dim=1)
