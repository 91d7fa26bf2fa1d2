"""Penalised least squares for many small problems at once. Tests compare it with scikit-learn."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glycast.timeline.series import Floats

# Added to the diagonal, so that constant or repeated columns leave a problem solvable.
_RELATIVE_NUDGE, _ABSOLUTE_NUDGE = 1e-10, 1e-6
_EVIDENCE_ROUNDS, _EVIDENCE_TOLERANCE = 300, 1e-3


@dataclass(frozen=True)
class Moments:
    """Centred sums of products. The first axis counts the problems."""

    count: Floats  # (problems,)
    feature_mean: Floats  # (problems, features)
    target_mean: Floats  # (problems,)
    gram: Floats  # (problems, features, features)
    cross: Floats  # (problems, features)
    target_squares: Floats  # (problems,)

    @classmethod
    def of(cls, features: Floats, targets: Floats) -> Self:
        """A problem per step, from (rows, steps) targets that are NaN where a row does not count.

        Features are (rows, features), or (steps, rows, features) if each step has its own.
        """
        # Measuring from the first row keeps the sums small, and a constant column exactly zero.
        shifted = np.broadcast_to(
            features - features[..., :1, :], (targets.shape[1], *features.shape[-2:])
        )
        sums = []
        for rows, target in zip(shifted, targets.T, strict=True):
            table = np.column_stack([np.ones(len(rows)), rows, target])[~np.isnan(target)]
            sums.append(table.T @ table)
        return cls.of_sums(np.array(sums), features[..., 0, :])

    @classmethod
    def of_sums(cls, sums: Floats, shift: Floats) -> Self:
        """From each problem's sums of products of the columns: 1, features - `shift`, target."""
        means = sums[:, 0, 1:] / np.maximum(sums[:, 0, :1], 1)
        centred = sums[:, 1:, 1:] - sums[:, 1:, :1] * means[:, None]
        return cls(
            count=sums[:, 0, 0],
            feature_mean=means[:, :-1] + shift,
            target_mean=means[:, -1],
            gram=centred[:, :-1, :-1],
            cross=centred[:, :-1, -1],
            target_squares=np.maximum(centred[:, -1, -1], 0),
        )

    def intercept(self, weights: Floats) -> Floats:
        return self.target_mean - np.vecdot(self.feature_mean, weights)

    def squared_error(self, weights: Floats, intercept: Floats) -> Floats:
        """The sum over these rows, of any linear forecast."""
        spread = np.vecdot(weights, np.matvec(self.gram, weights) - 2 * self.cross)
        offset = self.intercept(weights) - intercept
        return self.target_squares + spread + self.count * offset**2


def ridge(moments: Moments, alpha: float) -> Floats:
    """The (problems, features) weights that minimise |y - Xw|² + alpha |w|²."""
    return _solve(_penalised(moments.gram, alpha), moments.cross)


def elastic_net(moments: Moments, alpha: float, l1_ratio: float) -> Floats:
    """The exact minimum of scikit-learn's `ElasticNet` objective, by an active-set method.

    Lags are so alike that coordinate descent would take thousands of sweeps.
    """
    penalty = alpha * moments.count[:, None]
    gram, limit = _penalised(moments.gram, penalty * (1 - l1_ratio)), penalty * l1_ratio
    weights, signs = np.zeros_like(moments.cross), np.zeros_like(moments.cross)
    identity = np.eye(weights.shape[1])
    unsolved = np.arange(len(weights))
    for _ in range(50 * len(identity)):
        matrix, cross, bound = gram[unsolved], moments.cross[unsolved], limit[unsolved]
        now, sign, each = weights[unsolved], signs[unsolved], np.arange(len(unsolved))
        active = sign != 0
        system = np.where(active[:, :, None] & active[:, None], matrix, identity)
        goal = _solve(system, active * (cross - bound * sign))
        # Move towards the goal, but drop the first weight that would change its sign on the way.
        flips = goal * sign < 0
        reach = np.divide(now, now - goal, out=np.ones_like(now), where=flips)
        now += reach.min(axis=1, keepdims=True) * (goal - now)
        blocked = flips.any(axis=1)
        dropped = each[blocked], reach.argmin(axis=1)[blocked]
        now[dropped] = sign[dropped] = 0
        # At the goal, admit the feature that the residual pulls on hardest.
        pull = np.where(active, 0, cross - np.matvec(matrix, now))
        grows = ~blocked & (np.abs(pull) > bound * (1 + 1e-9)).any(axis=1)
        admitted = each[grows], np.abs(pull).argmax(axis=1)[grows]
        sign[admitted] = np.sign(pull[admitted])
        weights[unsolved], signs[unsolved] = now, sign
        if not len(unsolved := unsolved[blocked | grows]):
            break
    return weights


def bayesian_ridge(moments: Moments, prior: float) -> Floats:
    """Ridge with the penalty that maximises the evidence (MacKay 1992), under Gamma priors."""
    values, vectors = np.linalg.eigh(moments.gram)
    values = np.maximum(values, _ABSOLUTE_NUDGE)
    cross = np.vecmat(moments.cross, vectors)
    penalty = moments.target_squares / np.maximum(moments.count, 1) + np.finfo(float).eps
    moving = np.ones(len(values), dtype=bool)
    previous = np.full_like(cross, np.inf)
    for _ in range(_EVIDENCE_ROUNDS):
        rotated = cross / (values + penalty[:, None])
        freedom = (values / (values + penalty[:, None])).sum(axis=1)
        errors = moments.target_squares - np.vecdot(rotated, 2 * cross - values * rotated)
        of_weights = (freedom + 2 * prior) / (np.vecdot(rotated, rotated) + 2 * prior)
        of_noise = (np.maximum(moments.count - freedom, 0) + 2 * prior) / (abs(errors) + 2 * prior)
        penalty = np.where(moving, of_weights / of_noise, penalty)
        weights = np.matvec(vectors, rotated)
        moving &= np.abs(weights - previous).sum(axis=1) >= _EVIDENCE_TOLERANCE
        previous = weights
        if not moving.any():
            break
    return np.matvec(vectors, cross / (values + penalty[:, None]))


def _penalised(gram: Floats, penalty: Floats | float) -> Floats:
    added = penalty + _RELATIVE_NUDGE * np.diagonal(gram, axis1=1, axis2=2) + _ABSOLUTE_NUDGE
    return gram + added[..., None] * np.eye(gram.shape[1])


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]
