"""Any scikit-learn classifier as a forecaster of the class of the reading at the last step."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from glycast.forecasters.window import State, WindowModel, flat
from glycast.forecasts import CLASSES, NO_EVENT, Event, Forecast, Labels, classify
from glycast.settings import Thresholds
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline


class Classifier(WindowModel):
    """A subclass gives `estimator`. It sees the window in the signals' own units."""

    classifier = True
    thresholds: Thresholds = Thresholds()
    event: Event | None = None  # two classes, this event or not, in place of five

    def estimator(self, rows: int) -> Any:
        """An unfitted, seeded classifier for this many rows."""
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

    @property
    def _classes(self) -> Labels:
        return np.array((NO_EVENT, self.event) if self.event else CLASSES)

    def _one_hot(self, glucose: Floats) -> Floats:
        labels = classify(glucose, self.thresholds, self.event)
        return (labels[:, None] == self._classes).astype(float)
