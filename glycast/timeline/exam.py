"""What is asked of every model, and what a model may learn from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glycast.timeline.sampling import describe_sampling, sampled
from glycast.timeline.series import Floats, Mask, Slots, Timeline

WARM_UP_MINUTES = 60
MIN_TRAINING_TARGETS = 50
_LEAST_ANSWERED = 0.15
_LEAD_TOLERANCE = 0.05
_ENOUGH_TARGETS = 200


class UnscorableError(Exception):
    """This person cannot sit the exam; the message is the reason."""


@dataclass(frozen=True)
class Examples:
    """Origins to learn from. The timeline ends where a model must stop looking."""

    timeline: Timeline
    origins: Slots
    horizon: int

    @classmethod
    def of(cls, timeline: Timeline, horizon: int) -> Self:
        """Every reading of the timeline that has a measured target in it."""
        readings = np.flatnonzero(timeline.measured)
        answered = ~np.isnan(timeline.targets(readings, horizon)).all(axis=1)
        return cls(timeline, readings[answered], horizon)

    @cached_property
    def targets(self) -> Floats:
        """(origins, horizon) in mg/dL, NaN where not measured: mask these in every loss."""
        return self.timeline.targets(self.origins, self.horizon)

    def split(self, validation_share: float) -> tuple["Examples", "Examples"]:
        """Earlier and later examples. The earlier ones' targets end before the later ones start."""
        later = self.origins[-max(1, round(len(self.origins) * validation_share)) :]
        earlier = Examples.of(self.timeline.cut(0, int(later[0])), self.horizon)
        allowed = earlier.origins[np.isin(earlier.origins, self.origins)]
        return (
            Examples(earlier.timeline, allowed, self.horizon),
            Examples(self.timeline, later, self.horizon),
        )


@dataclass(frozen=True)
class Exam:
    """One person's questions. Models get the timeline and the origins, never this object."""

    timeline: Timeline
    origins: Slots
    targets: Floats  # (origins, horizon) in mg/dL, NaN where a row does not count
    training_origins: Slots

    @property
    def person(self) -> str:
        return self.timeline.person

    @property
    def horizon(self) -> int:
        return int(self.targets.shape[1])

    @property
    def training(self) -> Examples:
        past = self.timeline.cut(0, self.timeline.test_start)
        return Examples(past, self.training_origins, self.horizon)


def set_exam(
    timeline: Timeline,
    horizon: int,
    origins: str = "measured",
    every: int = 1,
    at: str | None = None,
) -> Exam:
    """Apply the rules of the exam. The last three arguments are the settings under `exam`."""
    opens = timeline.test_start + -(-WARM_UP_MINUTES // timeline.interval)
    if origins == "measured":
        asked = opens + np.flatnonzero(timeline.measured[opens:])
    else:
        asked = np.arange(max(opens - horizon, timeline.test_start), len(timeline))
    # Where the source's clock repeats an hour, a stamp names its first moment only.
    asked = np.sort(asked[np.unique(timeline.time[asked], return_index=True)[1]])
    targets = timeline.targets(asked, horizon)
    targets[asked[:, None] + np.arange(1, horizon + 1) < opens] = np.nan
    if origins == "all":
        counts = ~np.isnan(targets).all(axis=1)
        asked, targets = asked[counts], targets[counts]

    training = Examples.of(timeline.cut(0, timeline.test_start), horizon)
    exam = Exam(timeline, asked, targets, training.origins)
    if reason := _why_unscorable(exam, training):
        raise UnscorableError(reason + _spacing_hint(timeline))
    if not (sampling := describe_sampling(every, at)):
        return exam
    kept = sampled(timeline, asked, every, at)
    if not np.isfinite(targets[kept, -1])[timeline.measured[asked[kept]]].any():
        raise UnscorableError(
            f"too little data: {sampling}, no reading has another "
            f"{horizon * timeline.interval} minutes later"
        )
    return Exam(timeline, asked[kept], targets[kept], training.origins)


def steps_with_targets(counts: Floats) -> Mask:
    """Which steps have more than a few stray targets, given their (..., horizon) numbers.

    A 15-minute sensor on a 5-minute grid leaves two steps in three with next to none.
    """
    most = counts.max(axis=-1, keepdims=True)
    return (counts > 0) & (counts >= np.clip(_ENOUGH_TARGETS, most / 20, most / 2))


def _why_unscorable(exam: Exam, training: Examples) -> str | None:
    timeline, minutes = exam.timeline, exam.horizon * exam.timeline.interval
    pairs = training.origins[np.isfinite(training.targets[:, -1])]
    if len(pairs) < MIN_TRAINING_TARGETS:
        return (
            f"too little data: {len(pairs)} pairs of readings {minutes} minutes apart in the "
            f"training period, and {MIN_TRAINING_TARGETS} are needed"
        )
    if np.isnan(exam.targets[:, -1]).all():
        return (
            f"too little data: no pair of readings {minutes} minutes apart after the first "
            f"{WARM_UP_MINUTES} minutes of the test period"
        )
    # Otherwise the score would rest on a few scans that fell between a slow sensor's readings.
    if np.isfinite(exam.targets[:, -1]).mean() < _LEAST_ANSWERED:
        return f"few readings have another {minutes} minutes later"
    apart = (timeline.time[pairs + exam.horizon] - timeline.time[pairs]) / np.timedelta64(1, "m")
    real = np.clip(apart, minutes / 2, minutes * 2).mean()  # a clock change is no measure
    if abs(real / minutes - 1) > _LEAD_TOLERANCE:
        return f"readings that do not fit the grid: {minutes} minutes ahead would be {real:.1f}"
    return None


def _spacing_hint(timeline: Timeline) -> str:
    steps = np.diff(timeline.time[timeline.measured]) / np.timedelta64(1, "m")
    if len(steps) == 0 or (spacing := round(np.median(steps))) == timeline.interval:
        return ""
    return f"; readings are {spacing} minutes apart and `interval` is {timeline.interval}"
