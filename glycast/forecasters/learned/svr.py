"""Support vector regression."""

from typing import Any, Literal

from pydantic import NonNegativeFloat, PositiveFloat

from glycast.forecasters.regressor import Regressor
from glycast.settings import Count


class Svr(Regressor):
    """Its cost grows with the square of the rows or faster, so it needs `max_rows`."""

    kind = "svr"
    kernel: Literal["rbf", "poly", "sigmoid", "linear"] = "rbf"
    c: PositiveFloat = 1.0
    epsilon: NonNegativeFloat = 0.1
    gamma: PositiveFloat | Literal["scale"] = "scale"
    degree: Count = 3
    coef0: float = 0.0
    max_rows: Count | None = 2000

    def estimator(self, rows: int) -> Any:
        from sklearn.svm import SVR

        return SVR(
            kernel=self.kernel,
            C=self.c,
            epsilon=self.epsilon,
            gamma=self.gamma,
            degree=self.degree,
            coef0=self.coef0,
        )
