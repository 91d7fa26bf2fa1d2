"""Score the forecasts that express uncertainty: quantiles and chances."""

import numpy as np

from glycast.forecasts import QUANTILES
from glycast.timeline.series import Floats, Mask

RELIABILITY_BINS = 10
_LEVELS = np.array(list(QUANTILES.values()))


def interval_scores(readings: Floats, quantiles: Floats) -> dict[str, float]:
    """Return the coverage and width of the 50% and 90% intervals, and the pinball loss.

    `quantiles` is (rows, 4), at the levels of `QUANTILES`. An interval includes its ends. A score
    is left out if it needs a quantile that is NaN.
    """
    q05, q25, q75, q95 = quantiles.T
    scores: dict[str, float] = {}
    for percent, lower, upper in ((50, q25, q75), (90, q05, q95)):
        if not np.isnan(width := float(np.mean(upper - lower))):
            covered = (lower <= readings) & (readings <= upper)
            scores |= {f"coverage_{percent}": float(covered.mean()), f"width_{percent}": width}
    if not np.isnan(misses := readings[:, None] - quantiles).any():
        scores["pinball"] = float(np.mean(np.maximum(_LEVELS * misses, (_LEVELS - 1) * misses)))
    return scores


def brier(real: Mask, chances: Floats) -> float:
    return float(np.mean((chances - real) ** 2))


def reliability_sums(real: Mask, chances: Floats) -> Floats:
    """Return the sums behind a reliability diagram, as (3, `RELIABILITY_BINS`).

    For each bin of chances, they are the number of rows, the sum of their chances, and the number
    that came true.
    """
    bins = np.searchsorted(np.arange(1, RELIABILITY_BINS) / RELIABILITY_BINS, chances)
    return np.stack([np.bincount(bins, each, RELIABILITY_BINS) for each in (None, chances, real)])
