"""Support vector regression."""

from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from glycast.forecasters.regressor import Regressor
from glycast.settings import Count
from glycast.timeline.series import Floats

_KERNEL_VALUES_AT_ONCE = 400_000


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

    def estimate(self, fit: Any, features: Floats) -> Floats:
        """As `fit.predict`, which goes row by row: for the radial kernel, twice as fast."""
        from sklearn.metrics.pairwise import rbf_kernel

        vectors = fit.support_vectors_
        if self.kernel != "rbf" or not len(vectors):
            return fit.predict(features)
        rows = max(_KERNEL_VALUES_AT_ONCE // len(vectors), 1)
        parts = np.split(features, range(rows, len(features), rows))
        sums = [rbf_kernel(part, vectors, fit._gamma) @ fit.dual_coef_[0] for part in parts]
        return np.concatenate(sums) + fit.intercept_
