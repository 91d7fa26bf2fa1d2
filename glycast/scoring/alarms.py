"""Score a forecast as an alarm: the episodes that it catches, and its false alarms a day.

An episode is a low or a high that lasts `EPISODE_MINUTES` or more. An alarm is on while the
forecast is past a threshold, and it catches an episode if it is on shortly before the onset.
Everything is counted at many thresholds, so that one can be chosen afterwards.
"""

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

# What is compared with the threshold: the glucose forecast, `p_low` or `p_high`, or a class label.
Signal = Literal["forecast", "chance", "label"]

EPISODE_MINUTES = 15
EARLY_MINUTES = 15
SNOOZE_MINUTES = 30  # how long an alarm stays silent after it sounded, or after a low or high
EVEN_CHANCE = 0.5
FALSE_ALARMS_PER_DAY = 1
FEWEST_FOLDS = 5  # with fewer, the share caught early gets no 95% interval
_BOOTSTRAP_DRAWS = 2000

# Thresholds run from the least sensitive to the most. They lie closest together where alarms tend
# to reach one false alarm a day. Glucose thresholds are offsets from the exam's limit, in mg/dL.
_GLUCOSE_THRESHOLDS = {
    "low": np.r_[40:60:5, 60:100, 100:141:5] - CONSENSUS.low,
    "high": np.r_[500:300:-50, 300:220:-10, 220:150:-2, 150:119:-5] - CONSENSUS.high,
}
_CHANCE_THRESHOLDS = np.r_[1000:900:-10, 900:200:-25, 200:20:-10, 20:0:-4] / 1000


class Fold(NamedTuple):
    """The counts of one person or, if the run has only one person, of one day.

    Each fold is scored with a threshold that was chosen on the other folds.
    """

    early: Slots  # (thresholds,): episodes caught `EARLY_MINUTES` ahead or more
    false_alarms: Slots  # (thresholds,)
    episodes: int  # the episodes that a perfect forecast of the last step would catch so early
    days: float  # of sensor wear


@dataclass(frozen=True)
class AlarmCurve:
    """An alarm's counts at each threshold. Add two curves to pool their people."""

    signal: Signal
    thresholds: Floats
    at_limit: int  # the index of the threshold that is the limit itself, or a chance of 0.5
    warnings: Slots  # (thresholds, horizon + 1): episodes caught, by steps of warning
    false_alarms: Slots  # (thresholds,)
    episodes: int
    people: int  # how many people had an episode
    days: float  # of sensor wear
    folds: tuple[Fold, ...]

    def __add__(self, other: Self) -> Self:
        counts = ("warnings", "false_alarms", "episodes", "people", "days", "folds")
        return replace(self, **{name: vars(self)[name] + vars(other)[name] for name in counts})

    @property
    def early_episodes(self) -> int:
        """The number of episodes that a perfect forecast of the last step would catch early."""
        return sum(fold.episodes for fold in self.folds)

    def chosen_threshold(self) -> int | None:
        """Return the index of the threshold that is chosen on all folds together.

        The result is None if every threshold gives too many false alarms.
        """
        same_as_most_sensitive = (self.warnings[self.at_limit] == self.warnings[-1]).all()
        catches_all = self.warnings[self.at_limit].sum() == self.episodes > 0
        perfect_at_limit = bool(same_as_most_sensitive and catches_all)
        return self._most_sensitive(self.false_alarms, self.days, perfect_at_limit)

    def held_out(self) -> tuple[int, int] | None:
        """Return the number of episodes caught early, and the number of false alarms.

        Each fold is scored with the threshold that is chosen on the other folds. The result is None
        if fewer than two folds have any wear.
        """
        if sum(fold.days > 0 for fold in self.folds) < 2:
            return None
        early, false, episodes, days = (
            np.sum(each, axis=0) for each in zip(*self.folds, strict=True)
        )
        caught = false_alarms = 0
        for fold in self.folds:
            perfect_at_limit = (early - fold.early)[self.at_limit] == episodes - fold.episodes > 0
            # If every threshold gives too many false alarms, the least sensitive one is scored.
            chosen = (
                self._most_sensitive(false - fold.false_alarms, days - fold.days, perfect_at_limit)
                or 0
            )
            caught += fold.early[chosen]
            false_alarms += fold.false_alarms[chosen]
        return caught, false_alarms

    def early_interval(self, caught: int) -> tuple[float, float] | None:
        """Return the 95% interval of the share caught early, or None if there are too few folds.

        `caught` is the count from `held_out`. The interval is a bootstrap over folds, which chooses
        the threshold again in each draw. It is never narrower than the exact binomial interval,
        which would hold if all episodes were independent.
        """
        folds = [fold for fold in self.folds if fold.days or fold.episodes]
        if len(folds) < FEWEST_FOLDS:
            return None
        weights = _bootstrap_weights(len(folds))
        early, false, episodes, days = (weights @ each for each in zip(*folds, strict=True))
        tolerable = false <= FALSE_ALARMS_PER_DAY * days[:, None]
        chosen = (tolerable * np.arange(len(self.thresholds))).max(axis=1)
        drawn = np.flatnonzero(episodes)
        shares = early[drawn, chosen[drawn]] / episodes[drawn]
        low, high = np.quantile(shares, [SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2])
        least, most = share_interval(caught, self.early_episodes)
        return min(float(low), least), max(float(high), most)

    def _most_sensitive(
        self, false_alarms: Slots, days: float, perfect_at_limit: bool
    ) -> int | None:
        """Return the index of the most sensitive threshold with few enough false alarms, if any.

        An alarm that is already perfect at the limit keeps that threshold, since a more sensitive
        one could only add false alarms.
        """
        tolerable = np.flatnonzero(false_alarms <= FALSE_ALARMS_PER_DAY * days)
        if not days or not len(tolerable):
            return None
        return (
            self.at_limit if perfect_at_limit and self.at_limit in tolerable else int(tolerable[-1])
        )


