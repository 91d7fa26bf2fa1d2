"""Scores of quantiles and of chances."""

import numpy as np

from glycast.forecasts import QUANTILES
from glycast.timeline.series import Floats, Mask

RELIABILITY_BINS = 10
_LEVELS = np.array(list(QUANTILES.values()))


def interval_scores(readings: Floats, quantiles: Floats) -> dict[str, float]:
    """`quantiles` is (rows, 4), at the levels of `QUANTILES`. An interval includes its ends."""
    q05, q25, q75, q95 = quantiles.T
    misses = readings[:, None] - quantiles
    return {
        "coverage_50": float(np.mean((q25 <= readings) & (readings <= q75))),
        "coverage_90": float(np.mean((q05 <= readings) & (readings <= q95))),
        "width_50": float(np.mean(q75 - q25)),
        "width_90": float(np.mean(q95 - q05)),
        "pinball": float(np.mean(np.maximum(_LEVELS * misses, (_LEVELS - 1) * misses))),
    }


def brier(real: Mask, chances: Floats) -> float:
    return float(np.mean((chances - real) ** 2))


def reliability_sums(real: Mask, chances: Floats) -> Floats:
    """For each tenth of the scale: its rows, their summed chances, and how many came true."""
    bins = np.searchsorted(np.arange(1, RELIABILITY_BINS) / RELIABILITY_BINS, chances)
    return np.stack([np.bincount(bins, each, RELIABILITY_BINS) for each in (None, chances, real)])
