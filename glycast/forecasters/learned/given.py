"""A scikit-learn regressor that the caller has already set up."""

from typing import Any

from glycast.forecasters.regressor import Regressor


class GivenRegressor(Regressor):
    """It has no `kind`, since `params.yaml` cannot hold an object."""

    regressor: Any

    @property
    def built_in(self) -> bool:
        return False  # the regressor is the caller's code, and may look ahead

    def estimator(self, rows: int) -> Any:
        from sklearn.base import clone

        fresh = clone(self.regressor)
        settings = fresh.get_params().items()
        unseeded = [
            key for key, value in settings if key.endswith("random_state") and value is None
        ]
        return fresh.set_params(**dict.fromkeys(unseeded, self.seed))
