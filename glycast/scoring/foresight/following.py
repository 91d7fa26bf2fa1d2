"""Find a column that follows the later reading throughout a range of glucose, even with noise.

Both the column and the reading are regressed on the simple forecasts. The reading's residual is the
surprise. An honest column's residual follows the surprise only a little.
"""

import numpy as np

from glycast.scoring.foresight.common import BANDS, RANGES, Baselines, LeakSign, by_range
from glycast.timeline.series import Floats

_PAST_TERMS = 3  # a constant, the last reading and the linear fit
_TERMS = _PAST_TERMS + 2  # those, then the target and the column that is checked
_HONEST_CORRELATION = 0.7  # the most that an honest column correlates with the surprise
_HONEST_SHARE = 0.6  # the most of the surprise that an honest column contains
_STANDARD_ERRORS = 3  # by which a column must exceed either limit
_LEAST_SHARE = 0.05  # clipping alone can explain a smaller share of the surprise
_FEWEST_ROWS, _FEWEST_OCCASIONS = 30, 8
_ROWS_PER_TRIAL = 2  # neighbouring rows are not quite independent


class Following:
    """Sums the products that a regression needs, by band of the reading and by step."""

    description = "follows what a linear model misses in the reading that it forecasts"

    def __init__(self, baselines: Baselines) -> None:
        # A jump across a gap spoils the linear fit, and would flatter a model that copes with gaps.
        self._rows = rows = baselines.scored & baselines.unbroken[:, None]
        self._baselines, horizon = baselines, rows.shape[1]
        self._cell = (baselines.band * horizon + np.arange(horizon))[rows]
        self._cells = BANDS * horizon
        terms = np.ones(rows.shape), baselines.latest, baselines.linear, baselines.exam.targets
        self._terms = [term[rows] for term in terms]
        self._sums = np.zeros((self._cells, _TERMS + 1, _TERMS))
        for one, other in np.ndindex(len(terms), len(terms)):
            self._sums[:, one, other] = self._summed(self._terms[one] * self._terms[other])
        # Each occasion counts once at each step, shared among its rows.
        occasion = (baselines.occasion[:, None] * horizon + np.arange(horizon))[rows]
        self._sums[:, -1, 0] = self._summed(1 / np.bincount(occasion)[occasion])

    def measure(self, values: Floats) -> Floats:
        """Return a matrix of summed products of the terms, for each band and step.

        Each matrix has an extra last row, whose first value counts the occasions.
        """
        values = np.nan_to_num(self._baselines.at_every_step(values)[self._rows])
        sums, own = self._sums.copy(), _TERMS - 1
        for place, term in enumerate([*self._terms, values]):
            sums[:, place, own] = sums[:, own, place] = self._summed(term * values)
        return sums.reshape(BANDS, -1, _TERMS + 1, _TERMS)

    @staticmethod
    def judge(sums: Floats) -> LeakSign | None:
        """Return the sign of a leak in sums from `measure`, or None if there is none."""
        sums = by_range(sums)
        products, rows, occasions = sums[..., :-1, :], sums[..., 0, 0], sums[..., -1, 0]
        known, mixed = (
            products[..., :_PAST_TERMS, :_PAST_TERMS],
            products[..., :_PAST_TERMS, _PAST_TERMS:],
        )
        fitted = np.linalg.pinv(known, 1e-12, hermitian=True) @ mixed
        residual = products[..., _PAST_TERMS:, _PAST_TERMS:] - mixed.swapaxes(-1, -2) @ fitted
        # A summed square under 1 (mg/dL)² is only rounding. The floor avoids dividing by it.
        surprise, column = residual[..., 0, 0].clip(min=1), residual[..., 1, 1].clip(min=1)
        share = residual[..., 0, 1] / surprise
        correlation = (residual[..., 0, 1] / np.sqrt(surprise * column)).clip(-0.9999, 0.9999)
        high_correlation = np.arctanh(correlation) - np.arctanh(_HONEST_CORRELATION)
        # Noise lowers the correlation, but not the share.
        high_share = (share - _HONEST_SHARE) * np.sqrt(surprise / column)
        excess = np.maximum(high_correlation, high_share) * np.sqrt((occasions - _TERMS).clip(0))
        # In the first range, which holds all readings, an honest share is small and steady. So rows
        # can count as trials there, where other ranges count occasions.
        excess[0] = np.maximum(excess[0], high_share[0] * np.sqrt(rows[0] / _ROWS_PER_TRIAL))
        too_few = (rows < _FEWEST_ROWS) | (occasions < _FEWEST_OCCASIONS)
        excess[too_few | (share < _LEAST_SHARE)] = 0
        if excess.max() <= _STANDARD_ERRORS:
            return None
        glucose_range, column_of_step = np.unravel_index(excess.argmax(), excess.shape)
        return LeakSign(float(excess.max()), int(column_of_step) + 1, list(RANGES)[glucose_range])

    def _summed(self, values: Floats) -> Floats:
        return np.bincount(self._cell, values, self._cells).astype(float)
