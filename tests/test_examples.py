"""The examples in the docs, run as they are written."""

import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

from glycast.api import compare
from glycast.pipeline.simulate import simulate
from glycast.settings import Settings, SimulateSettings

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    simulate(Settings.model_construct(simulate=SimulateSettings(people=2, days=5)), tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    return tmp_path


def test_the_notebook_example_ranks_its_models_and_saves_the_report(folder):
    (example,), names = blocks("exam.md", "python"), {}
    exec(example, names)
    scores = names["result"].scores
    assert set(scores.index[:3]) == {"naive", "linear_ar", "HuberRegressor"}
    assert scores.index[-1] == "constant"
    assert scores["simulated"].all()
    assert "constant" in (folder / "results/reports/index.html").read_text()


def test_the_example_models_learn_and_the_quantiles_cover(folder):
    names = {"__name__": __name__}
    for example in blocks("extending.md", "python"):
        exec(example, names)
    (entries,) = blocks("extending.md", "yaml")
    models = []
    for entry in yaml.safe_load(entries)["models"].values():
        kind = names[entry.pop("kind").title()]
        models.append(kind(**entry | ({"max_steps": 100} if "max_steps" in entry else {})))
    result = compare("data/simulated", [*models, "linear_ar"])
    assert (result.scores.loc[["huber", "gated"], "theil_u"] < 1).all()
    summary = result.tables["summary"].set_index(["model", "score"])["value"]
    assert 0.75 < summary["banded", "coverage_90"] < 1
    assert pd.isna(summary["banded", "brier_low"])