class AlarmScorer:
    """Scores alarms for lows, or for highs, on one person's exam.

    It finds the episodes once, and `curve` then scores any number of models against them.
    """

    def __init__(self, exam: Exam, side: Side, limits: Limits, spacing: Slots, fold: Slots) -> None:
        """Find the episodes, and the origins at which an alarm would be right or false.

        `spacing` and `fold` have a value for each slot of the timeline: the sensor's usual spacing
        there, and the number of the slot's fold, from 0.
        """
        timeline, origins, last_targets = exam.timeline, exam.origins, exam.targets[:, -1]
        self.side, self.limit, self.origins, self.fold = side, getattr(limits, side), origins, fold
        self.snooze = snooze = timeline.slots_in(SNOOZE_MINUTES)
        past_limit, measured = beyond(timeline.glucose, side, limits), timeline.measured
        slots = np.flatnonzero(measured)
        unbroken = follows_on(slots, spacing[slots])
        worn = np.zeros(len(timeline))
        worn[slots] = minutes_worn(slots, spacing[slots], timeline.interval)

        # During a low or high and just after it the wearer already knows, so the alarm is silent.
        armed = measured[origins] & ~_any_between(past_limit, origins - snooze + 1, origins)
        judged = measured[origins] & ~np.isnan(last_targets)
        crosses_soon = _any_between(past_limit, origins + 1, origins + exam.horizon)
        self.alarm_is_false = armed & judged & ~crosses_soon
        self.on_limit = snap(last_targets, self.limit) == self.limit
        minutes = np.bincount(fold[origins[judged]], worn[origins[judged]], fold.max() + 1)
        self.days = minutes / MINUTES_PER_DAY

        first, last = _episodes(past_limit[slots], unbroken, worn[slots])
        row_at = np.full(len(timeline), -1)
        row_at[origins[armed]] = np.flatnonzero(armed)
        ahead = np.arange(exam.horizon, 0, -1)
        before = slots[first, None] - ahead
        previous_end = np.append(-1, slots[last])[:-1, None]
        rows_before = np.where(before > previous_end, row_at[np.maximum(before, 0)], -1)
        counted = unbroken[first] & (rows_before >= 0).any(axis=1)
        # (episodes, horizon): the rows of the origins from `horizon` steps to 1 step before onset.
        # A row is -1 where no alarm could have sounded.
        self.rows_before, self.onsets = rows_before[counted], slots[first[counted]]
        # At these of those origins, a perfect forecast of the last step would be past the limit.
        last_is_past = beyond(last_targets, side, limits)
        self.foreseeable = (self.rows_before >= 0) & last_is_past[self.rows_before]
        self.early = ahead * timeline.interval >= EARLY_MINUTES

    def curve(self, signal: Signal, values: Floats, last_only: bool = False) -> AlarmCurve:
        """Count one model's caught episodes and false alarms at every threshold.

        `values` is (origins, steps), and the alarm is on when any step is past the threshold. Set
        `last_only` if the model forecasts only the last step. Episodes that this step could never
        reveal are then left out.
        """
        if signal == "forecast":
            thresholds, default = self.limit + _GLUCOSE_THRESHOLDS[self.side], self.limit
        else:
            thresholds = _CHANCE_THRESHOLDS if signal == "chance" else np.array([EVEN_CHANCE])
            default = EVEN_CHANCE
        sign = -1 if (signal, self.side) == ("forecast", "low") else 1
        risk, levels = (sign * values).max(axis=1), sign * thresholds
        if signal == "forecast":
            risk = sign * snap(sign * risk, self.limit)

        risk_before = np.where(self.rows_before >= 0, risk[self.rows_before], -np.inf)
        on = risk_before > levels[:, None, None]  # (thresholds, episodes, horizon)
        counted = self.foreseeable.any(axis=1) if last_only else np.ones(len(self.onsets), bool)
        horizon = len(self.early)
        by_then = np.logical_or.accumulate(on[:, counted], axis=2).sum(axis=1)
        warnings = np.zeros((len(levels), horizon + 1), int)
        warnings[:, :0:-1] = np.diff(by_then, prepend=0)

        # A class includes its border, so a label is right about a reading on the limit.
        false_alarms = self._false_alarms(risk, levels, excuse_limit=signal == "label")
        in_fold = self.fold[self.onsets, None] == np.arange(len(self.days))
        in_fold &= self.foreseeable[:, self.early].any(axis=1, keepdims=True)
        early = on[..., self.early].any(axis=2).astype(np.int32) @ in_fold
        folds = map(Fold, early.T, false_alarms.T, in_fold.sum(axis=0), self.days)
        return AlarmCurve(
            signal,
            thresholds,
            at_limit=int(np.flatnonzero(thresholds == default)[0]),
            warnings=warnings,
            false_alarms=false_alarms.sum(axis=1),
            episodes=int(counted.sum()),
            people=int(counted.any()),
            days=float(self.days.sum()),
            folds=tuple(folds),
        )

    def _false_alarms(self, risk: Floats, levels: Floats, excuse_limit: bool) -> Slots:
        """Return the number of false alarms as (thresholds, folds).

        With `excuse_limit`, an alarm is not false if the last target is exactly on the limit.
        """
        rows = self.alarm_is_false & ~self.on_limit if excuse_limit else self.alarm_is_false
        slots, risk = self.origins[rows], risk[rows]
        sounded = [thin(slots[risk > level], self.snooze - 1) for level in levels]
        if len(self.days) == 1:
            return np.array([[len(each)] for each in sounded])
        return np.array([np.bincount(self.fold[each], None, len(self.days)) for each in sounded])


