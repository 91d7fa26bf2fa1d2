"""Alarms as a wearer meets them: episodes caught before onset, against false alarms a day."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from glycast.forecasts import HIGH, LOW, Side, beyond, snap
from glycast.scoring.wear import follows_on, minutes_worn, thin
from glycast.timeline.exam import Exam
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, Slots

Signal = Literal["forecast", "chance", "label"]

LIMITS: dict[Side, float] = {"low": LOW, "high": HIGH}
EPISODE_MINUTES = 15
SNOOZE_MINUTES = 30
EVEN_CHANCE = 0.5
FALSE_ALARMS_PER_DAY = 1

# From the quietest alarm to the loudest, and finest where one false alarm a day tends to fall.
_GLUCOSE_THRESHOLDS = {
    "low": np.r_[40:60:5, 60:100, 100:141:5],
    "high": np.r_[500:300:-50, 300:220:-10, 220:150:-2, 150:119:-5],
}
_CHANCE_THRESHOLDS = np.r_[1000:900:-10, 900:200:-25, 200:20:-10, 20:0:-4] / 1000


@dataclass(frozen=True)
class AlarmCurve:
    """Counts at each threshold. Curves of different people add up."""

    signal: Signal
    thresholds: Floats
    warnings: Slots  # (thresholds, horizon + 1): episodes caught, by steps of warning
    false_alarms: Slots  # (thresholds,)
    episodes: int
    people: int  # those with an episode
    days: float

    def __add__(self, other: Self) -> Self:
        counts = ("warnings", "false_alarms", "episodes", "people", "days")
        return replace(self, **{name: vars(self)[name] + vars(other)[name] for name in counts})

    def setting(self) -> int | None:
        """The most sensitive threshold that is bearable, short of noise that gains nothing."""
        bearable = np.flatnonzero(self.false_alarms <= FALSE_ALARMS_PER_DAY * self.days)
        if not self.days or not len(bearable):
            return None
        as_good = bearable[(self.warnings[bearable] == self.warnings[bearable[-1]]).all(axis=1)]
        return int(min(as_good[::-1], key=lambda index: self.false_alarms[index]))


@dataclass(frozen=True)
class Watch:
    """What an alarm for one side has to do in one person's exam, whatever the model."""

    side: Side
    origins: Slots
    chances: Slots  # (episodes, horizon): rows of the origins `horizon` to 1 steps before, or -1
    at_last_step: Mask  # (episodes, horizon): the chances whose last target is itself out of range
    calm: Mask  # origins at which an alarm would be false
    on_limit: Mask  # origins whose last target is the limit itself, which a class includes
    snooze: int
    days: float

    @classmethod
    def of(cls, exam: Exam, side: Side, spacing: Slots) -> Self:
        """`spacing` is the sensor's usual spacing at each slot."""
        timeline, origins = exam.timeline, exam.origins
        snooze = timeline.slots_in(SNOOZE_MINUTES)
        out, measured = beyond(timeline.glucose, side), timeline.measured
        slots = np.flatnonzero(measured)
        unbroken = follows_on(slots, spacing[slots])
        worn = np.zeros(len(timeline))
        worn[slots] = minutes_worn(slots, spacing[slots], timeline.interval)

        # During a low and just after it, the wearer knows already: nothing to catch, nothing false.
        armed = measured[origins] & ~_any_between(out, origins - snooze + 1, origins)
        judged = measured[origins] & ~np.isnan(exam.targets[:, -1])
        calm = armed & judged & ~_any_between(out, origins + 1, origins + exam.horizon)

        first, last = _episodes(out[slots], unbroken, worn[slots])
        row_at = np.full(len(timeline), -1)
        row_at[origins[armed]] = np.flatnonzero(armed)
        before = slots[first, None] - np.arange(exam.horizon, 0, -1)
        previous_end = np.append(-1, slots[last])[:-1, None]
        chances = np.where(before > previous_end, row_at[np.maximum(before, 0)], -1)
        counted = unbroken[first] & (chances >= 0).any(axis=1)
        days = worn[origins[judged]].sum() / MINUTES_PER_DAY
        chances, targets = chances[counted], exam.targets[:, -1]
        at_last_step = (chances >= 0) & beyond(targets, side)[chances]
        on_limit = snap(targets, LIMITS[side]) == LIMITS[side]
        return cls(side, origins, chances, at_last_step, calm, on_limit, snooze, float(days))

    def curve(self, signal: Signal, values: Floats) -> AlarmCurve:
        """`values` is (origins, steps): the alarm is on when any step is past the threshold."""
        thresholds = {
            "forecast": _GLUCOSE_THRESHOLDS[self.side].astype(float),
            "chance": _CHANCE_THRESHOLDS,
            "label": np.array([EVEN_CHANCE]),
        }[signal]
        sign = -1 if (signal, self.side) == ("forecast", "low") else 1
        if signal == "forecast":
            values = snap(values, LIMITS[self.side])
        risk = (sign * values).max(axis=1)
        chances, calm = self.chances, self.calm
        if signal == "label":
            chances, calm = chances[self.at_last_step.any(axis=1)], calm & ~self.on_limit
        episodes, horizon = chances.shape
        risk_before = np.where(chances >= 0, risk[chances], -np.inf)
        calm_slots, calm_risk = self.origins[calm], risk[calm]

        warnings, false_alarms = [], []
        for level in sign * thresholds:
            on = risk_before > level
            steps = horizon - on.argmax(axis=1)[on.any(axis=1)]
            warnings.append(np.bincount(steps, minlength=horizon + 1))
            false_alarms.append(len(thin(calm_slots[calm_risk > level], self.snooze - 1)))
        counts = np.array(warnings), np.array(false_alarms)
        return AlarmCurve(signal, thresholds, *counts, episodes, int(episodes > 0), self.days)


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
