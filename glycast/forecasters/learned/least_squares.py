"""Penalised least squares for many small regression problems at once.

A problem is one step of one fit. The solvers need only its moments, and not its rows. The tests
compare each solver with scikit-learn's.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glycast.timeline.series import Floats

# These are added to the diagonal of X'X, so that a problem with constant or repeated features can
# still be solved.
_RELATIVE_JITTER, _ABSOLUTE_JITTER = 1e-10, 1e-6
_EVIDENCE_ROUNDS, _EVIDENCE_TOLERANCE = 300, 1e-3


@dataclass(frozen=True)
class Moments:
    """The sufficient statistics of several regression problems, which the first axis counts.

    In the comments, X is a problem's features and y its target, each with its mean subtracted.
    """

    count: Floats  # (problems,): the number of rows
    feature_mean: Floats  # (problems, features)
    target_mean: Floats  # (problems,)
    gram: Floats  # (problems, features, features): X'X
    cross: Floats  # (problems, features): X'y
    target_squares: Floats  # (problems,): y'y

    @classmethod
    def of(cls, features: Floats, targets: Floats) -> Self:
        """Return the moments of one problem per step.

        `targets` is (rows, steps), and a row is left out of each step at which it is NaN.
        `features` is (rows, features), or (steps, rows, features) if each step has its own.
        """
        # Subtracting the first row keeps the sums small, and makes a constant feature exactly 0.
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
        """Return the moments, given each problem's uncentred sums of products.

        `sums` holds T'T for each problem. The columns of T are a constant 1, the features less
        `shift`, and the target.
        """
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
        """Return, for each problem, the intercept that gives these weights no mean error."""
        return self.target_mean - np.vecdot(self.feature_mean, weights)

    def squared_error(self, weights: Floats, intercept: Floats) -> Floats:
        """Return each problem's sum of squared errors, for any weights and intercept."""
        spread = np.vecdot(weights, np.matvec(self.gram, weights) - 2 * self.cross)
        offset = self.intercept(weights) - intercept
        return self.target_squares + spread + self.count * offset**2


def ridge(moments: Moments, alpha: float) -> Floats:
    """Return the (problems, features) weights that minimise |y - Xw|² + alpha |w|²."""
    return _solve(_penalised(moments.gram, alpha), moments.cross)


def elastic_net(moments: Moments, alpha: float, l1_ratio: float) -> Floats:
    """Return the weights at the exact minimum of scikit-learn's `ElasticNet` objective.

    This is an active-set method: it keeps a set of non-zero weights, solves for them exactly, and
    adds or drops one at a time. Coordinate descent would take thousands of sweeps, since the lags
    of glucose are so strongly correlated.
    """
    penalty = alpha * moments.count[:, None]
    gram, limit = _penalised(moments.gram, penalty * (1 - l1_ratio)), penalty * l1_ratio
    weights, signs = np.zeros_like(moments.cross), np.zeros_like(moments.cross)
    identity = np.eye(weights.shape[1])
    unsolved = np.arange(len(weights))
    for _ in range(50 * len(identity)):
        matrix, cross, bound = gram[unsolved], moments.cross[unsolved], limit[unsolved]
        current, sign, problem = weights[unsolved], signs[unsolved], np.arange(len(unsolved))
        active = sign != 0
        system = np.where(active[:, :, None] & active[:, None], matrix, identity)
        solution = _solve(system, active * (cross - bound * sign))
        # Move towards that solution. If a weight would change its sign on the way, stop there and
        # drop it from the active set.
        flips = solution * sign < 0
        step_size = np.divide(current, current - solution, out=np.ones_like(current), where=flips)
        current += step_size.min(axis=1, keepdims=True) * (solution - current)
        blocked = flips.any(axis=1)
        dropped = problem[blocked], step_size.argmin(axis=1)[blocked]
        current[dropped] = sign[dropped] = 0
        # Where the solution was reached, add the feature that is most correlated with the residual,
        # if that correlation exceeds the penalty.
        correlation = np.where(active, 0, cross - np.matvec(matrix, current))
        grows = ~blocked & (np.abs(correlation) > bound * (1 + 1e-9)).any(axis=1)
        admitted = problem[grows], np.abs(correlation).argmax(axis=1)[grows]
        sign[admitted] = np.sign(correlation[admitted])
        weights[unsolved], signs[unsolved] = current, sign
        if not len(unsolved := unsolved[blocked | grows]):
            break
    return weights


def bayesian_ridge(moments: Moments, prior: float) -> Floats:
    """Return ridge weights, with the penalty that maximises the evidence (MacKay 1992).

    `prior` is the shape and the rate of the Gamma priors on both precisions.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(moments.gram)
    eigenvalues = np.maximum(eigenvalues, _ABSOLUTE_JITTER)
    cross = np.vecmat(moments.cross, eigenvectors)
    penalty = moments.target_squares / np.maximum(moments.count, 1) + np.finfo(float).eps
    unconverged = np.ones(len(eigenvalues), dtype=bool)
    previous = np.full_like(cross, np.inf)
    for _ in range(_EVIDENCE_ROUNDS):
        rotated = cross / (eigenvalues + penalty[:, None])
        effective_parameters = (eigenvalues / (eigenvalues + penalty[:, None])).sum(axis=1)
        errors = moments.target_squares - np.vecdot(rotated, 2 * cross - eigenvalues * rotated)
        squared_weights = np.vecdot(rotated, rotated)
        degrees_of_freedom = np.maximum(moments.count - effective_parameters, 0)
        weight_precision = (effective_parameters + 2 * prior) / (squared_weights + 2 * prior)
        noise_precision = (degrees_of_freedom + 2 * prior) / (abs(errors) + 2 * prior)
        penalty = np.where(unconverged, weight_precision / noise_precision, penalty)
        weights = np.matvec(eigenvectors, rotated)
        unconverged &= np.abs(weights - previous).sum(axis=1) >= _EVIDENCE_TOLERANCE
        previous = weights
        if not unconverged.any():
            break
    return np.matvec(eigenvectors, cross / (eigenvalues + penalty[:, None]))


def _penalised(gram: Floats, penalty: Floats | float) -> Floats:
    """Return X'X with the ridge penalty, and a little jitter, added to its diagonal."""
    added = penalty + _RELATIVE_JITTER * np.diagonal(gram, axis1=1, axis2=2) + _ABSOLUTE_JITTER
    return gram + added[..., None] * np.eye(gram.shape[1])


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]
