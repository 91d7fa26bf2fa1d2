"""The classifiers of Gadaleta et al. (2018)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from glycast.forecasters.classifiers import Classifier
from glycast.settings import Count
from glycast.timeline.series import Floats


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
