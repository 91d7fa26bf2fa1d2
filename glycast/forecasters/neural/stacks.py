"""Stacked regression: a PLSR combines a shallow MLP, an LSTM and a PLSR."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster, Rows
from glycast.forecasters.learned.least_squares import Moments
from glycast.forecasters.learned.plsr import Plsr, tuned_pls
from glycast.forecasters.network import Trainable
from glycast.forecasters.neural.lstm import Lstm
from glycast.forecasters.neural.mlp import Mlp
from glycast.forecasters.window import WindowModel, bridge, thinned
from glycast.forecasts import Forecast
from glycast.timeline.exam import Examples
from glycast.timeline.gaps import carry_forward
from glycast.timeline.series import Floats, Slots, Timeline


class Stack(Trainable):
    """The second level learns from the first level's forecasts, as `stacking` says:

    - `held_out`: of later rows, which it has not seen, as changes from the last reading.
    - `in_sample`: of the rows that it learnt from, in mg/dL.
    """

    kind = "stack"
    needs_activity: ClassVar[bool] = False
    stacking: Literal["held_out", "in_sample"] = "held_out"

    _parts: dict[str, bytes] = {}
    _weights: Floats  # (horizon, parts), from the parts' forecasts to the stack's
    _intercept: Floats

    def views(self) -> dict[str, dict[str, Any]]:
        """The settings of each set of three first-level models, by the suffix of their names."""
        return {"": {}}

    def fit(self, training: Sequence[Examples]) -> None:
        if self.needs_activity and "activity" not in self._inputs:
            raise GlycastError(
                f"{self.kind} needs the signal `activity` (acceleration, steps or heart rate), "
                "in the training data and in `inputs`; `stack` runs without it"
            )
        earlier, later = self._rows_by_level(training)
        self._combine(
            {name: part.fitted(earlier) for name, part in self._untrained().items()}, later
        )

    def adapted(self, own: Examples) -> Self:
        (earlier,), later = self._rows_by_level([own])
        tuned = self.restored(self.dump())
        tuned._combine(
            {name: part.adapted(earlier) for name, part in self.first_level().items()}, later
        )
        return tuned

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        features, baseline = self._features(self.first_level(), timeline, origins)
        point = baseline + np.vecdot(features, self._weights) + self._intercept
        return Forecast(bridge(point, carry_forward(timeline.glucose)[origins]))

    def tables(self) -> dict[str, Rows]:
        parts = self.first_level()
        curves = {name: part.tables().get("curves", []) for name, part in parts.items()}
        return {"curves": [{"part": name} | row for name, rows in curves.items() for row in rows]}

    def first_level(self) -> dict[str, WindowModel]:
        """The fitted parts, by name."""
        return {name: part.restored(self._parts[name]) for name, part in self._untrained().items()}

    def name_of_part(self, model: Forecaster) -> str | None:
        """The part that `model` would equal, if it were fitted alone on the same rows."""
        if self.stacking != "in_sample" or self.protocol == "dynamic":
            return None
        return next((name for name, part in self._untrained().items() if part == model), None)

    def _rows_by_level(self, training: Sequence[Examples]) -> tuple[list[Examples], list[Examples]]:
        return self.split(training) if self.stacking == "held_out" else ([*training], [*training])

    def _combine(self, parts: Mapping[str, Forecaster], rows: Sequence[Examples]) -> None:
        rows = thinned(rows, self.max_rows)
        moments = [self._moments(parts, group) for group in (rows, *self.split(rows))]
        (self._weights,), (self._intercept,) = tuned_pls(moments, self.horizon)
        self._parts = {name: part.dump() for name, part in parts.items()}
        for part in parts.values():
            for note, kind in part.note_kinds.items():
                self.note(note, kind)

    def _untrained(self) -> dict[str, WindowModel]:
        parts: dict[str, WindowModel] = {}
        for suffix, view in self.views().items():
            settings = {key: getattr(self, key) for key in Trainable.model_fields} | view
            parts[f"mlp_shallow{suffix}"] = Mlp(**settings, hidden=(100,), loss="mae")
            parts[f"lstm{suffix}"] = Lstm(**settings)
            parts[f"plsr{suffix}"] = Plsr(**{key: settings[key] for key in Plsr.model_fields})
        return parts

    def _features(
        self, parts: Mapping[str, Forecaster], timeline: Timeline, origins: Slots
    ) -> tuple[Floats, Floats]:
        """The (origins, horizon, parts) forecasts less an (origins, 1) baseline, and it."""
        baseline = carry_forward(timeline.glucose)[origins, None] * (self.stacking == "held_out")
        forecasts = [part.predict(timeline, origins).arrays["point"] for part in parts.values()]
        return np.stack(forecasts, axis=2) - baseline[..., None], baseline

    def _moments(self, parts: Mapping[str, Forecaster], training: Sequence[Examples]) -> Moments:
        """Each step has only its own forecasts: with other steps' too, the stack overfits."""
        features, targets = [], []
        for examples in training:
            forecasts, baseline = self._features(parts, examples.timeline, examples.origins)
            features.append(forecasts)
            targets.append(examples.targets - baseline)
        return Moments.of(np.concatenate(features).swapaxes(0, 1), np.concatenate(targets))


class StackAppended(Stack):
    """The fusion study's method 1: the window of glucose, and its mean activity."""

    kind = "stack_appended"
    needs_activity = True

    def views(self) -> dict[str, dict[str, Any]]:
        return {"": {"mean_activity": True}}


class StackSeparate(Stack):
    """The fusion study's method 2: three models on glucose, and three on activity."""

    kind = "stack_separate"
    needs_activity = True

    def views(self) -> dict[str, dict[str, Any]]:
        others = tuple(name for name in self._inputs if name != "activity") or ("glucose",)
        return {"": {"inputs": others}, " on activity": {"inputs": ("activity",)}}
