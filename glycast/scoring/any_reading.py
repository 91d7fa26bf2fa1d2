"""Scores of `p_any_low` and `p_any_high`: the chance of any such reading up to the last step."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glycast.forecasts import Side, beyond
from glycast.scoring.accuracy import ratio
from glycast.settings import Limits
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats, Mask, Slots

LEAST_MEASURED_PERCENT = 80
# Chances are ranked in bins of their log odds, so that memory does not grow with the cohort.
_EDGES = 1 / (1 + np.exp(-np.linspace(-16, 16, 16_000)))


@dataclass(frozen=True)
class ChanceSums:
    """Sums over origins, so that different people's add up."""

    counts: Slots  # (2, bins): origins after which it did not happen, and did, by their chance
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
        """The area under the ROC curve, with a tie as half right."""
        calm, happened = self.counts.astype(float)
        return ratio(happened @ (calm.cumsum() - calm / 2), happened.sum() * calm.sum())


def known_outcomes(exam: Exam, side: Side, limits: Limits, spacing: Slots) -> tuple[Mask, Mask]:
    """Return which origins count and, for those, whether any later reading was past the limit.

    An origin counts if its own reading is not past the limit, and most of the readings that the
    sensor owes up to the last step were measured. That is asked also where a low was seen, or lows
    would seem more common than they are. `spacing` is the sensor's usual one at each slot.
    """
    timeline = exam.timeline
    owed = np.maximum(exam.horizon // spacing[exam.origins], 1)
    measured = np.isfinite(exam.targets).sum(axis=1)
    counts = timeline.measured[exam.origins] & (100 * measured >= LEAST_MEASURED_PERCENT * owed)
    counts &= ~beyond(timeline.glucose[exam.origins], side, limits)
    return counts, beyond(exam.targets[counts], side, limits).sum(axis=1) > 0
