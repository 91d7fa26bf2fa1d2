"""Boosted trees on the networks' features, which give a second forecast at a few steps."""

import numpy as np
import xgboost

from glycast.forecasters.flagship.parts.rows import TrainingRows
from glycast.timeline.series import Floats

_MOST_ROWS = 120_000
_ROUNDS = 150
_BINS = 63
_PARAMETERS = {
    "eta": 0.08,
    "max_depth": 6,
    "min_child_weight": 100,
    "subsample": 0.5,
    "colsample_bytree": 0.5,
    "max_bin": _BINS,
    "nthread": 1,
}


def train(rows: TrainingRows, column: int, seed: int) -> np.ndarray:
    """Fit trees to one column of the targets, and return them as bytes in XGBoost's format."""
    usable = np.flatnonzero(np.isfinite(rows.targets[:, column]))
    usable = np.sort(np.random.default_rng(seed).permutation(usable)[:_MOST_ROWS])
    table = xgboost.QuantileDMatrix(
        rows.inputs[usable],
        rows.targets[usable, column],
        weight=rows.chance[usable] / rows.chance[usable].mean(),
        max_bin=_BINS,
        nthread=1,
    )
    trees = xgboost.train(_PARAMETERS | {"seed": seed}, table, _ROUNDS)
    return np.frombuffer(trees.save_raw("ubj"), np.uint8)


def run(trees: np.ndarray, inputs: Floats) -> Floats:
    return xgboost.Booster({"nthread": 1}, model_file=bytearray(trees)).inplace_predict(inputs)
