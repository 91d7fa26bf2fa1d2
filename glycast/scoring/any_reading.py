"""Score `p_any_low` and `p_any_high`: the chance of a low or high at any step up to the last."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glycast.forecasts import Side, beyond
from glycast.scoring.accuracy import ratio
from glycast.settings import Limits
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats, Mask, Slots

LEAST_MEASURED_PERCENT = 80
# Chances are ranked in bins of their log odds, so that memory does not grow with the data.
_EDGES = 1 / (1 + np.exp(-np.linspace(-16, 16, 16_000)))


@dataclass(frozen=True)
class ChanceSums:
    """The sums from which a chance's Brier score and AUC follow. Add two to pool their people."""

    # (2, bins): the origins in each bin of chance. Row 0 has those with no low or high after them.
    counts: Slots
    squared_errors: float
    people: int

    @classmethod
    def of(cls, happened: Mask, chances: Floats) -> Self:
        bins = np.searchsorted(_EDGES, chances)
        counts = [np.bincount(bins[rows], None, len(_EDGES) + 1) for rows in (~happened, happened)]
        return cls(np.stack(counts), float(np.sum((chances - happened) ** 2)), int(len(bins) > 0))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(ours + vars(other)[name] for name, ours in vars(self).items()))

    @property
    def brier(self) -> float:
        return ratio(self.squared_errors, self.counts.sum())

    @property
    def auc(self) -> float:
        """The area under the ROC curve. Two chances in the same bin count as half right."""
        negatives, positives = self.counts.astype(float)
        ranked_rightly = positives @ (negatives.cumsum() - negatives / 2)
        return ratio(ranked_rightly, positives.sum() * negatives.sum())


def known_outcomes(exam: Exam, side: Side, limits: Limits, spacing: Slots) -> tuple[Mask, Mask]:
    """Return which origins are scored and, for those, whether a later reading was past the limit.

    An origin is scored if its own reading is not past the limit, and if most of the readings that
    the sensor should have made up to the last step exist. The second rule also applies where a low
    was seen. Otherwise lows would seem more common than they are.

    `spacing` is the sensor's usual spacing at each slot.
    """
    timeline = exam.timeline
    expected = np.maximum(exam.horizon // spacing[exam.origins], 1)
    measured = np.isfinite(exam.targets).sum(axis=1)
    scored = timeline.measured[exam.origins] & (100 * measured >= LEAST_MEASURED_PERCENT * expected)
    scored &= ~beyond(timeline.glucose[exam.origins], side, limits)
    return scored, beyond(exam.targets[scored], side, limits).sum(axis=1) > 0
