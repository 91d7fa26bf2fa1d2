"""The classifiers of Gadaleta et al. (2018): the class of the reading at the last step."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from glycast.forecasters.window import State, WindowModel, flat
from glycast.forecasts import CLASSES, NO_EVENT, Event, Forecast, Labels, classify
from glycast.settings import Count, Thresholds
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


class SvmClassifier(Classifier):
    """A support vector machine with a radial kernel."""

    kind = "svm_classifier"
    c: PositiveFloat = 1e5
    gamma: PositiveFloat | Literal["scale"] = 1e-7
    max_rows: Count | None = 5000

    def estimator(self, rows: int) -> Any:
        from sklearn.svm import SVC

        return SVC(C=self.c, gamma=self.gamma)

    def chances(self, estimator: Any, features: Floats) -> Floats:
        """Not calibrated: they rank the classes, and weigh two fits under `adapted`."""
        from scipy.special import softmax

        margins = estimator.decision_function(features)
        if margins.ndim == 1:
            margins = np.column_stack([-margins, margins])
        return softmax(margins, axis=1)


class KnnClassifier(Classifier):
    """A vote among the most similar windows."""

    kind = "knn_classifier"
    neighbours: Count = 10

    def estimator(self, rows: int) -> Any:
        from sklearn.neighbors import KNeighborsClassifier

        return KNeighborsClassifier(min(self.neighbours, rows), algorithm="kd_tree")


class NaiveBayes(Classifier):
    """Independent Gaussian features in each class."""

    kind = "naive_bayes"

    def estimator(self, rows: int) -> Any:
        from sklearn.naive_bayes import GaussianNB

        return GaussianNB()


class TreeClassifier(Classifier):
    """One tree, split by Gini impurity."""

    kind = "tree_classifier"
    depth: Count | None = None

    def estimator(self, rows: int) -> Any:
        from sklearn.tree import DecisionTreeClassifier

        return DecisionTreeClassifier(max_depth=self.depth, random_state=self.seed)


class ForestClassifier(Classifier):
    """A random forest, split by Gini impurity."""

    kind = "forest_classifier"
    trees: Count = 10
    depth: Count | None = None

    def estimator(self, rows: int) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(self.trees, max_depth=self.depth, random_state=self.seed)


class AdaBoost(Classifier):
    """Boosted stumps."""

    kind = "adaboost"
    trees: Count = 50
    learning_rate: PositiveFloat = 1.0

    def estimator(self, rows: int) -> Any:
        from sklearn.ensemble import AdaBoostClassifier

        return AdaBoostClassifier(
            n_estimators=self.trees, learning_rate=self.learning_rate, random_state=self.seed
        )


class Lda(Classifier):
    """Gaussian classes that share one covariance."""

    kind = "lda"

    def estimator(self, rows: int) -> Any:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        return LinearDiscriminantAnalysis(solver="svd")


class Qda(Classifier):
    """Gaussian classes, each with its own covariance."""

    kind = "qda"
    # Repeated readings, as at the sensor's limit or in a filled gap, make a covariance singular.
    shrinkage: float = Field(default=0.001, gt=0, le=1)

    def estimator(self, rows: int) -> Any:
        from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

        return QuadraticDiscriminantAnalysis(reg_param=self.shrinkage, tol=0.0)

    def fewest_rows(self, features: int) -> int:
        return features + 1
