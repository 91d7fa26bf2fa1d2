"""scikit-learn's ensembles of regression trees."""

from typing import Any

from pydantic import Field, PositiveFloat

from glycast.forecasters.regressor import Regressor
from glycast.settings import Count


class RandomForest(Regressor):
    """A random forest: the mean of regression trees, each fitted on a random draw of the rows.

    Parameters
    ----------
    trees
        The number of trees for each step.
    depth
        The greatest depth of a tree. None sets no limit.
    rows_per_tree
        The most rows that a tree draws. None draws as many as there are training rows.
    feature_share
        The share of the features that is tried at each split.
    """

    kind = "random_forest"
    heavy_imports = ("sklearn.ensemble",)
    trees: Count = 100
    depth: Count | None = 4
    rows_per_tree: Count | None = None
    feature_share: float = Field(default=1.0, gt=0, le=1)

    def estimator(self, rows: int) -> Any:
        from sklearn.ensemble import RandomForestRegressor

        if self.rows_per_tree and rows > self.rows_per_tree:
            self.note_budget(f"rows_per_tree is {self.rows_per_tree}")
        return RandomForestRegressor(
            self.trees,
            max_depth=self.depth,
            max_samples=min(self.rows_per_tree or rows, rows),
            max_features=self.feature_share,
            random_state=self.seed,
        )


class GradientBoosting(Regressor):
    """Gradient-boosted trees on the window, by scikit-learn's histogram method.

    Parameters
    ----------
    trees
        The number of trees for each step.
    depth
        The greatest depth of a tree.
    learning_rate
        The factor on each tree's contribution.
    """

    kind = "gradient_boosting"
    heavy_imports = ("sklearn.ensemble",)
    trees: Count = 100
    depth: Count = 3
    learning_rate: PositiveFloat = 0.1

    def estimator(self, rows: int) -> Any:
        from sklearn.ensemble import HistGradientBoostingRegressor

        return HistGradientBoostingRegressor(
            max_iter=self.trees,
            max_depth=self.depth,
            learning_rate=self.learning_rate,
            early_stopping=False,  # it would draw validation rows at random, not in time order
            random_state=self.seed,
        )
