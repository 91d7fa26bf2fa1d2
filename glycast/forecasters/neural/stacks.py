"""Stacked regression: a PLSR combines a shallow MLP, an LSTM and a PLSR."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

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
    """The first level learns from earlier rows, and the second from its forecasts of later ones."""

    kind = "stack"
    needs_activity: ClassVar[bool] = False

    _parts: dict[str, bytes] = {}
    _weights: Floats  # (horizon, parts), from the parts' changes to the stack's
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
        earlier, later = self.split(training)
        self._combine(
            {name: part.fitted(earlier) for name, part in self._untrained().items()}, later
        )

    def adapted(self, own: Examples) -> Self:
        (earlier,), later = self.split([own])
        tuned = self.restored(self.dump())
        tuned._combine(
            {name: part.adapted(earlier) for name, part in self._trained().items()}, later
        )
        return tuned

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        changes, last = _first_level(self._trained(), timeline, origins)
        change = np.vecdot(changes, self._weights) + self._intercept
        return Forecast(bridge(last[:, None] + change, last))

    def tables(self) -> dict[str, Rows]:
        curves = {name: part.tables().get("curves", []) for name, part in self._trained().items()}
        return {"curves": [{"part": name} | row for name, rows in curves.items() for row in rows]}

    def _combine(self, parts: Mapping[str, Forecaster], unseen: Sequence[Examples]) -> None:
        unseen = thinned(unseen, self.max_rows)
        moments = [_moments(parts, group) for group in (unseen, *self.split(unseen))]
        (self._weights,), (self._intercept,) = tuned_pls(moments, self.horizon)
        self._parts = {name: part.dump() for name, part in parts.items()}
        for part in parts.values():
            for note in part.notes:
                self.note(note)

    def _untrained(self) -> dict[str, WindowModel]:
        parts: dict[str, WindowModel] = {}
        for suffix, view in self.views().items():
            settings = dict(self) | view
            parts[f"mlp_shallow{suffix}"] = Mlp(**settings, hidden=(100,), loss="mae")
            parts[f"lstm{suffix}"] = Lstm(**settings)
            parts[f"plsr{suffix}"] = Plsr(**{key: settings[key] for key in Plsr.model_fields})
        return parts

    def _trained(self) -> dict[str, WindowModel]:
        return {name: part.restored(self._parts[name]) for name, part in self._untrained().items()}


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


def _first_level(
    parts: Mapping[str, Forecaster], timeline: Timeline, origins: Slots
) -> tuple[Floats, Floats]:
    """The (origins, horizon, parts) forecast changes, and the last reading that they start from."""
    last = carry_forward(timeline.glucose)[origins]
    forecasts = [part.predict(timeline, origins).arrays["point"] for part in parts.values()]
    return np.stack(forecasts, axis=2) - last[:, None, None], last


def _moments(parts: Mapping[str, Forecaster], training: Sequence[Examples]) -> Moments:
    """Each step has only its own forecasts: with other steps' too, the second level overfits."""
    features, targets = [], []
    for examples in training:
        changes, last = _first_level(parts, examples.timeline, examples.origins)
        features.append(changes)
        targets.append(examples.targets - last[:, None])
    return Moments.of(np.concatenate(features).swapaxes(0, 1), np.concatenate(targets))
