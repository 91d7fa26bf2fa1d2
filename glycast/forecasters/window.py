"""What all models share that learn from a window of the past: rows, budgets and adaptation."""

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

State = dict[str, Any]  # what one fit learnt: arrays and library objects only

_ORIGINS_AT_ONCE = 20_000
# A few days of validation are too noisy to rule out either the person's fit or the shared one.
_OWN_SHARE = (0.1, 0.9)
_HALF_TRUSTED_ROWS = 24  # so few validation rows that the share they suggest is halved


@dataclass(frozen=True)
class Samples:
    """One row per origin."""

    windows: Floats  # (rows, window, channels)
    last: Floats  # (rows,): glucose at the origin
    targets: Floats  # (rows, horizon) in mg/dL, NaN where not measured

    @property
    def changes(self) -> Floats:
        return self.targets - self.last[:, None]


class WindowModel(Forecaster):
    """A subclass gives `learn` and `apply`, and gains every protocol."""

    max_rows: Count | None = None
    validation_share: float = Field(default=0.2, gt=0, lt=1)
    oversample_lows: NonNegativeInt = 0  # extra copies of each row that leads to a low
    jitter: NonNegativeFloat = 2.0  # the noise on those copies, in mg/dL
    mean_activity: bool = False  # give activity as its mean over the window

    _fits: list[tuple[float, State]] = []  # each with its share of the answer

    def learn(self, training: Sequence[Examples]) -> State:
        """Fit on one `Examples` per person, and return a dict of arrays and library objects.

        `self.sample(training)` gives their rows: `windows` and `last` as `apply` receives them, and
        `targets`, (rows, horizon) in mg/dL. A target is NaN where it was not measured: mask it.
        """
        raise NotImplementedError

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        """Forecast (rows, horizon) in mg/dL, given the `state` that `learn` returned.

        `windows` is (rows, window, channels), oldest first, in the signals' own units and with no
        NaN. Glucose, if it is an input, is channel 0. `last` is (rows,): glucose at the origin in
        mg/dL. A step that is returned as NaN is put on the line between its neighbours.
        """
        raise NotImplementedError

    def fit(self, training: Sequence[Examples]) -> None:
        self._fits = [(1.0, self.learn(training))]

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        return Forecast(self.blend(self._fits, timeline, origins))

    def adapted(self, own: Examples) -> Self:
        """Mix in a fit on the person, in the share that does best on their validation data."""
        earlier, (later,) = self.split([own])
        tuned = self.restored(self.dump())
        shared = self.blend(self._fits, later.timeline, later.origins)
        trial = self.blend([(1.0, tuned.learn(earlier))], later.timeline, later.origins)
        wanted, offered = self.truth(later) - shared, trial - shared
        known = ~np.isnan(wanted)
        best = wanted[known] @ offered[known] / (offered[known] @ offered[known] or 1.0)
        trust = len(later.origins) / (len(later.origins) + _HALF_TRUSTED_ROWS)
        share = float(np.clip(trust * best, *_OWN_SHARE))
        tuned._fits = [(weight * (1 - share), state) for weight, state in self._fits]
        tuned._fits.append((share, tuned.learn([own])))
        return tuned

    def truth(self, examples: Examples) -> Floats:
        """What a perfect `apply` would give."""
        return examples.targets

    def blend(
        self, fits: Sequence[tuple[float, State]], timeline: Timeline, origins: Slots
    ) -> Floats:
        parts = []
        for start in range(0, len(origins), _ORIGINS_AT_ONCE):
            windows, last = self.inputs_at(timeline, origins[start : start + _ORIGINS_AT_ONCE])
            answers = [w * bridge(self.apply(state, windows, last), last) for w, state in fits]
            parts.append(np.sum(answers, axis=0))
        return np.concatenate(parts)

    def inputs_at(self, timeline: Timeline, origins: Slots) -> tuple[Floats, Floats]:
        """The windows, and glucose at each origin."""
        windows = self.windows(timeline, origins)
        if self.mean_activity and "activity" in self._inputs:
            activity = windows[..., channel_names(self._inputs).index("activity")]
            activity[:] = activity.mean(axis=1, keepdims=True)
        if self.sees_glucose:
            return windows, windows[:, -1, 0]
        return windows, carry_forward(timeline.glucose)[origins]

    @property
    def sees_glucose(self) -> bool:
        return self._inputs[0] == "glucose"

    def split(self, training: Sequence[Examples]) -> tuple[list[Examples], list[Examples]]:
        """Each person's earlier and later examples; all of them twice if too few to split."""
        halves = [examples.split(self.validation_share) for examples in training]
        earlier = [first for first, _ in halves if len(first.origins)]
        return (
            (earlier, [second for _, second in halves]) if earlier else ([*training], [*training])
        )

    def sample(self, training: Sequence[Examples]) -> Samples:
        """Rows to learn from: at most `max_rows`, and the copies of those that lead to a low."""
        if self.max_rows and sum(len(examples.origins) for examples in training) > self.max_rows:
            self.note_budget(f"max_rows is {self.max_rows}")
        samples = self.spread(training, self.max_rows)
        return self._with_more_lows(samples) if self.oversample_lows else samples

    def spread(self, training: Sequence[Examples], most: int | None) -> Samples:
        """Up to `most` rows, as they are."""
        parts = [
            (*self.inputs_at(examples.timeline, examples.origins), examples.targets)
            for examples in thinned(training, most)
        ]
        return Samples(*map(np.concatenate, zip(*parts, strict=True)))

    def _with_more_lows(self, samples: Samples) -> Samples:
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
    """Up to `most` examples, evenly over people and time, since neighbours say much the same."""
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
    """Fill each NaN step on the line between its neighbours, or level after the last one."""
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
    return windows.reshape(len(windows), -1)
