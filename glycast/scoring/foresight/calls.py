"""Find chances and labels that know whether a later reading is past a limit.

A chance or a label makes a call: yes, the reading will be past the limit, or no, it will not. A
call is bold if the linear fit and the model's own glucose forecast both make it unlikely. An honest
model's bold calls are often wrong. Those of a model that has seen the reading are not.
"""

from dataclasses import dataclass

import numpy as np

from glycast.forecasts import Side
from glycast.scoring.foresight.common import Baselines, LeakSign, excess_share
from glycast.timeline.series import Floats, Mask

_UNLIKELY = 1 / 3  # an outcome is unlikely if it follows a similar forecast less often than this
# Forecasts are binned by how far past the limit they are, in mean errors of the linear fit.
_MARGINS = np.linspace(-3.5, 4, 16)
# A chance counts as a call once it reaches a cutoff. Several cutoffs are tried, so that a copy is
# found even if it was shifted or scaled.
_CUTOFFS = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])
_STANDARD_ERRORS = 3  # by which right bold calls must outnumber wrong ones
# An honest model's right bold calls, minus its wrong ones, are at most this share of the surprises.
_HONEST_FORETOLD = 0.35
# An honest model avoids at most this share of the simple forecasts' wrong rows. The rule applies
# only if there are enough of those rows, and enough surprises.
_HONEST_ERROR_REDUCTION = 0.6
_FEWEST_WRONG, _FEWEST_SURPRISES = 15, 3


@dataclass(frozen=True)
class Question:
    """What a column predicts: that the reading at a step, or any up to it, is past a limit."""

    side: Side
    limit: float
    past_limit: Mask  # (origins, horizon): whether each target is past the limit
    up_to_step: bool = False


class Calls:
    """Counts the right and the wrong calls that a column makes about one question."""

    description = "is too often right about lows or highs that earlier readings gave no sign of"

    def __init__(self, baselines: Baselines, question: Question) -> None:
        self._baselines, self._question, scored = baselines, question, baselines.scored
        self._happened = self._highest_so_far(question.past_limit & scored).astype(bool)
        misses = np.where(scored, np.abs(baselines.exam.targets - baselines.linear), 0)
        self._usual_miss = (misses.sum(axis=0) / scored.sum(axis=0).clip(min=1)).clip(min=1)
        self._linear_rate = self._rate_after(baselines.linear)
        self._starts = np.unique(baselines.occasion, return_index=True)[1]

    def measure(self, chances: Floats, point: Floats | None) -> Floats:
        """Return the counts of calls, as (8, cutoffs, 1 + steps).

        On the last axis, all steps together come first, and then each step. The eight counts are:

        - 0 to 2: the occasions on which a bold yes was right, was wrong, and would have been right;
        - 3 to 5: the same for a bold no;
        - 6: the rows that this column gets wrong;
        - 7: the rows that the better of the simple forecasts gets wrong.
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
                [wrong_rows(chances >= cutoff) for cutoff in _CUTOFFS],
                [simple for _ in _CUTOFFS],
            ],
            float,
        )

    @staticmethod
    def judge(counts: Floats) -> LeakSign | None:
        """Return the sign of a leak in counts from `measure`, or None if there is none."""
        yes, no, (wrong_rows, simple_wrong_rows) = np.split(counts, [3, 6])
        right, wrong, surprises = np.stack([yes, no, yes + no], axis=1)
        excess = excess_share(right, wrong, 0.5)
        # A model that reads the meal log can honestly be sure of a few surprises.
        excess = np.where(right - wrong > _HONEST_FORETOLD * surprises, excess, 0).max(axis=0)
        far_fewer_errors = wrong_rows < (1 - _HONEST_ERROR_REDUCTION) * simple_wrong_rows
        # One lucky call can get all the rows of a single long low right, so require several.
        far_fewer_errors &= (simple_wrong_rows >= _FEWEST_WRONG) & (
            surprises[-1] >= _FEWEST_SURPRISES
        )
        suspect = (excess > _STANDARD_ERRORS) | far_fewer_errors
        if not suspect.any():
            return None
        step = np.where(suspect, excess, -np.inf).max(axis=0).argmax()
        return LeakSign(float(excess.max()), int(step) or None)

    def _occasions(self, confidence: Floats) -> Floats:
        """Count the occasions with a call at each cutoff: at any step, and then at each step."""
        highest = np.maximum.reduceat(confidence, self._starts)
        return (np.c_[highest.max(axis=1), highest] >= _CUTOFFS[:, None, None]).sum(axis=1)

    def _rate_after(self, forecast: Floats) -> Floats:
        """Return, for each row, how often the outcome followed a similar forecast at that step."""
        question, scored = self._question, self._baselines.scored
        beyond = (forecast - question.limit) * (-1 if question.side == "low" else 1)
        margin = np.nan_to_num(self._highest_so_far(beyond / self._usual_miss))
        place = np.searchsorted(_MARGINS, margin, side="right")
        group = place * scored.shape[1] + np.arange(scored.shape[1])
        times, rows = (
            np.bincount(group.ravel(), (each & scored).ravel()) for each in (self._happened, scored)
        )
        return (times / rows.clip(min=1))[group]

    def _highest_so_far(self, values: np.ndarray) -> np.ndarray:
        """Return the running maximum over steps if the question is about any step so far."""
        return np.fmax.accumulate(values, axis=1) if self._question.up_to_step else values
