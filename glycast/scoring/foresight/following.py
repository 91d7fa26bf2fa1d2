"""Finds a column that follows the later reading throughout a glucose range, however noisily.

The effect of the simple forecasts is taken out of both the column and the reading. What is left of
the reading is a surprise, and an honest forecast follows it only a little.
"""

import numpy as np

from glycast.scoring.foresight.common import BANDS, RANGES, Baselines, Sign, by_range
from glycast.timeline.series import Floats

_KNOWN = 3  # the terms that know only the past: a constant, the last reading and the linear fit
_TERMS = _KNOWN + 2  # then the reading and the column
_HONEST_CORRELATION, _HONEST_SHARE, _STANDARD_ERRORS = 0.7, 0.6, 3
_LEAST_SHARE = 0.05  # of the surprise; less may be the trace of clipping
_FEWEST_ROWS, _FEWEST_OCCASIONS = 30, 8
_ROWS_PER_TRIAL = 2  # neighbouring rows are not quite independent


class Following:
    """Sums the products that a regression needs, by band of the reading and by step."""

    found = "follows what a linear model misses in the reading that it forecasts"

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
        """Return (bands, steps) matrices of sums of products. An extra row counts the occasions."""
        values = np.nan_to_num(self._baselines.at_every_step(values)[self._rows])
        sums, own = self._sums.copy(), _TERMS - 1
        for place, term in enumerate([*self._terms, values]):
            sums[:, place, own] = sums[:, own, place] = self._summed(term * values)
        return sums.reshape(BANDS, -1, _TERMS + 1, _TERMS)

    @staticmethod
    def judge(sums: Floats) -> Sign | None:
        sums = by_range(sums)
        products, rows, occasions = sums[..., :-1, :], sums[..., 0, 0], sums[..., -1, 0]
        known, mixed = products[..., :_KNOWN, :_KNOWN], products[..., :_KNOWN, _KNOWN:]
        fitted = np.linalg.pinv(known, 1e-12, hermitian=True) @ mixed
        left = products[..., _KNOWN:, _KNOWN:] - mixed.swapaxes(-1, -2) @ fitted
        # Under 1 mg/dL in all, nothing is left of the reading or of the column.
        surprise, column = left[..., 0, 0].clip(min=1), left[..., 1, 1].clip(min=1)
        share = left[..., 0, 1] / surprise
        correlation = (left[..., 0, 1] / np.sqrt(surprise * column)).clip(-0.9999, 0.9999)
        high_correlation = np.arctanh(correlation) - np.arctanh(_HONEST_CORRELATION)
        # Noise lowers the correlation, but not the share.
        high_share = (share - _HONEST_SHARE) * np.sqrt(surprise / column)
        excess = np.maximum(high_correlation, high_share) * np.sqrt((occasions - _TERMS).clip(0))
        # Over all readings an honest share is small and steady, so there single rows can count.
        excess[0] = np.maximum(excess[0], high_share[0] * np.sqrt(rows[0] / _ROWS_PER_TRIAL))
        too_few = (rows < _FEWEST_ROWS) | (occasions < _FEWEST_OCCASIONS)
        excess[too_few | (share < _LEAST_SHARE)] = 0
        if excess.max() <= _STANDARD_ERRORS:
            return None
        glucose_range, column_of_step = np.unravel_index(excess.argmax(), excess.shape)
        return Sign(float(excess.max()), int(column_of_step) + 1, list(RANGES)[glucose_range])

    def _summed(self, values: Floats) -> Floats:
        return np.bincount(self._cell, values, self._cells).astype(float)
