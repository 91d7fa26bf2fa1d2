"""Boosted trees on plain hand-made features, fitted on a whole cohort at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from glycast.errors import GlycastError
from glycast.forecasters.window import State, WindowModel
from glycast.settings import Count
from glycast.timeline.exam import Examples, steps_with_targets
from glycast.timeline.gaps import glucose_windows
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.windows import channel

_MOST_CATEGORIES = 255  # scikit-learn's limit
_STRANGER = np.nan
_TIME_CONSTANTS_KEPT = 10  # a dose has decayed to nothing after so many


class PooledBoosting(WindowModel):
    """One `HistGradientBoostingRegressor` per step, for the change from the last reading.

    Its features are the last reading, the changes from step to step before it, harmonics of the
    clock, each other input decayed at several rates, and the person as a category.
    """

    kind = "pooled_boosting"
    heavy_imports = ("sklearn.ensemble",)

    trees: Count = 250
    learning_rate: PositiveFloat = 0.06
    rows_per_leaf: Count = 100  # the fewest
    history_minutes: Count = 120
    harmonics: Count = 4
    decay_minutes: tuple[PositiveFloat, ...] = (10, 30, 60, 120)

    _people: dict[str, int] = {}  # each person's category

    def check(self) -> None:
        if self.inputs != "all" and "glucose" not in self.inputs:
            raise GlycastError("its `inputs` must include glucose")
        if self.oversample_lows or self.mean_activity:
            raise GlycastError("it supports neither `oversample_lows` nor `mean_activity`")

    def fit(self, training: Sequence[Examples]) -> None:
        longest_first = sorted(training, key=lambda examples: -len(examples.origins))
        named = longest_first[:_MOST_CATEGORIES]
        self._people = {examples.timeline.person: number for number, examples in enumerate(named)}
        if len(named) < len(training):
            self.note(f"only the {_MOST_CATEGORIES} longest records have a category of their own")
        super().fit(training)

    def windows(self, timeline: Timeline, origins: Slots) -> Floats:
        """Return the features as a window of one slot: the last reading first, the person last."""
        slots = timeline.slots_in(self.history_minutes)
        glucose = glucose_windows(timeline, origins, slots, self.impute)
        columns = [glucose[:, -1], np.diff(glucose)]
        for name in self._inputs[1:]:
            if name == "time_of_day":
                turns = np.outer(timeline.hour[origins] / 24, np.arange(1, self.harmonics + 1))
                columns += [np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)]
            else:
                columns += [decayed(timeline, name, each)[origins] for each in self.decay_minutes]
        columns.append(np.full(len(origins), self._people.get(timeline.person, _STRANGER)))
        return np.column_stack(columns)[:, None]

    def learn(self, training: Sequence[Examples]) -> State:
        samples = self.sample(training)
        features, changes = samples.windows[:, 0], samples.changes
        known = ~np.isnan(changes)
        fits = {}
        for step in np.flatnonzero(steps_with_targets(known.sum(axis=0))):
            rows = known[:, step]
            fits[int(step)] = self._trees_for(features[rows], changes[rows, step])
        return {"steps": fits}

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        forecast = np.full((len(last), self.horizon), np.nan)
        for step, trees in state["steps"].items():
            forecast[:, step] = last + trees.predict(windows[:, 0, : trees.n_features_in_])
        return forecast

    def _trees_for(self, features: Floats, changes: Floats) -> Any:
        from sklearn.ensemble import HistGradientBoostingRegressor

        tells_people_apart = len(np.unique(features[:, -1])) > 1
        return HistGradientBoostingRegressor(
            max_iter=self.trees,
            learning_rate=self.learning_rate,
            min_samples_leaf=self.rows_per_leaf,
            categorical_features=[features.shape[1] - 1] if tells_people_apart else None,
            early_stopping=False,  # it would draw its validation rows at random
            random_state=self.seed,
        ).fit(features if tells_people_apart else features[:, :-1], changes)


def decayed(timeline: Timeline, name: str, minutes: float) -> Floats:
    """Return, per slot, the sum of an input's past values, each times exp(-age / minutes)."""
    ages = np.arange(timeline.slots_in(_TIME_CONSTANTS_KEPT * minutes)) * timeline.interval
    return np.convolve(channel(timeline, name), np.exp(-ages / minutes))[: len(timeline)]
