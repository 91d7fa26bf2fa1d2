"""Support vector regression."""

from functools import reduce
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
    heavy_imports = ("sklearn.svm",)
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
        """As `fit.predict`, which goes row by row and takes twice as long."""
        from sklearn.svm import SVR

        is_plain = type(fit) is SVR and fit.kernel in ("rbf", "poly") and len(fit.support_)
        if not is_plain or isinstance(fit.gamma, str):
            return fit.predict(features)
        vectors = fit.support_vectors_
        rows = max(_KERNEL_VALUES_AT_ONCE // len(vectors), 1)
        parts = np.split(features, range(rows, len(features), rows))
        sums = [_kernel(fit, part) @ fit.dual_coef_[0] for part in parts]
        return np.concatenate(sums) + fit.intercept_

    def _fit_step(self, features: Floats, targets: Floats) -> Any:
        """Give `gamma: scale` as the number that scikit-learn defines, which `estimate` needs."""
        estimator = self.estimator(len(targets))
        if estimator.get_params().get("gamma") == "scale" and (variance := features.var()):
            estimator.set_params(gamma=1 / (features.shape[1] * variance))
        return estimator.fit(features, targets)


def _kernel(fit: Any, features: Floats) -> Floats:
    from sklearn.metrics.pairwise import rbf_kernel

    if fit.kernel == "rbf":
        return rbf_kernel(features, fit.support_vectors_, fit.gamma)
    # NumPy's power is slower than the products.
    products = fit.gamma * features @ fit.support_vectors_.T + fit.coef0
    return reduce(np.multiply, [products] * fit.degree)
