"""XGBoost, with its penalties and its number of trees chosen on validation rows."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from glycast.forecasters.base import Rows
from glycast.forecasters.regressor import Regressor, per_step
from glycast.forecasters.scaling import Scaler
from glycast.forecasters.window import State
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats

Candidates = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1)]

_BINS = 64


class Xgboost(Regressor):
    """Gradient-boosted trees by XGBoost, with their penalties tuned on validation rows.

    Every combination of the three penalties is tried for the last step. The best combination, and
    its number of trees, then serve all steps.

    Parameters
    ----------
    trees
        The most trees for each step.
    patience
        A trial stops after this many trees without a lower validation error. None keeps all
        `trees`.
    depth
        The greatest depth of a tree.
    learning_rate
        The factor on each tree's contribution.
    alphas
        The values to try for the L1 penalty on the weights of the leaves.
    gammas
        The values to try for the least fall in the loss that justifies a split.
    lambdas
        The values to try for the L2 penalty on the weights of the leaves.
    """

    kind = "xgboost"
    heavy_imports = ("xgboost",)
    trees: Count = 100
    patience: Count | None = 10
    depth: Count = 4
    learning_rate: PositiveFloat = 0.1
    alphas: Candidates = (0, 0.5, 1)
    gammas: Candidates = (0, 0.5, 1)
    lambdas: Candidates = (1, 2, 3)

    def learn(self, training: Sequence[Examples]) -> State:
        chosen = self._search(training)
        samples = self.sample(training)
        scaler = Scaler.fitted(self.scaling, samples, self.sees_glucose)
        # The trees are stored in XGBoost's own format, since its later releases may not open a
        # pickle.
        steps = [
            self._boost(chosen, _matrix(*rows)).save_raw() for rows in per_step(scaler, samples)
        ]
        return {"scaler": vars(scaler), "steps": steps, "chosen": chosen}

    def estimate(self, fit: Any, features: Floats) -> Floats:
        import xgboost

        return xgboost.Booster({"nthread": 1}, model_file=fit).inplace_predict(features)

    def tables(self) -> dict[str, Rows]:
        return {"search": [self._fits[-1][1]["chosen"]]}

    def _search(self, training: Sequence[Examples]) -> dict[str, float]:
        """Return the penalties and the number of trees with the least validation error."""
        candidates = [
            {"alpha": alpha, "gamma": gamma, "lambda": lambda_, "trees": self.trees}
            for alpha, gamma, lambda_ in product(self.alphas, self.gammas, self.lambdas)
        ]
        earlier, later = self.split(training)
        samples = self.sample(earlier)
        scaler = Scaler.fitted(self.scaling, samples, self.sees_glucose)
        *_, rows = per_step(scaler, samples)
        *_, held_out = per_step(scaler, self.spread(later, self.max_rows))
        if not len(held_out[1]):
            return candidates[0]
        train = _matrix(*rows)
        if self.patience is None:
            features, targets = held_out
            forecasts = [self._boost(each, train).inplace_predict(features) for each in candidates]
            return candidates[np.square(forecasts - targets).sum(axis=1).argmin()]
        options = {
            "evals": [(_matrix(*held_out, ref=train), "validation")],
            "early_stopping_rounds": self.patience,
        }
        trials = [(self._boost(choice, train, **options), choice) for choice in candidates]
        booster, best = min(trials, key=lambda trial: trial[0].best_score)
        return best | {"trees": booster.best_iteration + 1}

    def _boost(self, choice: dict[str, float], train: Any, **options: Any) -> Any:
        """Train a booster with the penalties and the number of trees in `choice`."""
        import xgboost

        settings = choice | {
            "max_depth": self.depth,
            "eta": self.learning_rate,
            "max_bin": _BINS,
            "seed": self.seed,
            "nthread": 1,
        }
        trees = int(settings.pop("trees"))
        return xgboost.train(settings, train, trees, verbose_eval=False, **options)


def _matrix(features: Floats, targets: Floats, ref: Any = None) -> Any:
    """Return the rows in XGBoost's binned form. With `ref`, they get the bins of that matrix."""
    import xgboost

    return xgboost.QuantileDMatrix(features, targets, ref=ref, max_bin=_BINS, nthread=1)
