import pytest
import yaml

from glycast.api import GlycastError, list_models
from glycast.cli import main
from glycast.project.template import DEFAULT_PARAMS

CUSTOM = '''
from glycast.base import Regressor

class Huber(Regressor):
    """Linear regression that
    resists outliers.

    This paragraph is not listed.
    """
    kind = "huber"

class Bare(Huber):
    kind = "bare"
'''


@pytest.fixture
def project(tmp_path):
    (tmp_path / "custom_models").mkdir()
    (tmp_path / "custom_models/mine.py").write_text(CUSTOM)
    (tmp_path / "params.yaml").write_text(
        "train: [robust]\nmodels: {robust: {kind: huber, window: 6}, bare: {}, naive: {}}"
    )
    return tmp_path


def test_every_default_entry_is_listed_with_a_sentence():
    models, params = list_models(), yaml.safe_load(DEFAULT_PARAMS.read_text())
    assert list(models.index) == list(params["models"])
    assert set(models.index[models["in_train"]]) == set(params["train"])
    assert not models["description"].str.contains("no docstring").any()
    families = models.loc[["arima", "lstm", "lda", "glycast"], "family"]
    assert list(families) == ["statistical", "neural", "classifier", "flagship"]


def test_a_project_lists_its_own_entries_and_kinds(project):
    models = list_models(project)
    assert list(models.index) == ["robust", "bare", "naive"]
    assert models.loc["robust"].to_dict() == {
        "kind": "huber",
        "family": "custom",
        "description": "Linear regression that resists outliers.",
        "in_train": True,
        "settings": {"window": 6},
    }
    assert models.loc["bare", "description"] == "The class Bare has no docstring."


def test_the_command_lists_the_project_that_it_is_in_or_else_the_defaults(
    project, tmp_path_factory, monkeypatch, capsys
):
    monkeypatch.chdir(project)
    main(["models"])
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "* robust huber Linear regression that resists outliers." in lines
    assert not any("lstm" in line for line in lines)

    monkeypatch.chdir(tmp_path_factory.mktemp("empty"))
    main(["models"])
    assert "lstm_deep" in capsys.readouterr().out


def test_a_wrong_project_is_explained(project):
    with pytest.raises(GlycastError, match=r"there is no .*params\.yaml"):
        list_models(project / "custom_models")
    (project / "params.yaml").write_text("train: [a]\nmodels: {a: {kind: hubre}}")
    with pytest.raises(GlycastError, match=r"models\.a: unknown kind 'hubre' .*'huber'"):
        list_models(project)
