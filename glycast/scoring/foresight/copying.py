"""Find later readings that were copied into some rows of a forecast.

An honest forecast's errors are spread out. The errors of copied rows pile up at one value: at zero,
or at one difference or ratio if the copy was shifted or scaled.
"""

from typing import NamedTuple

import numpy as np

from glycast.scoring.foresight.common import (
    BANDS,
    RANGES,
    Baselines,
    LeakSign,
    by_range,
    excess_share,
)
from glycast.timeline.series import Floats, Slots

_BINS_PER_SIDE = 40  # on either side of the bin for an error of zero
_BINS = 2 * _BINS_PER_SIDE + 1
_COMPARED_BINS = 4  # the fullest bin is compared with this many of the next fullest
_LEVELLED_BINS = 7  # this many of a simple forecast's fullest bins are made equally full
_CLIPPED = 40, 400, 500  # mg/dL: clipping piles forecasts up at the ends of the sensor's range
_HONEST_SHARE = 1 / 3  # the most that an honest forecast's fullest bin holds of the compared bins
_STANDARD_ERRORS = 4  # by which a column must exceed that share


class _Histogram(NamedTuple):
    """A way of binning errors: as differences from the reading, or as ratios to it."""

    width: float  # of a bin: in mg/dL, or for ratios as a share of the reading
    of_ratios: bool = False

    def bins(self, values: Floats, readings: Floats) -> Slots:
        errors = values / readings - 1 if self.of_ratios else values - readings
        return np.rint(errors / self.width).astype(int)


# Narrow bins find exact copies. Wider ones find copies that were rounded, or have a little noise.
_HISTOGRAMS = (
    *(_Histogram(width) for width in (0.3, 3, 7)),
    *(_Histogram(width, of_ratios=True) for width in (0.0125, 0.05)),
)


class Copying:
    """Counts a column's errors in histograms, by band of the reading and by step."""

    description = (
        "repeats the reading that it forecasts, or a shifted or scaled copy, in too many rows"
    )

    def __init__(self, baselines: Baselines) -> None:
        self._baselines, scored = baselines, baselines.scored
        self._readings, self._horizon = baselines.exam.targets[scored], scored.shape[1]
        # The lowest bands are too narrow to show a spread of errors, so they count as one.
        band = np.maximum(baselines.band, RANGES["under 80"][-1])
        self._cell = (band * self._horizon + np.arange(self._horizon))[scored]
        self._weights = [self._row_weights(histogram) for histogram in _HISTOGRAMS]

    def measure(self, values: Floats) -> Floats:
        """Return weighted counts as (bands, steps, histograms, bins)."""
        values = self._baselines.at_every_step(values)[self._baselines.scored]
        given = ~np.isnan(values) & ~np.isin(values, _CLIPPED)
        values, readings, cell = values[given], self._readings[given], self._cell[given]
        counts = np.empty((BANDS * self._horizon, len(_HISTOGRAMS), _BINS), np.float32)
        for place, histogram in enumerate(_HISTOGRAMS):
            bins = histogram.bins(values, readings)
            weights = self._weights[place][given] * (np.abs(bins) <= _BINS_PER_SIDE)
            index = cell * _BINS + bins.clip(-_BINS_PER_SIDE, _BINS_PER_SIDE) + _BINS_PER_SIDE
            counts[:, place] = np.bincount(index, weights, len(counts) * _BINS).reshape(-1, _BINS)
        return counts.reshape(BANDS, self._horizon, len(_HISTOGRAMS), _BINS)

    @staticmethod
    def judge(counts: Floats) -> LeakSign | None:
        """Return the sign of a leak in counts from `measure`, or None if there is none."""
        all_steps = counts.sum(axis=1, keepdims=True)
        fullest = np.sort(by_range(np.concatenate([all_steps, counts], axis=1)))
        next_fullest = fullest[..., -1 - _COMPARED_BINS : -1].sum(axis=-1)
        excess = excess_share(fullest[..., -1], next_fullest, _HONEST_SHARE)
        if excess.max() <= _STANDARD_ERRORS:
            return None
        glucose_range, step, _ = np.unravel_index(excess.argmax(), excess.shape)
        return LeakSign(float(excess.max()), int(step) or None, list(RANGES)[glucose_range])

    def _row_weights(self, histogram: _Histogram) -> Floats:
        """Return a weight for each row, such that no simple forecast's errors peak in one bin.

        Where the sensor's values are flat or saturated, an honest forecast is exactly right again
        and again, which looks like copying. A simple forecast is exactly right there too, so these
        weights make such rows count for little.
        """
        baselines, readings = self._baselines, self._readings
        # Readings with few or coarse values allow too few different errors to tell a peak.
        distinct = np.unique(readings)
        if len(distinct) < _LEVELLED_BINS:
            return np.zeros(len(readings))
        span = _BINS * histogram.width * (distinct.mean() if histogram.of_ratios else 1)
        if span < _LEVELLED_BINS * np.median(np.diff(distinct)):
            return np.zeros(len(readings))
        constant = np.full(len(readings), distinct.mean())
        simple = constant, baselines.latest[baselines.scored], baselines.linear[baselines.scored]
        places = [
            np.unique(histogram.bins(each, readings), return_inverse=True)[1] for each in simple
        ]
        weights = np.ones(len(readings))
        for place in 2 * places:  # twice, since levelling one forecast's errors tilts another's
            width = max(place.max() + 1, _LEVELLED_BINS)
            index = self._cell * width + place
            counts = np.bincount(index, weights, BANDS * self._horizon * width)
            level = np.sort(counts.reshape(-1, width))[:, -_LEVELLED_BINS]
            weights *= np.minimum(1, level[self._cell] / counts[index].clip(min=1e-9))
        return weights
