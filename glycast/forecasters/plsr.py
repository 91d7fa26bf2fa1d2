"""Partial least squares regression, with the number of components chosen on validation data."""

from collections.abc import Sequence

import numpy as np

from glycast.forecasters.least_squares import Moments
from glycast.forecasters.linear import Linear, Regression
from glycast.forecasters.window import flat
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots

Table = tuple[Floats, Floats]  # (sets, rows, features) and (sets, rows, horizon) targets

_NOTHING_LEFT = 1e-9


class Plsr(Linear):
    """One regression per step, on standardised inputs."""

    kind = "plsr"

    def regress(self, training: Sequence[Examples]) -> Regression:
        earlier, later = self.split(training)
        samples = self.sample(training), self.sample(earlier), self.spread(later, self.max_rows)
        return tuned_pls(*((flat(part.windows)[None], part.targets[None]) for part in samples))

    def regress_buffers(self, features: Floats, targets: Floats, slots: Slots) -> Regression:
        # `Examples.split`, for every buffer at once.
        rank = np.cumsum(~np.isnan(targets).all(axis=2), axis=1)
        held_out = np.maximum(np.rint(rank[:, -1:] * self.validation_share), 1)
        first = (rank > rank[:, -1:] - held_out).argmax(axis=1, keepdims=True)
        ahead = (slots - np.take_along_axis(slots, first, axis=1))[..., None]
        earlier = np.where(ahead + np.arange(1, self.horizon + 1) < 0, targets, np.nan)
        too_few = np.isnan(earlier).all(axis=(1, 2), keepdims=True)
        return tuned_pls(
            (features, targets),
            (features, np.where(too_few, targets, earlier)),
            (features, np.where(too_few | (ahead >= 0), targets, np.nan)),
        )


def tuned_pls(whole: Table, earlier: Table, later: Table) -> Regression:
    """Fit `whole` with the A components for which `earlier` has the least PRESS / (N - A - 1)."""
    moments, trial, validation = (Moments.of(*table) for table in (whole, earlier, later))
    candidates = pls_path(trial)
    press = validation.squared_error(candidates, trial.intercept(candidates))
    freedom = validation.count - np.arange(1, len(candidates) + 1)[:, None] - 1
    best = np.where(freedom > 0, press / np.maximum(freedom, 1), np.inf).argmin(axis=0)
    return Regression.of(moments, pls_path(moments)[best, np.arange(len(best))], whole[1])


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
