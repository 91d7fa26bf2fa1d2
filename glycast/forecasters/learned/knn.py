"""Nearest-neighbour regression."""

from typing import Any

from glycast.forecasters.regressor import Regressor
from glycast.settings import Count


class Knn(Regressor):
    """Nearest-neighbour regression: the mean of what followed the most similar training windows.

    Parameters
    ----------
    neighbours
        The number of training windows to average. They are the nearest by Euclidean distance.
    """

    kind = "knn"
    heavy_imports = ("sklearn.neighbors",)
    neighbours: Count = 5

    def estimator(self, rows: int) -> Any:
        from sklearn.neighbors import KNeighborsRegressor

        # A k-d tree breaks ties in the same way whichever origins are forecast together. A
        # brute-force search does not.
        return KNeighborsRegressor(min(self.neighbours, rows), algorithm="kd_tree")
