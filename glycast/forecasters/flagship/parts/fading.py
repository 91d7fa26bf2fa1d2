"""Exponentially weighted running sums.

SciPy's `lfilter` gives the same, but takes a second to import.
"""

import numpy as np

from glycast.timeline.series import Floats

# Sums are taken in blocks. Within one, weights grow to exp(200), which does not overflow. A value
# that is a whole block old counts exp(-200), so only the block just before needs carrying over.
_MEMORIES_PER_BLOCK = 200


def fading_sum(values: Floats, memory: float) -> Floats:
    """Return running sums along the last axis, where a value `memory` places back counts 1/e."""
    *others, length = values.shape
    block = min(length, int(_MEMORIES_PER_BLOCK * memory) + 1)
    padded = np.zeros((*others, -(-length // block), block))
    padded.reshape(*others, -1)[..., :length] = values
    growth = np.exp(np.arange(block) / memory)
    sums = np.cumsum(padded * growth, axis=-1)
    sums[..., 1:, :] += sums[..., :-1, -1:] * np.exp(-block / memory)
    return (sums / growth).reshape(*others, -1)[..., :length]
