"""The forecasts that every model must make for a person, and the examples to learn from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glycast.timeline.sampling import describe_sampling, sampled
from glycast.timeline.series import Floats, Mask, Slots, Timeline

WARM_UP_MINUTES = 60
MIN_TRAINING_TARGETS = 50
# The share of a person's origins that must have a target at the last step.
_MIN_SHARE_WITH_TARGET = 0.15
# How far the real time to the last step may differ from the horizon, as a share of it.
_LEAD_TOLERANCE = 0.05
_ENOUGH_TARGETS = 200


class UnscorableError(Exception):
    """Raised when a person's data is not enough to score a model. The message gives the reason."""


@dataclass(frozen=True)
class Examples:
    """One person's training data: origins to learn from, and the readings that followed them.

    Parameters
    ----------
    timeline : Timeline
        The part of the person's record that a model may learn from. It holds no test reading.
    origins : numpy.ndarray of int
        Slots of `timeline`, in rising order. Each has a reading, and at least one target.
    horizon : int
        The number of steps after each origin.

    Examples
    --------
    >>> import numpy as np
    >>> from glycast.base import Examples, Timeline
    >>> time = np.datetime64("2024-03-01T08:00:00") + np.arange(8) * np.timedelta64(5, "m")
    >>> glucose = np.array([100, 104, np.nan, 115, 121, 124, 126, 125])
    >>> timeline = Timeline("p1", 5, time, time, glucose, signals={}, test_start=8)
    >>> examples = Examples(timeline, np.array([0, 1, 3, 4, 5, 6]), horizon=2)
    >>> examples.targets.shape
    (6, 2)
    """

    timeline: Timeline
    origins: Slots
    horizon: int

    @classmethod
    def of(cls, timeline: Timeline, horizon: int) -> Self:
        """Make an example of every reading that has at least one target in the timeline.

        Parameters
        ----------
        timeline : Timeline
            The record to learn from. Cut it first, if it holds a test period.
        horizon : int
            The number of steps after each origin.

        Returns
        -------
        Examples
            The examples, in the order of time.

        Examples
        --------
        >>> Examples.of(timeline, horizon=1).origins.tolist()
        [0, 3, 4, 5, 6]
        """
        readings = np.flatnonzero(timeline.measured)
        answered = ~np.isnan(timeline.targets(readings, horizon)).all(axis=1)
        return cls(timeline, readings[answered], horizon)

    @cached_property
    def targets(self) -> Floats:
        """The readings after each origin, as an (origins, horizon) array in mg/dL.

        A target is NaN where there was no reading. Leave those out of every loss.

        Examples
        --------
        >>> examples.targets[:2].tolist()
        [[104.0, nan], [nan, 115.0]]
        """
        return self.timeline.targets(self.origins, self.horizon)

    def split(self, validation_share: float) -> tuple["Examples", "Examples"]:
        """Split the examples in time, to train on the earlier ones and validate on the later.

        Parameters
        ----------
        validation_share : float
            The share of the origins, between 0 and 1, that go into the later part.

        Returns
        -------
        earlier, later : Examples
            The timeline of `earlier` ends before the first origin of `later`, so the two share no
            target. `earlier` may be empty.

        Examples
        --------
        >>> earlier, later = examples.split(1 / 3)
        >>> earlier.origins.tolist(), later.origins.tolist()
        ([0, 1, 3], [5, 6])
        """
        later = self.origins[-max(1, round(len(self.origins) * validation_share)) :]
        earlier = Examples.of(self.timeline.cut(0, int(later[0])), self.horizon)
        allowed = earlier.origins[np.isin(earlier.origins, self.origins)]
        return (
            Examples(earlier.timeline, allowed, self.horizon),
            Examples(self.timeline, later, self.horizon),
        )


@dataclass(frozen=True)
class Exam:
    """The forecasts that are asked for one person, with their targets.

    A model gets the timeline and the origins, but never this object.
    """

    timeline: Timeline
    origins: Slots
    targets: Floats  # (origins, horizon) in mg/dL, NaN where a row is not scored
    training_origins: Slots

    @property
    def person(self) -> str:
        return self.timeline.person

    @property
    def horizon(self) -> int:
        return int(self.targets.shape[1])

    @property
    def training(self) -> Examples:
        """The examples that a model may learn from, on a timeline cut before the test period."""
        past = self.timeline.cut(0, self.timeline.test_start)
        return Examples(past, self.training_origins, self.horizon)


def set_exam(
    timeline: Timeline,
    horizon: int,
    origins: str = "measured",
    every: int = 1,
    at: str | None = None,
) -> Exam:
    """Choose a person's origins and targets, or raise `UnscorableError` if there are too few.

    `origins`, `every` and `at` are the settings of those names under `exam`.
    """
    first_scored = timeline.test_start + -(-WARM_UP_MINUTES // timeline.interval)
    if origins == "measured":
        asked = first_scored + np.flatnonzero(timeline.measured[first_scored:])
    else:
        asked = np.arange(max(first_scored - horizon, timeline.test_start), len(timeline))
    # Where the source's clock repeats an hour, a time is ambiguous: ask only at its first pass.
    asked = np.sort(asked[np.unique(timeline.time[asked], return_index=True)[1]])
    targets = timeline.targets(asked, horizon)
    targets[asked[:, None] + np.arange(1, horizon + 1) < first_scored] = np.nan
    if origins == "all":
        has_target = ~np.isnan(targets).all(axis=1)
        asked, targets = asked[has_target], targets[has_target]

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
    """Return which steps have enough targets to be learnt, given the count at each step.

    `counts` has the shape (..., horizon). For example, a 15-minute sensor on a 5-minute grid leaves
    two steps in three with only a few stray targets.
    """
    most = counts.max(axis=-1, keepdims=True)
    return (counts > 0) & (counts >= np.clip(_ENOUGH_TARGETS, most / 20, most / 2))


def _why_unscorable(exam: Exam, training: Examples) -> str | None:
    """Return the reason why this person cannot be scored, or None if they can."""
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
    if np.isfinite(exam.targets[:, -1]).mean() < _MIN_SHARE_WITH_TARGET:
        return (
            f"too few readings have another {minutes} minutes later: at least "
            f"{_MIN_SHARE_WITH_TARGET:.0%} of those in the test period must"
        )
    apart = (timeline.time[pairs + exam.horizon] - timeline.time[pairs]) / np.timedelta64(1, "m")
    # The clipping keeps a pair that spans a change of the clocks from distorting the mean.
    real = np.clip(apart, minutes / 2, minutes * 2).mean()
    if abs(real / minutes - 1) > _LEAD_TOLERANCE:
        return (
            f"the readings do not fit slots of {timeline.interval} minutes: a forecast for "
            f"{minutes} minutes ahead would be {real:.1f} minutes ahead on average"
        )
    return None


def _spacing_hint(timeline: Timeline) -> str:
    """Return words to add to a reason if the sensor's spacing is not `interval`."""
    steps = np.diff(timeline.time[timeline.measured]) / np.timedelta64(1, "m")
    if len(steps) == 0 or (spacing := round(np.median(steps))) == timeline.interval:
        return ""
    return f"; readings are {spacing} minutes apart and `interval` is {timeline.interval}"
