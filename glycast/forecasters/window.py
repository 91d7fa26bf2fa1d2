"""`WindowModel`: the base class of models that map a fixed window of the past to a forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast, beyond
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.gaps import carry_forward
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.windows import channel_names

State = dict[str, Any]  # what one fit learnt; it must hold only arrays and library objects

_ORIGINS_AT_ONCE = 20_000
# The bounds on the weight of a person's own fit, in an adapted model. A few days of validation
# are too noisy to rule out either that fit or the shared one.
_OWN_SHARE = (0.1, 0.9)
# Few validation rows give a noisy weight, so it is shrunk: with this many rows, by half.
_HALF_TRUSTED_ROWS = 24


@dataclass(frozen=True)
class Samples:
    """Training rows, one for each origin."""

    windows: Floats  # (rows, window, channels)
    last: Floats  # (rows,): glucose at the origin
    targets: Floats  # (rows, horizon) in mg/dL, NaN where not measured

    @property
    def changes(self) -> Floats:
        """Each target less the glucose at its origin, as (rows, horizon) in mg/dL."""
        return self.targets - self.last[:, None]


class WindowModel(Forecaster):
    """The base class of models that read a fixed window. A subclass implements `learn` and `apply`.

    This class builds the windows, fills their gaps and keeps to the budget. A subclass supports
    every protocol with no further code. It has the settings of `Forecaster`, and those below.

    Parameters
    ----------
    max_rows : int, optional
        The most training rows that `sample` draws. By default there is no limit.
    validation_share : float, default 0.2
        The last share of each person's training examples, which `split` holds out for tuning. These
        validation rows lie in the training period, whichever period the exam scores.
    oversample_lows : int, default 0
        How many extra copies `sample` adds of each row that has a target under 70 mg/dL.
    jitter : float, default 2.0
        The standard deviation, in mg/dL, of the noise on the glucose of those copies.
    mean_activity : bool, default False
        Whether to replace the activity in a window by its mean over that window.

    Raises
    ------
    pydantic.ValidationError
        If a setting is unknown or has a wrong value.

    Examples
    --------
    This model adds the median change in the training data to the last reading:

    >>> import numpy as np
    >>> from glycast.base import Examples, Timeline, WindowModel
    >>> class MedianChange(WindowModel):
    ...     kind = "median_change"
    ...
    ...     def learn(self, training):
    ...         rows = self.sample(training)
    ...         return {"change": np.nanmedian(rows.targets - rows.last[:, None], axis=0)}
    ...
    ...     def apply(self, state, windows, last):
    ...         return last[:, None] + state["change"]

    Pass `MedianChange()` to `glycast.api.compare` to score it. Or try it on made-up readings:

    >>> time = np.datetime64("2024-03-01T00:00:00") + np.arange(100) * np.timedelta64(5, "m")
    >>> glucose = 100.0 + np.arange(100)  # rises by 1 mg/dL in each slot
    >>> timeline = Timeline("p1", 5, time, time, glucose, signals={}, test_start=80)
    >>> examples = Examples.of(timeline.cut(0, 80), horizon=2)
    >>> model = MedianChange(horizon=2, window=3).fitted([examples])
    >>> model.predict(timeline, np.array([90])).point.tolist()
    [[191.0, 192.0]]
    """

    max_rows: Count | None = None
    validation_share: float = Field(default=0.2, gt=0, lt=1)
    oversample_lows: NonNegativeInt = 0
    jitter: NonNegativeFloat = 2.0
    mean_activity: bool = False

    _fits: list[tuple[float, State]] = []  # each fit, after its weight in the forecast

    def learn(self, training: Sequence[Examples]) -> State:
        """Fit on the training data, and return what was learnt.

        Parameters
        ----------
        training : sequence of Examples
            One for each person. `self.sample(training)` turns them into rows. A target is NaN where
            there was no reading: leave those out of the loss.

        Returns
        -------
        dict
            The state to pass to `apply`. It must hold only arrays and library objects.

        Raises
        ------
        NotImplementedError
            Unless a subclass implements this method.

        Examples
        --------
        >>> model.learn([examples])
        {'change': array([1., 2.])}
        """
        raise NotImplementedError

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        """Forecast from windows, with a state that `learn` returned.

        Parameters
        ----------
        state : dict
            What `learn` returned.
        windows : numpy.ndarray of shape (rows, window, channels)
            The inputs in their own units, oldest slot first, with no NaN. Glucose, if it is an
            input, is channel 0 and in mg/dL.
        last : numpy.ndarray of shape (rows,)
            Glucose at each origin, in mg/dL.

        Returns
        -------
        numpy.ndarray of shape (rows, horizon)
            Glucose in mg/dL. A step that is NaN is then interpolated between its neighbours.

        Raises
        ------
        NotImplementedError
            Unless a subclass implements this method.

        Examples
        --------
        >>> windows, last = model.inputs_at(timeline, np.array([90]))
        >>> model.apply({"change": np.array([5, 10])}, windows, last).tolist()
        [[195.0, 200.0]]
        """
        raise NotImplementedError

    def fit(self, training: Sequence[Examples]) -> None:
        self._fits = [(1.0, self.learn(training))]

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        return Forecast(self.blend(self._fits, timeline, origins))

    def adapted(self, own: Examples) -> Self:
        """Blend this model, which was fitted on other people, with a fit on one person.

        The person's fit gets the weight, from 0.1 to 0.9, that suits their validation rows.

        Parameters
        ----------
        own : Examples
            The person's own training data.

        Returns
        -------
        WindowModel
            The blended copy.

        Examples
        --------
        >>> model.adapted(examples).predict(timeline, np.array([90])).point.round(6).tolist()
        [[191.0, 192.0]]
        """
        earlier, (later,) = self.split([own])
        tuned = self.restored(self.dump())
        shared = self.blend(self._fits, later.timeline, later.origins)
        trial = self.blend([(1.0, tuned.learn(earlier))], later.timeline, later.origins)
        # The best weight is the least-squares slope of the shared fit's error on the change.
        error, change = self.truth(later) - shared, trial - shared
        known = ~np.isnan(error)
        best = error[known] @ change[known] / (change[known] @ change[known] or 1.0)
        trust = len(later.origins) / (len(later.origins) + _HALF_TRUSTED_ROWS)
        share = float(np.clip(trust * best, *_OWN_SHARE))
        tuned._fits = [(weight * (1 - share), state) for weight, state in self._fits]
        tuned._fits.append((share, tuned.learn([own])))
        return tuned

    def truth(self, examples: Examples) -> Floats:
        """Return what a perfect `apply` would give. Override this if `apply` gives no glucose.

        Parameters
        ----------
        examples : Examples
            One person's examples.

        Returns
        -------
        numpy.ndarray
            A row per origin, with NaN where it is unknown. By default, the targets in mg/dL.

        Examples
        --------
        >>> model.truth(examples)[0].tolist()
        [101.0, 102.0]
        """
        return examples.targets

    def blend(
        self, fits: Sequence[tuple[float, State]], timeline: Timeline, origins: Slots
    ) -> Floats:
        """Return the weighted sum of what `apply` gives for several fits.

        Parameters
        ----------
        fits : sequence of (float, dict)
            Each fit's weight, and its state from `learn`. The weights should add up to 1.
        timeline : Timeline
            The person's whole record.
        origins : numpy.ndarray of int
            The slots to forecast from, in rising order.

        Returns
        -------
        numpy.ndarray
            A row per origin, in the units of `apply`, with NaN steps interpolated.

        Examples
        --------
        >>> fits = [(0.5, {"change": np.array([0, 0])}), (0.5, {"change": np.array([2, 4])})]
        >>> model.blend(fits, timeline, np.array([90])).tolist()
        [[191.0, 192.0]]
        """
        parts = []
        for start in range(0, len(origins), _ORIGINS_AT_ONCE):
            windows, last = self.inputs_at(timeline, origins[start : start + _ORIGINS_AT_ONCE])
            answers = [w * bridge(self.apply(state, windows, last), last) for w, state in fits]
            parts.append(np.sum(answers, axis=0))
        return np.concatenate(parts)

    def inputs_at(self, timeline: Timeline, origins: Slots) -> tuple[Floats, Floats]:
        """Return the inputs of `apply` for some origins.

        Parameters
        ----------
        timeline : Timeline
            The person's whole record.
        origins : numpy.ndarray of int
            The slots to forecast from, in rising order.

        Returns
        -------
        windows : numpy.ndarray of shape (origins, window, channels)
            The inputs in their own units, oldest slot first.
        last : numpy.ndarray of shape (origins,)
            Glucose at each origin in mg/dL, even if glucose is not an input.

        Examples
        --------
        >>> windows, last = model.inputs_at(timeline, np.array([90]))
        >>> windows[0, :, 0].tolist(), last.tolist()
        ([188.0, 189.0, 190.0], [190.0])
        """
        windows = self.windows(timeline, origins)
        if self.mean_activity and "activity" in self._inputs:
            activity = windows[..., channel_names(self._inputs).index("activity")]
            activity[:] = activity.mean(axis=1, keepdims=True)
        if self.sees_glucose:
            return windows, windows[:, -1, 0]
        return windows, carry_forward(timeline.glucose)[origins]

    @property
    def sees_glucose(self) -> bool:
        """Whether glucose is among the inputs, and so is channel 0 of the windows.

        Examples
        --------
        >>> model.sees_glucose
        True
        """
        return self._inputs[0] == "glucose"

    def split(self, training: Sequence[Examples]) -> tuple[list[Examples], list[Examples]]:
        """Hold out the last `validation_share` of each person's examples, to tune on.

        Parameters
        ----------
        training : sequence of Examples
            One for each person to learn from.

        Returns
        -------
        earlier, later : list of Examples
            The examples to train on, and those to validate on. If nobody has enough to split, both
            lists are the whole of `training`.

        Examples
        --------
        >>> (earlier,), (later,) = model.split([examples])
        >>> len(earlier.origins), len(later.origins)
        (62, 16)
        """
        halves = [examples.split(self.validation_share) for examples in training]
        earlier = [first for first, _ in halves if len(first.origins)]
        return (
            (earlier, [second for _, second in halves]) if earlier else ([*training], [*training])
        )

    def sample(self, training: Sequence[Examples]) -> Samples:
        """Turn examples into rows to learn from, within the budget.

        It draws at most `max_rows` rows, evenly over people and time, and notes if that left any
        out. It then adds the copies that `oversample_lows` asks for.

        Parameters
        ----------
        training : sequence of Examples
            One for each person to learn from.

        Returns
        -------
        Samples
            It has `windows` and `last`, as `apply` receives them, and `targets`: (rows, horizon) in
            mg/dL, with NaN where there was no reading. `changes` is `targets` less `last`.

        Examples
        --------
        >>> rows = MedianChange(horizon=2, window=3, max_rows=10).sample([examples])
        >>> rows.windows.shape, rows.last.shape, rows.targets.shape
        ((10, 3, 1), (10,), (10, 2))
        """
        if self.max_rows and sum(len(examples.origins) for examples in training) > self.max_rows:
            self.note_budget(f"max_rows is {self.max_rows}")
        samples = self.spread(training, self.max_rows)
        return self._with_more_lows(samples) if self.oversample_lows else samples

    def spread(self, training: Sequence[Examples], most: int | None) -> Samples:
        """Draw rows evenly over people and time, with no copies and no note, as for validation.

        Parameters
        ----------
        training : sequence of Examples
            One for each person to draw from.
        most : int or None
            The most rows to draw. None draws them all.

        Returns
        -------
        Samples
            The rows, in the form that `sample` gives.

        Examples
        --------
        >>> model.spread([examples], most=3).last.tolist()
        [100.0, 126.0, 152.0]
        """
        parts = [
            (*self.inputs_at(examples.timeline, examples.origins), examples.targets)
            for examples in thinned(training, most)
        ]
        return Samples(*map(np.concatenate, zip(*parts, strict=True)))

    def _with_more_lows(self, samples: Samples) -> Samples:
        """Append `oversample_lows` noisy copies of each row that has a low target."""
        count = len(samples.last)
        lows = np.flatnonzero(beyond(samples.targets, "low").any(axis=1))
        rows = np.append(np.arange(count), np.tile(lows, self.oversample_lows))
        windows, last = samples.windows[rows], samples.last[rows]
        if self.sees_glucose:
            copies = windows[count:, :, 0]
            copies += np.random.default_rng(self.seed).normal(0, self.jitter, copies.shape)
            last = windows[:, -1, 0]
        return Samples(windows, last, samples.targets[rows])


def thinned(training: Sequence[Examples], most: int | None) -> list[Examples]:
    """Keep at most `most` examples, evenly over people and time, since neighbours are alike."""
    ends = np.cumsum([len(examples.origins) for examples in training])
    count = min(most or ends[-1], ends[-1])
    chosen = np.arange(count) * ends[-1] // count
    each = np.split(chosen, np.searchsorted(chosen, ends[:-1]))
    return [
        replace(examples, origins=examples.origins[rows - end])
        for examples, rows, end in zip(training, each, ends, strict=True)
        if len(rows)
    ]


def bridge(forecast: Floats, last: Floats) -> Floats:
    """Interpolate NaN steps linearly. Steps after the last known one repeat its value."""
    if not np.isnan(forecast).any():
        return forecast
    path = np.column_stack([last, forecast])
    steps, known = np.arange(path.shape[1]), ~np.isnan(path)
    before = np.maximum.accumulate(np.where(known, steps, 0), axis=1)
    after = np.minimum.accumulate(np.where(known, steps, len(steps))[:, ::-1], axis=1)[:, ::-1]
    after = np.where(after == len(steps), before, after)
    start, end = np.take_along_axis(path, before, 1), np.take_along_axis(path, after, 1)
    return (start + (end - start) * (steps - before) / np.maximum(after - before, 1))[:, 1:]


def flat(windows: Floats) -> Floats:
    """Reshape (rows, window, channels) to (rows, features), oldest slot first."""
    return windows.reshape(len(windows), -1)
