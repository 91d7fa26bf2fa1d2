"""Any scikit-learn classifier as a forecaster of the class of the reading at the last step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from glycast.forecasters.window import Samples, State, WindowModel, flat
from glycast.forecasts import CLASSES, NO_EVENT, Event, Forecast, Labels, classify
from glycast.settings import Thresholds
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline

# One stray severe low must not cut every other class down to a handful of rows.
_FEWEST_AFTER_BALANCING = 100


class Classifier(WindowModel):
    """A subclass gives `estimator`. It sees the window in the signals' own units."""

    heavy_imports = ("sklearn",)

    classifier = True
    thresholds: Thresholds = Thresholds()
    event: Event | None = None  # two classes, this event or not, in place of five
    balance: float = Field(default=0, ge=0, le=1)  # 1 thins every class to the size of the rarest

    def estimator(self, rows: int) -> Any:
        """Return an unfitted classifier, seeded from `self.seed`, for `rows` training rows.

        Its `fit` gets (rows, window * channels) features, the oldest slot's channels first, in the
        signals' own units (mg/dL for glucose) and with no NaN, and (rows,) integer classes: 0 to 4
        from severe low to severe high, or 1 for `event` and 0 for the rest. A class may be absent.
        It needs `classes_`, and a `predict_proba` that returns (rows, classes seen).
        """
        raise NotImplementedError

    def fewest_rows(self, features: int) -> int:
        """How many rows a class needs before it can be learnt."""
        return 1

    def learn(self, training: Sequence[Examples]) -> State:
        samples = self.sample(training)
        known = ~np.isnan(samples.targets[:, -1])
        features, member = flat(samples.windows)[known], self._one_hot(samples.targets[known, -1])
        counts, classes = member.sum(axis=0), member.argmax(axis=1)
        common = counts >= self.fewest_rows(features.shape[1])
        if (counts[~common] > 0).any():
            self.note("leaves out a class with too few training rows")
        varied = [np.ptp(features[classes == index], axis=0).any() for index in common.nonzero()[0]]
        if len(varied) < 2 or not any(varied):
            self.note("too little variety in the training rows: gives their commonest class")
            return {"estimator": None, "counts": counts}
        kept = common[classes]
        estimator = self.estimator(int(kept.sum())).fit(features[kept], classes[kept])
        return {"estimator": estimator, "counts": counts}

    def sample(self, training: Sequence[Examples]) -> Samples:
        """Balanced before `max_rows` applies, so that the budget spares the rare classes."""
        return super().sample(self._balanced(training) if self.balance else training)

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        """(rows, classes): how likely each class is."""
        estimator, counts = state["estimator"], state["counts"]
        if not counts.any():
            return self._one_hot(last)
        if estimator is None:
            return np.tile(counts / counts.sum(), (len(last), 1))
        chances = np.zeros((len(last), len(counts)))
        chances[:, estimator.classes_] = self.chances(estimator, flat(windows))
        return chances

    def chances(self, estimator: Any, features: Floats) -> Floats:
        return estimator.predict_proba(features)

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        likeliest = self.blend(self._fits, timeline, origins).argmax(axis=1)
        return Forecast(label=self._classes[likeliest], event=self.event)

    def truth(self, examples: Examples) -> Floats:
        readings = examples.targets[:, -1]
        return np.where(np.isnan(readings)[:, None], np.nan, self._one_hot(readings))

    def _balanced(self, training: Sequence[Examples]) -> Sequence[Examples]:
        """Each class's rows, thinned evenly to rarest * (count / rarest) ** (1 - balance)."""
        member = np.concatenate([self.truth(examples) == 1 for examples in training])
        classes = [rows for rows in map(np.flatnonzero, member.T) if len(rows)]
        if not classes:
            return training
        rarest = max(min(map(len, classes)), _FEWEST_AFTER_BALANCING)
        kept = np.zeros(len(member), bool)
        for rows in classes:
            count = min(len(rows), round(rarest * (len(rows) / rarest) ** (1 - self.balance)))
            kept[rows[np.arange(count) * len(rows) // count]] = True
        ends = np.cumsum([len(examples.origins) for examples in training])
        return [
            replace(examples, origins=examples.origins[own])
            for examples, own in zip(training, np.split(kept, ends[:-1]), strict=True)
        ]

    @property
    def _classes(self) -> Labels:
        return np.array((NO_EVENT, self.event) if self.event else CLASSES)

    def _one_hot(self, glucose: Floats) -> Floats:
        labels = classify(glucose, self.thresholds, self.event)
        return (labels[:, None] == self._classes).astype(float)
