"""Finds chances and labels that know whether a later reading is past a limit.

A call is bold if the linear fit and the model's own forecast both make it unlikely. An honest
model's bold calls are often wrong, and a copy's are not.
"""

from dataclasses import dataclass

import numpy as np

from glycast.forecasts import Side
from glycast.scoring.foresight.common import Baselines, Sign, excess_share
from glycast.timeline.series import Floats, Mask

_UNLIKELY = 1 / 3
# Forecasts are grouped by how far past the limit they are, in the linear fit's usual misses.
_MARGINS = np.linspace(-3.5, 4, 16)
# A chance makes a call from each of these up, so that a shifted or scaled copy makes calls too.
_CUTS = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])
_STANDARD_ERRORS = 3  # by which right bold calls must outnumber wrong ones
_HONEST_FORETOLD = 0.35  # of the surprises, after taking off the wrong calls
_HONEST_MENDING, _FEWEST_WRONG, _FEWEST_SURPRISES = 0.6, 15, 3


@dataclass(frozen=True)
class Question:
    """Whether the reading at a step, or else any reading up to that step, is past a limit."""

    side: Side
    limit: float
    past_limit: Mask  # (origins, horizon): the truth about each single reading
    up_to_step: bool = False


class Calls:
    """Counts the right and the wrong calls that a column makes about one question."""

    found = "is too often right about lows or highs that nothing earlier foretold"

    def __init__(self, baselines: Baselines, question: Question) -> None:
        self._baselines, self._question, scored = baselines, question, baselines.scored
        self._happened = self._so_far(question.past_limit & scored).astype(bool)
        misses = np.where(scored, np.abs(baselines.exam.targets - baselines.linear), 0)
        self._usual_miss = (misses.sum(axis=0) / scored.sum(axis=0).clip(min=1)).clip(min=1)
        self._linear_rate = self._rate_after(baselines.linear)
        self._starts = np.unique(baselines.occasion, return_index=True)[1]

    def measure(self, chances: Floats, point: Floats | None) -> Floats:
        """Return eight counts for each cut, over all steps and then at each step.

        For a bold yes, they are the occasions on which it was right, on which it was wrong, and on
        which it would have been right. The same three follow for a bold no. The last two are the
        rows that this column gets wrong, and that the better of the simple forecasts gets wrong.
        """
        chances, rates = self._baselines.at_every_step(chances), [self._linear_rate]
        if point is not None:
            rates.append(self._rate_after(self._baselines.at_every_step(point)))
        rows, happened = self._baselines.scored & ~np.isnan(chances), self._happened
        yes_is_bold = rows & (np.max(rates, axis=0) < _UNLIKELY)
        no_is_bold = rows & (np.min(rates, axis=0) > 1 - _UNLIKELY)

        def bold_calls(confidence: Floats, is_bold: Mask, is_right: Mask) -> list[Floats]:
            return [
                self._occasions(np.where(is_bold & is_right, confidence, 0)),
                self._occasions(np.where(is_bold & ~is_right, confidence, 0)),
                self._occasions(1.0 * (is_bold & is_right)),
            ]

        def wrong_rows(called: Mask) -> Floats:
            wrong = ((called != happened) & rows).sum(axis=0)
            return np.append(wrong.sum(), wrong)

        simple = min((wrong_rows(rate > 0.5) for rate in rates), key=sum)
        return np.array(
            [
                *bold_calls(chances, yes_is_bold, happened),
                *(each[::-1] for each in bold_calls(1 - chances, no_is_bold, ~happened)),
                [wrong_rows(chances >= cut) for cut in _CUTS],
                [simple for _ in _CUTS],
            ],
            float,
        )

    @staticmethod
    def judge(counts: Floats) -> Sign | None:
        yes, no, (wrong_rows, simple_wrong_rows) = np.split(counts, [3, 6])
        right, wrong, surprises = np.stack([yes, no, yes + no], axis=1)
        excess = excess_share(right, wrong, 0.5)
        # A model that is told of meals is honestly sure of a few surprises.
        excess = np.where(right - wrong > _HONEST_FORETOLD * surprises, excess, 0).max(axis=0)
        mends = wrong_rows < (1 - _HONEST_MENDING) * simple_wrong_rows
        # One lucky call can mend all the rows of a single long low.
        mends &= (simple_wrong_rows >= _FEWEST_WRONG) & (surprises[-1] >= _FEWEST_SURPRISES)
        suspect = (excess > _STANDARD_ERRORS) | mends
        if not suspect.any():
            return None
        step = np.where(suspect, excess, -np.inf).max(axis=0).argmax()
        return Sign(float(excess.max()), int(step) or None)

    def _occasions(self, confidence: Floats) -> Floats:
        """Count the occasions with a call at each cut: at any step, and then at each step."""
        highest = np.maximum.reduceat(confidence, self._starts)
        return (np.c_[highest.max(axis=1), highest] >= _CUTS[:, None, None]).sum(axis=1)

    def _rate_after(self, forecast: Floats) -> Floats:
        """Return how often it happened at each step, among rows with about this forecast."""
        question, scored = self._question, self._baselines.scored
        beyond = (forecast - question.limit) * (-1 if question.side == "low" else 1)
        margin = np.nan_to_num(self._so_far(beyond / self._usual_miss))
        place = np.searchsorted(_MARGINS, margin, side="right")
        group = place * scored.shape[1] + np.arange(scored.shape[1])
        times, rows = (
            np.bincount(group.ravel(), (each & scored).ravel()) for each in (self._happened, scored)
        )
        return (times / rows.clip(min=1))[group]

    def _so_far(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.accumulate(values, axis=1) if self._question.up_to_step else values
