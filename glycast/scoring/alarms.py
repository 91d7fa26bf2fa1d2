"""Alarms as a wearer meets them: episodes caught before onset, against false alarms a day."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple, Self

import numpy as np

from glycast.forecasts import CONSENSUS, Side, beyond, snap
from glycast.scoring.intervals import SIGNIFICANCE, share_interval
from glycast.scoring.wear import follows_on, minutes_worn, thin
from glycast.settings import Limits
from glycast.timeline.exam import Exam
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, Slots

Signal = Literal["forecast", "chance", "label"]

EPISODE_MINUTES = 15
EARLY_MINUTES = 15
SNOOZE_MINUTES = 30
EVEN_CHANCE = 0.5
FALSE_ALARMS_PER_DAY = 1
FEWEST_FOLDS = 5  # for an interval
_DRAWS = 2000

# From the quietest alarm to the loudest, and finest where one false alarm a day tends to fall.
# Those of glucose move with the limit.
_GLUCOSE_THRESHOLDS = {
    "low": np.r_[40:60:5, 60:100, 100:141:5] - CONSENSUS.low,
    "high": np.r_[500:300:-50, 300:220:-10, 220:150:-2, 150:119:-5] - CONSENSUS.high,
}
_CHANCE_THRESHOLDS = np.r_[1000:900:-10, 900:200:-25, 200:20:-10, 20:0:-4] / 1000


class Fold(NamedTuple):
    """What is held out while a threshold is chosen: a person or, with one person, a day."""

    early: Slots  # (thresholds,): episodes caught `EARLY_MINUTES` ahead or more
    false_alarms: Slots  # (thresholds,)
    episodes: int  # those that a right answer would catch so early
    days: float


@dataclass(frozen=True)
class AlarmCurve:
    """Counts at each threshold. Curves of different people add up."""

    signal: Signal
    thresholds: Floats
    at_limit: int  # the index of the threshold that needs no choice: the limit, or an even chance
    warnings: Slots  # (thresholds, horizon + 1): episodes caught, by steps of warning
    false_alarms: Slots  # (thresholds,)
    episodes: int
    people: int  # those with an episode
    days: float
    folds: tuple[Fold, ...]

    def __add__(self, other: Self) -> Self:
        counts = ("warnings", "false_alarms", "episodes", "people", "days", "folds")
        return replace(self, **{name: vars(self)[name] + vars(other)[name] for name in counts})

    @property
    def early_episodes(self) -> int:
        return sum(fold.episodes for fold in self.folds)

    def setting(self) -> int | None:
        """The index of the threshold that suits all of this data, if any is bearable."""
        gains_nothing = (self.warnings[self.at_limit] == self.warnings[-1]).all()
        flawless = gains_nothing and self.warnings[self.at_limit].sum() == self.episodes > 0
        return self._most_sensitive(self.false_alarms, self.days, bool(flawless))

    def held_out(self) -> tuple[int, int] | None:
        """Episodes caught early, and false alarms, with each fold's threshold set on the others."""
        if sum(fold.days > 0 for fold in self.folds) < 2:
            return None
        early, false, episodes, days = (
            np.sum(each, axis=0) for each in zip(*self.folds, strict=True)
        )
        caught = false_alarms = 0
        for fold in self.folds:
            flawless = (early - fold.early)[self.at_limit] == episodes - fold.episodes > 0
            # Where none is bearable, the quietest shows what the alarm costs.
            chosen = (
                self._most_sensitive(false - fold.false_alarms, days - fold.days, flawless) or 0
            )
            caught += fold.early[chosen]
            false_alarms += fold.false_alarms[chosen]
        return caught, false_alarms

    def early_interval(self, caught: int) -> tuple[float, float] | None:
        """Return the 95% interval of the share that `held_out` caught, given enough folds.

        It is a bootstrap over folds that sets the threshold anew in each draw, and it is never
        narrower than if all episodes were independent.
        """
        folds = [fold for fold in self.folds if fold.days or fold.episodes]
        if len(folds) < FEWEST_FOLDS:
            return None
        weights = _bootstrap_weights(len(folds))
        early, false, episodes, days = (weights @ each for each in zip(*folds, strict=True))
        bearable = false <= FALSE_ALARMS_PER_DAY * days[:, None]
        chosen = (bearable * np.arange(len(self.thresholds))).max(axis=1)
        drawn = np.flatnonzero(episodes)
        shares = early[drawn, chosen[drawn]] / episodes[drawn]
        low, high = np.quantile(shares, [SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2])
        least, most = share_interval(caught, self.early_episodes)
        return min(float(low), least), max(float(high), most)

    def _most_sensitive(self, false_alarms: Slots, days: float, flawless: bool) -> int | None:
        """An alarm that is `flawless` at the limit stays there: louder would only add noise."""
        bearable = np.flatnonzero(false_alarms <= FALSE_ALARMS_PER_DAY * days)
        if not days or not len(bearable):
            return None
        return self.at_limit if flawless and self.at_limit in bearable else int(bearable[-1])


