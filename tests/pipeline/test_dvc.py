"""The real DVC, on a tiny cohort."""

import json
import shutil

import pytest

from tests.clones import Clone


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    clone = Clone(tmp_path_factory.mktemp("clone"), train=["naive", "linear_ar", "linear_fit"])
    clone.repro()
    clone.commit()
    return clone


@pytest.fixture
def clone(finished):
    yield finished
    finished.run("git", "checkout", ".")
    finished.run("dvc", "checkout", "--force")


def test_a_finished_run_has_nothing_to_do_and_no_trace_in_git(clone):
    assert clone.repro() == set()
    tracked = clone.run("git", "ls-files", "data", "models", "reports", "metrics").split()
    assert {path.split("/")[0] for path in tracked} == {"metrics"}


def test_an_experiment_shows_each_models_change_under_the_same_keys(clone):
    before = clone.json("metrics/metrics.json")
    log = clone.run("dvc", "exp", "run", "-S", "horizon=12")
    assert "Running stage 'window'" in log
    assert "Running stage 'ingest'" not in log
    diff = json.loads(clone.run("dvc", "metrics", "diff", "--json"))["metrics/metrics.json"]
    for model, scores in clone.json("metrics/metrics.json").items():
        assert scores.keys() == before[model].keys()
        assert diff[f"{model}.rmse"]["diff"] > 0
    assert "rmse" in clone.run("dvc", "plots", "diff", "--json")


def test_a_models_setting_or_source_retrains_that_model_alone(clone):
    clone.set(models={"linear_ar": {"kind": "ridge", "alpha": 1000}})
    assert clone.repro("train") == {"plan", "train@linear_ar"}
    with (clone.folder / "glycast/forecasters/statistical/trends.py").open("a") as source:
        source.write("# changed\n")
    assert clone.repro("train") == {"plan", "train@linear_fit"}


def test_a_model_dropped_from_train_is_not_scored_and_the_window_moves_no_row(clone):
    before = clone.json("metrics/metrics.json")["naive"]
    clone.set(train=["naive", "linear_ar"], window=300)
    clone.repro("evaluate")
    after = clone.json("metrics/metrics.json")
    assert (clone.folder / "data/forecasts/linear_fit.parquet").exists()
    assert set(after) == {"naive", "linear_ar"}
    assert after["naive"]["rmse"] == before["rmse"]


def test_a_queued_sweep_runs(clone):
    sweep = ["-S", "models.linear_ar.alpha=1e5,1e6"]
    clone.run("dvc", "exp", "run", "--queue", *sweep, "evaluate")
    clone.run("dvc", "exp", "run", "--run-all")
    _, head = json.loads(clone.run("dvc", "exp", "show", "--json"))
    errors = {
        json.dumps(run["revs"][0]["data"]["metrics"]["metrics/metrics.json"]["data"]["linear_ar"])
        for run in head["experiments"]
    }
    assert len(errors) >= 2


def test_outputs_come_back_from_a_remote(clone, tmp_path):
    clone.run("dvc", "remote", "add", "--default", "store", tmp_path)
    clone.run("dvc", "push")
    page = (clone.folder / "reports/index.html").read_bytes()
    for folder in (".dvc/cache", "data", "models", "reports"):
        shutil.rmtree(clone.folder / folder)
    clone.run("dvc", "pull")
    assert (clone.folder / "reports/index.html").read_bytes() == page
    assert clone.repro() == set()


def test_an_experiment_commits_no_data_wherever_it_lies(clone):
    shutil.copytree(clone.folder / "data/simulated", clone.folder / "my cohort; [1]")
    clone.run("dvc", "exp", "run", "--name", "mine", "-S", "data.path='my cohort; [1]'", "ingest")
    (ref,) = [line for line in clone.run("git", "show-ref").split() if line.endswith("/mine")]
    assert "cohort;" not in clone.run("git", "ls-tree", "-r", ref)
    assert "cohort;" not in clone.run("git", "status", "--short")
