"""The wrapper of a scikit-learn regressor that is passed to `glycast.api` as an object."""

from typing import Any

from glycast.forecasters.regressor import Regressor


class GivenRegressor(Regressor):
    """A model made from the caller's own scikit-learn regressor, which is cloned for each step.

    It has no `kind`, since `params.yaml` cannot hold a Python object.

    Parameters
    ----------
    regressor
        The scikit-learn regressor or pipeline. Each `random_state` in it that is None is set to the
        model's `seed`.
    """

    regressor: Any

    @property
    def built_in(self) -> bool:
        return False  # the regressor is the caller's code, so it must be audited for leaks

    def estimator(self, rows: int) -> Any:
        from sklearn.base import clone

        fresh = clone(self.regressor)
        settings = fresh.get_params().items()
        unseeded = [
            key for key, value in settings if key.endswith("random_state") and value is None
        ]
        return fresh.set_params(**dict.fromkeys(unseeded, self.seed))
