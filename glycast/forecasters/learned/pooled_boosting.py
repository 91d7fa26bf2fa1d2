"""Gradient-boosted trees on hand-made features, fitted on a whole cohort at once."""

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
_UNKNOWN_PERSON = np.nan
_TIME_CONSTANTS_KEPT = 10  # after this many time constants, a dose has all but decayed


class PooledBoosting(WindowModel):
    """Gradient-boosted trees on hand-made features, meant for one fit on a whole cohort.

    One `HistGradientBoostingRegressor` per step forecasts the change from the last reading. The
    features are:

    - the last reading, and the changes from slot to slot before it;
    - sines and cosines of the clock, if `time_of_day` is an input;
    - each other input, summed with an exponential decay at several rates;
    - the person, as a category.

    Parameters
    ----------
    trees
        The number of trees for each step.
    learning_rate
        The factor on each tree's contribution.
    rows_per_leaf
        The fewest training rows in a leaf.
    history_minutes
        How far back the glucose features reach, in minutes. It takes the place of `window`.
    harmonics
        The number of pairs of a sine and a cosine. Their periods are 24 hours, 12, 8, and so on.
    decay_minutes
        The time constants of the decays, in minutes.
    """

    kind = "pooled_boosting"
    heavy_imports = ("sklearn.ensemble",)

    trees: Count = 250
    learning_rate: PositiveFloat = 0.06
    rows_per_leaf: Count = 100
    history_minutes: Count = 120
    harmonics: Count = 4
    decay_minutes: tuple[PositiveFloat, ...] = (10, 30, 60, 120)

    _people: dict[str, int] = {}  # the number of each person's category, by id

    def check(self) -> None:
        if self.inputs != "all" and "glucose" not in self.inputs:
            raise GlycastError("`inputs` must include glucose")
        if self.oversample_lows or self.mean_activity:
            raise GlycastError(
                f"kind {self.kind} supports neither `oversample_lows` nor `mean_activity`"
            )

    def fit(self, training: Sequence[Examples]) -> None:
        longest_first = sorted(training, key=lambda examples: -len(examples.origins))
        named = longest_first[:_MOST_CATEGORIES]
        self._people = {examples.timeline.person: number for number, examples in enumerate(named)}
        if len(named) < len(training):
            self.note(
                f"the trees can tell apart only the {_MOST_CATEGORIES} people with the longest "
                "records, and treat the others as one"
            )
        super().fit(training)

    def windows(self, timeline: Timeline, origins: Slots) -> Floats:
        """Return the features as (origins, 1, features), the shape of a window of one slot.

        The first feature is the last reading, and the last feature is the person's category.
        """
        slots = timeline.slots_in(self.history_minutes)
        glucose = glucose_windows(timeline, origins, slots, self.impute)
        columns = [glucose[:, -1], np.diff(glucose)]
        for name in self._inputs[1:]:
            if name == "time_of_day":
                turns = np.outer(timeline.hour[origins] / 24, np.arange(1, self.harmonics + 1))
                columns += [np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)]
            else:
                columns += [decayed(timeline, name, each)[origins] for each in self.decay_minutes]
        columns.append(np.full(len(origins), self._people.get(timeline.person, _UNKNOWN_PERSON)))
        return np.column_stack(columns)[:, None]

    def learn(self, training: Sequence[Examples]) -> State:
        samples = self.sample(training)
        features, changes = samples.windows[:, 0], samples.changes
        known = ~np.isnan(changes)
        fits = {}
        for step in np.flatnonzero(steps_with_targets(known.sum(axis=0))):
            rows = known[:, step]
            fits[int(step)] = self._fit_trees(features[rows], changes[rows, step])
        return {"steps": fits}

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        forecast = np.full((len(last), self.horizon), np.nan)
        for step, trees in state["steps"].items():
            forecast[:, step] = last + trees.predict(windows[:, 0, : trees.n_features_in_])
        return forecast

    def _fit_trees(self, features: Floats, changes: Floats) -> Any:
        """Fit one step's trees. The person's category is left out if all rows share it."""
        from sklearn.ensemble import HistGradientBoostingRegressor

        tells_people_apart = len(np.unique(features[:, -1])) > 1
        return HistGradientBoostingRegressor(
            max_iter=self.trees,
            learning_rate=self.learning_rate,
            min_samples_leaf=self.rows_per_leaf,
            categorical_features=[features.shape[1] - 1] if tells_people_apart else None,
            early_stopping=False,  # it would draw validation rows at random, not in time order
            random_state=self.seed,
        ).fit(features if tells_people_apart else features[:, :-1], changes)


def decayed(timeline: Timeline, name: str, minutes: float) -> Floats:
    """Return, per slot, the sum of an input's past values, each times exp(-age / minutes)."""
    ages = np.arange(timeline.slots_in(_TIME_CONSTANTS_KEPT * minutes)) * timeline.interval
    return np.convolve(channel(timeline, name), np.exp(-ages / minutes))[: len(timeline)]