class Watch:
    """What an alarm for one side has to do in one person's exam, whatever the model."""

    def __init__(self, exam: Exam, side: Side, limits: Limits, spacing: Slots, fold: Slots) -> None:
        """For each slot, `spacing` is the sensor's usual one and `fold` is its fold, from 0."""
        timeline, origins, last_targets = exam.timeline, exam.origins, exam.targets[:, -1]
        self.side, self.limit, self.origins, self.fold = side, getattr(limits, side), origins, fold
        self.snooze = snooze = timeline.slots_in(SNOOZE_MINUTES)
        out, measured = beyond(timeline.glucose, side, limits), timeline.measured
        slots = np.flatnonzero(measured)
        unbroken = follows_on(slots, spacing[slots])
        worn = np.zeros(len(timeline))
        worn[slots] = minutes_worn(slots, spacing[slots], timeline.interval)

        # During a low and just after it, the wearer knows already: nothing to catch, nothing false.
        armed = measured[origins] & ~_any_between(out, origins - snooze + 1, origins)
        judged = measured[origins] & ~np.isnan(last_targets)
        # The origins at which an alarm would be false.
        self.calm = armed & judged & ~_any_between(out, origins + 1, origins + exam.horizon)
        self.on_limit = snap(last_targets, self.limit) == self.limit
        minutes = np.bincount(fold[origins[judged]], worn[origins[judged]], fold.max() + 1)
        self.days = minutes / MINUTES_PER_DAY

        first, last = _episodes(out[slots], unbroken, worn[slots])
        row_at = np.full(len(timeline), -1)
        row_at[origins[armed]] = np.flatnonzero(armed)
        ahead = np.arange(exam.horizon, 0, -1)
        before = slots[first, None] - ahead
        previous_end = np.append(-1, slots[last])[:-1, None]
        chances = np.where(before > previous_end, row_at[np.maximum(before, 0)], -1)
        counted = unbroken[first] & (chances >= 0).any(axis=1)
        # (episodes, horizon): the rows of the origins `horizon` to 1 steps before onset, or -1.
        self.chances, self.onsets = chances[counted], slots[first[counted]]
        # Of those, the ones at which the last step alone can tell.
        self.telling = (self.chances >= 0) & beyond(last_targets, side, limits)[self.chances]
        self.early = ahead * timeline.interval >= EARLY_MINUTES

    def curve(self, signal: Signal, values: Floats, last_only: bool = False) -> AlarmCurve:
        """`values` is (origins, steps): the alarm is on when any step is past the threshold."""
        if signal == "forecast":
            thresholds, plain = self.limit + _GLUCOSE_THRESHOLDS[self.side], self.limit
        else:
            thresholds = _CHANCE_THRESHOLDS if signal == "chance" else np.array([EVEN_CHANCE])
            plain = EVEN_CHANCE
        sign = -1 if (signal, self.side) == ("forecast", "low") else 1
        risk, levels = (sign * values).max(axis=1), sign * thresholds
        if signal == "forecast":
            risk = sign * snap(sign * risk, self.limit)

        # (thresholds, episodes, horizon)
        on = np.where(self.chances >= 0, risk[self.chances], -np.inf) > levels[:, None, None]
        counted = self.telling.any(axis=1) if last_only else np.ones(len(self.chances), bool)
        horizon = len(self.early)
        by_then = np.logical_or.accumulate(on[:, counted], axis=2).sum(axis=1)
        warnings = np.zeros((len(levels), horizon + 1), int)
        warnings[:, :0:-1] = np.diff(by_then, prepend=0)

        # A class includes its border, so a label is right about a reading on the limit.
        false_alarms = self._false_alarms(risk, levels, excuse_limit=signal == "label")
        in_fold = self.fold[self.onsets, None] == np.arange(len(self.days))
        in_fold &= self.telling[:, self.early].any(axis=1, keepdims=True)
        early = on[..., self.early].any(axis=2).astype(np.int32) @ in_fold
        folds = map(Fold, early.T, false_alarms.T, in_fold.sum(axis=0), self.days)
        return AlarmCurve(
            signal,
            thresholds,
            at_limit=int(np.flatnonzero(thresholds == plain)[0]),
            warnings=warnings,
            false_alarms=false_alarms.sum(axis=1),
            episodes=int(counted.sum()),
            people=int(counted.any()),
            days=float(self.days.sum()),
            folds=tuple(folds),
        )

    def _false_alarms(self, risk: Floats, levels: Floats, excuse_limit: bool) -> Slots:
        """(thresholds, folds)"""
        calm = self.calm & ~self.on_limit if excuse_limit else self.calm
        slots, risk = self.origins[calm], risk[calm]
        sounded = [thin(slots[risk > level], self.snooze - 1) for level in levels]
        if len(self.days) == 1:
            return np.array([[len(each)] for each in sounded])
        return np.array([np.bincount(self.fold[each], None, len(self.days)) for each in sounded])


@lru_cache(maxsize=1)
def _bootstrap_weights(folds: int) -> Floats:
    """Return (draws, folds): how often each is drawn. Every model meets the same draws."""
    # Drawing n - 1 of n undoes the bootstrap's understatement of a small n's variance.
    return 1.0 * np.random.default_rng(0).multinomial(folds - 1, np.ones(folds) / folds, _DRAWS)


def _any_between(flags: Mask, first: Slots, last: Slots) -> Mask:
    before = np.append(0, flags.cumsum())
    return before[np.minimum(last + 1, len(flags))] > before[np.clip(first, 0, len(flags))]


def _episodes(out: Mask, unbroken: Mask, minutes: Floats) -> tuple[Slots, Slots]:
    """The first and last reading of each unbroken run out of range that lasts long enough."""
    continues = out & unbroken & np.roll(out, 1)
    first = np.flatnonzero(out & ~continues)
    last = np.flatnonzero(out & ~np.roll(continues, -1))
    elapsed = np.append(0, minutes.cumsum())
    lasting = elapsed[last + 1] - elapsed[first] >= EPISODE_MINUTES
    return first[lasting], last[lasting]
