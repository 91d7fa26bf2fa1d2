"""Least-squares moments for `protocol: dynamic`, which refits a model at every origin.

Each refit learns from a buffer: the latest readings at its origin. Neighbouring buffers overlap
almost wholly, so the moments of each are computed as the difference of two running sums.
"""

import numpy as np

from glycast.forecasters.learned.least_squares import Moments
from glycast.timeline.series import Floats, Slots

# A feature is treated as constant if its variation in a buffer is less than this share of its
# running sum, since such variation is only rounding error.
_ROUNDING = 1e-13


class Buffers:
    """Running sums over a stretch of readings, which give the moments of any buffer inside it.

    There is one row per reading. `slots` is (rows,), `features` is (rows, features), and `targets`
    is (rows, horizon), with NaN where nothing was measured.
    """

    def __init__(self, slots: Slots, features: Floats, targets: Floats) -> None:
        self.slots, self.horizon = slots, targets.shape[1]
        self.answered = ~np.isnan(targets).all(axis=1)
        self._shift = features[0]
        table = np.ones((len(slots) + 1, self.horizon, features.shape[1] + 2))
        table[1:, :, 1:-1], table[1:, :, -1] = (features - self._shift)[:, None], targets
        table[0] = table[1:][np.isnan(targets)] = 0
        self._sums = table[..., None] * table[..., None, :]
        for row in range(len(slots)):  # several times faster than `cumsum` on the first axis
            self._sums[row + 1] += self._sums[row]

    def moments(self, first: Slots, until: Slots) -> Moments:
        """Return the moments of one regression problem for each buffer and step.

        Buffer i starts at row `first[i]`. At each step, it holds the rows whose target is no later
        than slot `until[i]`.
        """
        steps = np.arange(self.horizon)
        stop = np.maximum(np.searchsorted(self.slots, until[:, None] - steps), first[:, None])
        ends = self._sums[stop, steps].reshape(-1, *self._sums.shape[2:])
        moments = Moments.of_sums(ends - self._sums[first].reshape(ends.shape), self._shift)
        varies = moments.gram.diagonal(0, 1, 2) > _ROUNDING * ends.diagonal(0, 1, 2)[:, 1:-1]
        moments.gram[...] *= varies[:, None] & varies[..., None]
        moments.cross[...] *= varies
        return moments
