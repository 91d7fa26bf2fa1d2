"""A whole distribution from the few quantiles that a foundation model gives."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from glycast.timeline.series import Floats

_LEAST_GAP = 1e-3  # mg/dL; a flat record can make neighbouring quantiles equal
_LEVELS_FOR_THE_MEAN = (np.arange(200) + 0.5) / 200


@dataclass(frozen=True)
class QuantileCurve:
    """Quantiles joined by straight lines against the log-odds of their levels.

    The two outer lines are extended without end, which gives the distribution exponential tails.
    """

    log_odds: Floats  # (levels,), rising
    values: Floats  # (..., levels) in mg/dL, rising

    @classmethod
    def through(cls, levels: ArrayLike, values: Floats) -> Self:
        """Make the curve from (..., levels) quantiles. Any that cross are put in order."""
        return cls(_log_odds(levels), np.sort(values.astype(float)))

    def at(self, levels: ArrayLike) -> Floats:
        """Return the (..., levels) quantiles at other levels."""
        return self.values @ self._weights(levels)

    @property
    def mean(self) -> Floats:
        return self.values @ self._weights(_LEVELS_FOR_THE_MEAN).mean(axis=1)

    def below(self, limit: float) -> Floats:
        """Return the chance of a value under `limit`."""
        line = (self.values[..., 1:-1] < limit).sum(axis=-1, keepdims=True)
        start, end = (np.take_along_axis(self.values, line + each, -1) for each in (0, 1))
        along = (limit - start) / np.maximum(end - start, _LEAST_GAP)
        log_odds = self.log_odds[line] + along * np.diff(self.log_odds)[line]
        return (1 + np.tanh(log_odds[..., 0] / 2)) / 2

    def _weights(self, levels: ArrayLike) -> Floats:
        """Return the share of each known quantile (rows) in each wanted one (columns)."""
        wanted = _log_odds(levels)
        line = np.searchsorted(self.log_odds[1:-1], wanted)
        along = (wanted - self.log_odds[line]) / np.diff(self.log_odds)[line]
        known = np.eye(len(self.log_odds))
        return known[:, line] * (1 - along) + known[:, line + 1] * along


def _log_odds(levels: ArrayLike) -> Floats:
    chances = np.asarray(levels, float)
    return np.log(chances / (1 - chances))
