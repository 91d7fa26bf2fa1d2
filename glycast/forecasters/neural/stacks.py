"""Stacked regression, as in the fusion study.

The first level is a set of models, called parts, that each forecast glucose. The second level is a
partial least squares regression (PLSR) that combines their forecasts.
"""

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
    """Stacked regression that combines the forecasts of a shallow MLP, an LSTM and a PLSR.

    The three parts are trained with the stack's own settings. A further PLSR for each step then
    learns to combine their forecasts.

    Parameters
    ----------
    stacking
        Which forecasts the combination is learnt from. With "held_out", they are for validation
        rows that the parts have not seen, and are taken as changes from the last reading. With
        "in_sample", they are for the parts' own training rows, and are taken as they are, in mg/dL.
    """

    kind = "stack"
    needs_activity: ClassVar[bool] = False
    stacking: Literal["held_out", "in_sample"] = "held_out"

    _parts: dict[str, bytes] = {}  # each fitted part's state, by name
    _weights: Floats  # (horizon, parts): the weight of each part's forecast
    _intercept: Floats

    def input_variants(self) -> dict[str, dict[str, Any]]:
        """Return the settings that differ between the sets of three parts.

        There is one entry for each set. Its key is the suffix of those parts' names.
        """
        return {"": {}}

    def fit(self, training: Sequence[Examples]) -> None:
        if self.needs_activity and "activity" not in self._inputs:
            raise GlycastError(
                f"{self.kind} needs the signal `activity` (acceleration, steps or heart rate), "
                "both in the training data and in `inputs`. For data without it, use `stack`"
            )
        earlier, later = self._rows_by_level(training)
        self._fit_second_level(
            {name: part.fitted(earlier) for name, part in self._untrained_parts().items()}, later
        )

    def adapted(self, own: Examples) -> Self:
        """Adapt each part to one person, and refit the second level on that person."""
        (earlier,), later = self._rows_by_level([own])
        tuned = self.restored(self.dump())
        tuned._fit_second_level(
            {name: part.adapted(earlier) for name, part in self.first_level().items()}, later
        )
        return tuned

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        features, offset = self._features(self.first_level(), timeline, origins)
        point = offset + np.vecdot(features, self._weights) + self._intercept
        return Forecast(bridge(point, carry_forward(timeline.glucose)[origins]))

    def tables(self) -> dict[str, Rows]:
        parts = self.first_level()
        curves = {name: part.tables().get("curves", []) for name, part in parts.items()}
        return {"curves": [{"part": name} | row for name, rows in curves.items() for row in rows]}

    def first_level(self) -> dict[str, WindowModel]:
        """Return the fitted parts, by name."""
        return {
            name: part.restored(self._parts[name]) for name, part in self._untrained_parts().items()
        }

    def name_of_part(self, model: Forecaster) -> str | None:
        """Return the name of the part that has the same settings and training rows as `model`.

        A caller can then reuse that part, and need not fit `model`. None means that there is no
        such part.
        """
        if self.stacking != "in_sample" or self.protocol == "dynamic":
            return None
        return next((name for name, part in self._untrained_parts().items() if part == model), None)

    def _rows_by_level(self, training: Sequence[Examples]) -> tuple[list[Examples], list[Examples]]:
        """Return the examples that the first level learns from, and those for the second."""
        return self.split(training) if self.stacking == "held_out" else ([*training], [*training])

    def _fit_second_level(self, parts: Mapping[str, Forecaster], rows: Sequence[Examples]) -> None:
        """Learn to combine the fitted parts, and keep their states and their notes."""
        rows = thinned(rows, self.max_rows)
        moments = [self._moments(parts, group) for group in (rows, *self.split(rows))]
        (self._weights,), (self._intercept,) = tuned_pls(moments, self.horizon)
        self._parts = {name: part.dump() for name, part in parts.items()}
        for part in parts.values():
            for note, kind in part.note_kinds.items():
                self.note(note, kind)

    def _untrained_parts(self) -> dict[str, WindowModel]:
        parts: dict[str, WindowModel] = {}
        for suffix, variant in self.input_variants().items():
            settings = {key: getattr(self, key) for key in Trainable.model_fields} | variant
            parts[f"mlp_shallow{suffix}"] = Mlp(**settings, hidden=(100,), loss="mae")
            parts[f"lstm{suffix}"] = Lstm(**settings)
            parts[f"plsr{suffix}"] = Plsr(**{key: settings[key] for key in Plsr.model_fields})
        return parts

    def _features(
        self, parts: Mapping[str, Forecaster], timeline: Timeline, origins: Slots
    ) -> tuple[Floats, Floats]:
        """Return the second level's features, and the offset that was subtracted from them.

        The features are the parts' forecasts less the offset, as (origins, horizon, parts). The
        offset is (origins, 1): the last reading under `stacking: held_out`, and otherwise 0.
        """
        offset = carry_forward(timeline.glucose)[origins, None] * (self.stacking == "held_out")
        forecasts = [part.predict(timeline, origins).arrays["point"] for part in parts.values()]
        return np.stack(forecasts, axis=2) - offset[..., None], offset

    def _moments(self, parts: Mapping[str, Forecaster], training: Sequence[Examples]) -> Moments:
        """Return the moments of the second level's regression for each step.

        A step's features are the forecasts for that step alone. With those for the other steps too,
        the stack overfits.
        """
        features, targets = [], []
        for examples in training:
            forecasts, offset = self._features(parts, examples.timeline, examples.origins)
            features.append(forecasts)
            targets.append(examples.targets - offset)
        return Moments.of(np.concatenate(features).swapaxes(0, 1), np.concatenate(targets))


class StackAppended(Stack):
    """Stacked regression on glucose, with the window's mean activity as a further input.

    This is method 1 of the fusion study. Its settings are those of `stack`.
    """

    kind = "stack_appended"
    needs_activity = True

    def input_variants(self) -> dict[str, dict[str, Any]]:
        return {"": {"mean_activity": True}}


class StackSeparate(Stack):
    """Stacked regression that combines three models of glucose with three models of activity.

    All six forecast glucose. This is method 2 of the fusion study. Its settings are those of
    `stack`.
    """

    kind = "stack_separate"
    needs_activity = True

    def input_variants(self) -> dict[str, dict[str, Any]]:
        others = tuple(name for name in self._inputs if name != "activity") or ("glucose",)
        return {"": {"inputs": others}, " on activity": {"inputs": ("activity",)}}
