"""The train stage keeps scikit-learn from XGBoost only where that changes nothing."""

import pytest

from glycast.pipeline.train import train
from tests.clones import SMALL_GLYCAST, Clone

WRAPPED = """
from xgboost import XGBRegressor
from glycast.forecasters.regressor import Regressor

class Wrapped(Regressor):
    kind = "wrapped"

    def estimator(self, rows):
        return XGBRegressor(n_estimators=2)
"""


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    models = SMALL_GLYCAST | {"xgboost": {"trees": 3, "alphas": [0]}, "wrapped": {}}
    clone = Clone(tmp_path_factory.mktemp("clone"), train=list(models), models=models)
    (clone.folder / "custom_models/wrapped.py").write_text(WRAPPED)
    clone.repro("window")
    return clone


@pytest.mark.parametrize("model", ["xgboost", "glycast"])
def test_our_models_forecast_the_same_without_scikit_learn(clone, model):
    listing = "import runpy, sys; runpy.run_module('stages.train', run_name='__main__')"
    loaded = clone.run("python", "-c", f"{listing}; print(*sys.modules)", model).split()
    assert "xgboost" in loaded
    assert "sklearn.base" not in loaded
    path = clone.folder / f"data/forecasts/{model}.parquet"
    spared = path.read_bytes()
    train(model, clone.folder)
    assert path.read_bytes() == spared


def test_a_custom_model_keeps_the_wrappers_of_xgboost(clone):
    clone.stage("train", "wrapped")
    assert clone.json("models/wrapped/model.json")["kind"] == "wrapped"
