"""The classifiers of Gadaleta et al. (2018), which label the reading at the last step.

All of them also take the settings of `Classifier`, such as `event` and `balance`.
"""

from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from glycast.forecasters.classifiers import Classifier
from glycast.settings import Count
from glycast.timeline.series import Floats


class SvmClassifier(Classifier):
    """Classifier: a support vector machine with a radial basis function kernel.

    Parameters
    ----------
    c
        The penalty on misclassified training rows. A higher value fits them more closely.
    gamma
        The kernel is exp(-gamma * squared distance), with glucose in mg/dL. "scale" lets
        scikit-learn set it from the variance of the features.
    max_rows
        The most training rows. The time of a fit grows with their square or faster.
    """

    kind = "svm_classifier"
    c: PositiveFloat = 1e5
    gamma: PositiveFloat | Literal["scale"] = 1e-7
    max_rows: Count | None = 5000

    def estimator(self, rows: int) -> Any:
        from sklearn.svm import SVC

        return SVC(C=self.c, gamma=self.gamma)

    def chances(self, estimator: Any, features: Floats) -> Floats:
        """Return the softmax of the margins.

        These are not calibrated probabilities. They only rank the classes, and let `protocol:
        adapted` mix two fits.
        """
        from scipy.special import softmax

        margins = estimator.decision_function(features)
        if margins.ndim == 1:
            margins = np.column_stack([-margins, margins])
        return softmax(margins, axis=1)


class KnnClassifier(Classifier):
    """Classifier: a vote among the training windows that are nearest to the present one.

    Parameters
    ----------
    neighbours
        The number of training windows that vote.
    """

    kind = "knn_classifier"
    neighbours: Count = 10

    def estimator(self, rows: int) -> Any:
        from sklearn.neighbors import KNeighborsClassifier

        return KNeighborsClassifier(min(self.neighbours, rows), algorithm="kd_tree")


class NaiveBayes(Classifier):
    """Classifier: Gaussian naive Bayes, which treats a window's values as independent."""

    kind = "naive_bayes"

    def estimator(self, rows: int) -> Any:
        from sklearn.naive_bayes import GaussianNB

        return GaussianNB()


class TreeClassifier(Classifier):
    """Classifier: a single decision tree, split by Gini impurity.

    Parameters
    ----------
    depth
        The greatest depth of the tree. None sets no limit.
    """

    kind = "tree_classifier"
    depth: Count | None = None

    def estimator(self, rows: int) -> Any:
        from sklearn.tree import DecisionTreeClassifier

        return DecisionTreeClassifier(max_depth=self.depth, random_state=self.seed)


class ForestClassifier(Classifier):
    """Classifier: a random forest of decision trees, split by Gini impurity.

    Parameters
    ----------
    trees
        The number of trees.
    depth
        The greatest depth of a tree. None sets no limit.
    """

    kind = "forest_classifier"
    trees: Count = 10
    depth: Count | None = None

    def estimator(self, rows: int) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(self.trees, max_depth=self.depth, random_state=self.seed)


class AdaBoost(Classifier):
    """Classifier: AdaBoost, a weighted vote of decision trees with one split each.

    Parameters
    ----------
    trees
        The most trees to fit.
    learning_rate
        The factor on each tree's weight.
    """

    kind = "adaboost"
    trees: Count = 50
    learning_rate: PositiveFloat = 1.0

    def estimator(self, rows: int) -> Any:
        from sklearn.ensemble import AdaBoostClassifier

        return AdaBoostClassifier(
            n_estimators=self.trees, learning_rate=self.learning_rate, random_state=self.seed
        )


class Lda(Classifier):
    """Classifier: linear discriminant analysis, with one covariance for all classes."""

    kind = "lda"

    def estimator(self, rows: int) -> Any:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        return LinearDiscriminantAnalysis(solver="svd")


class Qda(Classifier):
    """Classifier: quadratic discriminant analysis, with a covariance for each class.

    Parameters
    ----------
    shrinkage
        The share by which each covariance is moved towards the identity matrix. It must be above 0,
        since repeated values make a covariance singular. They occur at the sensor's limit, and in
        filled gaps.
    """

    kind = "qda"
    shrinkage: float = Field(default=0.001, gt=0, le=1)

    def estimator(self, rows: int) -> Any:
        from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

        return QuadraticDiscriminantAnalysis(reg_param=self.shrinkage, tol=0.0)

    def fewest_rows(self, features: int) -> int:
        """Return the number of rows that a class needs for its covariance to be estimated."""
        return features + 1
