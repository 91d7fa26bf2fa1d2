"""scikit-learn's ensembles of regression trees."""

from typing import Any

from pydantic import Field, PositiveFloat

from glycast.forecasters.regressor import Regressor
from glycast.settings import Count


class RandomForest(Regressor):
    """The mean of trees that each saw a different draw of the rows."""

    kind = "random_forest"
    heavy_imports = ("sklearn.ensemble",)
    trees: Count = 100
    depth: Count | None = 4
    rows_per_tree: Count | None = None
    feature_share: float = Field(default=1.0, gt=0, le=1)  # of the features, tried at each split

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
    """Trees fitted in turn to the squared error that is left, on binned features."""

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
            early_stopping=False,  # it would draw its validation rows at random
            random_state=self.seed,
        )