@lru_cache(maxsize=1)
def _bootstrap_weights(folds: int) -> Floats:
    """Return how often each draw takes each fold, as (draws, folds). All models share the draws."""
    # A plain bootstrap understates the variance of a small sample. Drawing n - 1 of n corrects it.
    rng = np.random.default_rng(0)
    return 1.0 * rng.multinomial(folds - 1, np.ones(folds) / folds, _BOOTSTRAP_DRAWS)


def _any_between(flags: Mask, first: Slots, last: Slots) -> Mask:
    """Say for each pair of `first` and `last` whether a flag is set between them, ends included."""
    before = np.append(0, flags.cumsum())
    return before[np.minimum(last + 1, len(flags))] > before[np.clip(first, 0, len(flags))]


def _episodes(past_limit: Mask, unbroken: Mask, minutes: Floats) -> tuple[Slots, Slots]:
    """Return the index of each episode's first reading, and that of its last.

    Each argument has a value per reading. `unbroken` says that no gap comes before the reading, and
    `minutes` is the time that it stands for.
    """
    continues = past_limit & unbroken & np.roll(past_limit, 1)
    first = np.flatnonzero(past_limit & ~continues)
    last = np.flatnonzero(past_limit & ~np.roll(continues, -1))
    elapsed = np.append(0, minutes.cumsum())
    lasting = elapsed[last + 1] - elapsed[first] >= EPISODE_MINUTES
    return first[lasting], last[lasting]
