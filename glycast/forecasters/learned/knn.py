"""Nearest-neighbour regression."""

from typing import Any

from glycast.forecasters.regressor import Regressor
from glycast.settings import Count


class Knn(Regressor):
    """The mean of what followed the most similar windows, by Euclidean distance."""

    kind = "knn"
    heavy_imports = ("sklearn.neighbors",)
    neighbours: Count = 5

    def estimator(self, rows: int) -> Any:
        from sklearn.neighbors import KNeighborsRegressor

        # A tree breaks ties alike whichever origins are asked together; a brute search does not.
        return KNeighborsRegressor(min(self.neighbours, rows), algorithm="kd_tree")
