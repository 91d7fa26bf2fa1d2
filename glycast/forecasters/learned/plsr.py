"""Partial least squares regression, with the number of components chosen on validation data."""

from collections.abc import Sequence

import numpy as np

from glycast.forecasters.learned.buffers import Buffers
from glycast.forecasters.learned.least_squares import Moments
from glycast.forecasters.learned.linear import Linear, Regression
from glycast.forecasters.window import flat
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots

_NOTHING_LEFT = 1e-9


class Plsr(Linear):
    """One regression per step, on standardised inputs."""

    kind = "plsr"

    def regress(self, training: Sequence[Examples]) -> Regression:
        earlier, later = self.split(training)
        samples = self.sample(training), self.sample(earlier), self.spread(later, self.max_rows)
        moments = [Moments.of(flat(part.windows), part.targets) for part in samples]
        return tuned_pls(moments, self.horizon)

    def regress_buffers(self, buffers: Buffers, first: Slots, origins: Slots) -> Regression:
        # `Examples.split`, for every buffer at once. The newest reading has no target yet.
        examples_before = np.append(0, np.cumsum(buffers.answered))
        newest = np.maximum(np.searchsorted(buffers.slots, origins, side="right") - 1, 0)
        count = examples_before[newest] - examples_before[first]
        held_out = np.maximum(np.rint(count * self.validation_share), 1)
        border = np.searchsorted(examples_before, examples_before[newest] - held_out, "right") - 1
        can_split = examples_before[np.maximum(border - 1, 0)] > examples_before[first]
        moments = [
            buffers.moments(first, origins),
            buffers.moments(first, np.where(can_split, buffers.slots[border] - 1, origins)),
            buffers.moments(np.where(can_split, border, first), origins),
        ]
        return tuned_pls(moments, self.horizon)


def tuned_pls(moments: Sequence[Moments], horizon: int) -> Regression:
    """PLSR from the moments of all rows, of the earlier ones, and of the later ones.

    It has the A components with which a fit on the earlier rows has the least PRESS / (N - A - 1).
    """
    whole, trial, validation = moments
    candidates = pls_path(trial)
    press = validation.squared_error(candidates, trial.intercept(candidates))
    freedom = validation.count - np.arange(1, len(candidates) + 1)[:, None] - 1
    best = np.where(freedom > 0, press / np.maximum(freedom, 1), np.inf).argmin(axis=0)
    return Regression.of(whole, pls_path(whole)[best, np.arange(len(best))], horizon)


def pls_path(moments: Moments) -> Floats:
    """(components, problems, features): the weights with 1, 2, ... components.

    This is the kernel algorithm of Dayal and MacGregor (1997), which needs only the moments.
    """
    squares = np.diagonal(moments.gram, axis1=1, axis2=2)
    scale = np.where(squares > _NOTHING_LEFT, 1 / np.sqrt(np.maximum(squares, _NOTHING_LEFT)), 0)
    gram, cross = moments.gram * scale[:, None] * scale[..., None], moments.cross * scale
    rotations, loadings = np.zeros_like(gram), np.zeros_like(gram)
    gains = np.zeros_like(cross)
    for index in range(cross.shape[1]):
        rotation = cross - np.vecmat(np.matvec(loadings, cross), rotations)
        loading = np.matvec(gram, rotation)
        variance = np.vecdot(rotation, loading)
        useful = variance > _NOTHING_LEFT * (np.vecdot(rotation, rotation) + _NOTHING_LEFT)
        variance = np.where(useful, variance, np.inf)
        gains[:, index] = np.vecdot(rotation, cross) / variance
        rotations[:, index], loadings[:, index] = rotation, loading / variance[:, None]
        cross = cross - loading * gains[:, index, None]
    return np.cumsum(rotations * gains[..., None], axis=1).swapaxes(0, 1) * scale
