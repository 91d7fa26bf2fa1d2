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
    """Support vector regression on the window, with a choice of kernel.

    Parameters
    ----------
    kernel
        "rbf" (radial basis function), "poly" (polynomial), "sigmoid" or "linear".
    c
        The penalty on errors. A higher value fits the training rows more closely.
    epsilon
        The largest error that is not penalised, in the units that `scaling` gives the targets.
    gamma
        The factor on the distances or products inside the kernel. "scale" sets it to 1 / (the
        number of features * their variance).
    degree
        The degree of the polynomial kernel.
    coef0
        The constant term of the polynomial and sigmoid kernels.
    max_rows
        The most training rows. The time of a fit grows with their square or faster.
    """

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
        """Return what `fit.predict` would, but by matrix products, which take half the time."""
        from sklearn.svm import SVR

        has_fast_kernel = type(fit) is SVR and fit.kernel in ("rbf", "poly") and len(fit.support_)
        if not has_fast_kernel or isinstance(fit.gamma, str):
            return fit.predict(features)
        vectors = fit.support_vectors_
        rows = max(_KERNEL_VALUES_AT_ONCE // len(vectors), 1)
        parts = np.split(features, range(rows, len(features), rows))
        sums = [_kernel_matrix(fit, part) @ fit.dual_coef_[0] for part in parts]
        return np.concatenate(sums) + fit.intercept_

    def _fit_step(self, features: Floats, targets: Floats) -> Any:
        """Fit one step, with `gamma: scale` replaced by its value, which `estimate` needs."""
        estimator = self.estimator(len(targets))
        if estimator.get_params().get("gamma") == "scale" and (variance := features.var()):
            estimator.set_params(gamma=1 / (features.shape[1] * variance))
        return estimator.fit(features, targets)


def _kernel_matrix(fit: Any, features: Floats) -> Floats:
    """Return the radial or polynomial kernel between the rows and the support vectors."""
    from sklearn.metrics.pairwise import rbf_kernel

    if fit.kernel == "rbf":
        return rbf_kernel(features, fit.support_vectors_, fit.gamma)
    # Repeated multiplication is faster than NumPy's power.
    products = fit.gamma * features @ fit.support_vectors_.T + fit.coef0
    return reduce(np.multiply, [products] * fit.degree)
