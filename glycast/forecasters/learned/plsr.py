"""Partial least squares regression, with the number of components chosen on validation rows."""

from collections.abc import Sequence

import numpy as np

from glycast.forecasters.learned.buffers import Buffers
from glycast.forecasters.learned.least_squares import Moments
from glycast.forecasters.learned.linear import Linear, Regression
from glycast.forecasters.window import flat
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots

_NEGLIGIBLE = 1e-9


class Plsr(Linear):
    """Partial least squares regression (PLSR) on the window, with one regression per step.

    The inputs are standardised. The number of components is chosen on validation rows.

    Parameters
    ----------
    validation_share
        The share at the end of each person's training period that chooses the components.
    max_rows
        The most training rows. None sets no limit.
    """

    kind = "plsr"

    def regress(self, training: Sequence[Examples]) -> Regression:
        earlier, later = self.split(training)
        samples = self.sample(training), self.sample(earlier), self.spread(later, self.max_rows)
        moments = [Moments.of(flat(part.windows), part.targets) for part in samples]
        return tuned_pls(moments, self.horizon)

    def regress_buffers(self, buffers: Buffers, first: Slots, origins: Slots) -> Regression:
        # This splits every buffer at once into earlier and later rows, exactly as `Examples.split`
        # would. The newest reading is left out, since it has no target yet.
        examples_before = np.append(0, np.cumsum(buffers.answered))
        newest = np.maximum(np.searchsorted(buffers.slots, origins, side="right") - 1, 0)
        count = examples_before[newest] - examples_before[first]
        held_out = np.maximum(np.rint(count * self.validation_share), 1)
        first_held_out = (
            np.searchsorted(examples_before, examples_before[newest] - held_out, "right") - 1
        )
        can_split = examples_before[np.maximum(first_held_out - 1, 0)] > examples_before[first]
        moments = [
            buffers.moments(first, origins),
            buffers.moments(first, np.where(can_split, buffers.slots[first_held_out] - 1, origins)),
            buffers.moments(np.where(can_split, first_held_out, first), origins),
        ]
        return tuned_pls(moments, self.horizon)


def tuned_pls(moments: Sequence[Moments], horizon: int) -> Regression:
    """Fit PLSR with the best number of components.

    `moments` holds those of all rows, of the earlier rows, and of the later rows. Each number of
    components, A, is fitted on the earlier rows, and gives a sum of squared errors, PRESS, on the N
    later rows. The A with the least PRESS / (N - A - 1) is then fitted on all rows.
    """
    whole, trial, validation = moments
    candidates = pls_path(trial)
    press = validation.squared_error(candidates, trial.intercept(candidates))
    degrees_of_freedom = validation.count - np.arange(1, len(candidates) + 1)[:, None] - 1
    score = np.where(degrees_of_freedom > 0, press / np.maximum(degrees_of_freedom, 1), np.inf)
    best = score.argmin(axis=0)
    return Regression.of(whole, pls_path(whole)[best, np.arange(len(best))], horizon)


def pls_path(moments: Moments) -> Floats:
    """Return the PLSR weights for 1, 2, ... components, as (components, problems, features).

    This is the kernel algorithm of Dayal and MacGregor (1997), which needs only the moments.
    """
    squares = np.diagonal(moments.gram, axis1=1, axis2=2)
    scale = np.where(squares > _NEGLIGIBLE, 1 / np.sqrt(np.maximum(squares, _NEGLIGIBLE)), 0)
    gram, cross = moments.gram * scale[:, None] * scale[..., None], moments.cross * scale
    rotations, loadings = np.zeros_like(gram), np.zeros_like(gram)
    gains = np.zeros_like(cross)
    for index in range(cross.shape[1]):
        rotation = cross - np.vecmat(np.matvec(loadings, cross), rotations)
        loading = np.matvec(gram, rotation)
        variance = np.vecdot(rotation, loading)
        useful = variance > _NEGLIGIBLE * (np.vecdot(rotation, rotation) + _NEGLIGIBLE)
        variance = np.where(useful, variance, np.inf)
        gains[:, index] = np.vecdot(rotation, cross) / variance
        rotations[:, index], loadings[:, index] = rotation, loading / variance[:, None]
        cross = cross - loading * gains[:, index, None]
    return np.cumsum(rotations * gains[..., None], axis=1).swapaxes(0, 1) * scale
