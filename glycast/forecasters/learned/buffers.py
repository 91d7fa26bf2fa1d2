"""The moments of many overlapping runs of readings, as differences of running sums."""

import numpy as np

from glycast.forecasters.learned.least_squares import Moments
from glycast.timeline.series import Floats, Slots

# A column that varies by less than this share of its running sum holds only rounding error.
_ROUNDING = 1e-13


class Buffers:
    """One row per reading: its slot, its (features,) window and its (horizon,) targets."""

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
        """A problem per buffer and step: the rows from `first` whose target is due by `until`."""
        steps = np.arange(self.horizon)
        stop = np.maximum(np.searchsorted(self.slots, until[:, None] - steps), first[:, None])
        ends = self._sums[stop, steps].reshape(-1, *self._sums.shape[2:])
        moments = Moments.of_sums(ends - self._sums[first].reshape(ends.shape), self._shift)
        varies = moments.gram.diagonal(0, 1, 2) > _ROUNDING * ends.diagonal(0, 1, 2)[:, 1:-1]
        moments.gram[...] *= varies[:, None] & varies[..., None]
        moments.cross[...] *= varies
        return moments
