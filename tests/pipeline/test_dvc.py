"""The real DVC, on one tiny project. Each command costs seconds, so a test checks all it can."""

import re
import shutil

import pandas as pd
import pytest

from glycast.project.template import RAW_README
from tests import tutorial
from tests.clones import Clone, Project, stages_in

READMES = {"data/README.md", "models/README.md", "reports/README.md"}
MINE = """
from glycast.forecasters.statistical.naive import Naive

class Mine(Naive):
    kind = "mine"
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    clone = Clone(tmp_path_factory.mktemp("clone"))
    (clone.folder / "data/raw").mkdir()
    shutil.copy(RAW_README, clone.folder / "data/raw/README.md")  # as `make setup` does
    clone.repro()
    clone.commit()
    return clone


@pytest.fixture
def clone(finished, tmp_path):
    shutil.copytree(finished.folder, tmp_path / "clone", symlinks=True)
    return Project(tmp_path / "clone")


def copy_cohort(clone, folder):
    shutil.copytree(clone.folder / "data/simulated", clone.folder / folder, dirs_exist_ok=True)
    return clone.folder / folder


def private_files_in_git(project):
    folders = ("data/", "models/", "reports/")
    return {name for name in project.ever_in_git() if name.startswith(folders)}


def test_a_finished_run_has_no_trace_in_git_and_an_edited_readme_reruns_nothing(clone):
    assert private_files_in_git(clone) == READMES
    assert "metrics/metrics.json" in clone.ever_in_git()
    for name in READMES:
        (clone.folder / name).write_text("Edited")
    assert clone.repro() == set()


def test_the_tutorial_leads_from_a_clone_to_a_papers_table(clone):
    """To save time, this uses the tiny cohort, sweeps two values, and draws only one report."""
    shortcuts = {
        "exp run -S horizon": "exp run evaluate -S horizon",
        "exp run -S data.path": "exp run evaluate -S data.path",
        "window=6,12,24": "window=6,12",
    }
    printed = dict(tutorial.follow(clone, shortcuts))

    def output(command):
        (text,) = (text for code, text in printed.items() if command in code)
        return text

    assert "horizon: 60 minutes" in output("horizon=12")
    assert "window" in stages_in(output("horizon=12"))
    assert "ingest" not in stages_in(output("horizon=12"))
    changes = {row[1]: row[-1] for row in map(str.split, output("metrics diff").splitlines()[1:])}
    assert float(changes["naive.rmse"]) > 0
    assert float(changes["linear_ar.rmse"]) > 0
    assert "-" not in changes.values()  # which DVC prints for a key that only one run has
    assert "horizon: 6 → 12" in output("glycast diff")
    assert "rmse" in clone.run("dvc", "plots", "diff", "--json")

    assert "simulated-1" in output("glycast inspect")
    assert clone.json("metrics/data.json")["warnings"] == []
    assert stages_in(output("+models.huber")) == {"plan", "people", "train@huber", "evaluate"}

    table = output("exp show").splitlines()
    errors = {re.search(r"\d+\.\d+", row)[0] for row in table if "validation" in row}
    assert len(errors) == 2
    assert max(map(len, table)) <= 100

    people = clone.json("metrics/data.json")["people"]
    assert set(people) == {"north/simulated-1", "south/simulated-2"}
    assert clone.json("metrics/exam.json")["period"] == "test"
    for word in ("Simulated", "naive", "huber", "external"):
        assert word in output("results.md")
    assert private_files_in_git(clone) == READMES
    assert clone.run("git", "status", "--short") == ""
    (clone.folder / "data/raw/README.md").unlink()
    assert clone.run("dvc", "status", "--json").strip() == "{}"


def test_a_setting_or_a_source_reruns_only_the_stages_that_use_it(clone):
    clone.set(models={"linear_ar": {"kind": "ridge", "alpha": 1000}})
    assert clone.repro("train") == {"plan", "train@linear_ar"}
    for module in ("forecasters/statistical/naive.py", "simulation/habits.py"):
        with (clone.folder / "glycast" / module).open("a") as source:
            source.write("# changed\n")
    assert clone.repro("train") == {"plan", "simulate", "train@naive"}


def test_a_model_dropped_from_train_is_not_scored_and_the_window_moves_no_row(clone):
    before = clone.json("metrics/metrics.json")["naive"]
    clone.set(train=["naive"], window=300)
    clone.repro("evaluate")
    after = clone.json("metrics/metrics.json")
    assert (clone.folder / "data/forecasts/linear_ar.parquet").exists()
    assert set(after) == {"naive"}
    assert after["naive"]["rmse"] == before["rmse"]


def test_after_a_failed_run_the_report_says_that_it_is_out_of_date(clone):
    def reports():
        return [(clone.folder / "reports" / n).read_text() for n in ("ranking.md", "index.html")]

    before = reports()
    clone.set(horizon=0)
    clone.run("dvc", "repro", fails=True)
    assert all("Out of date" in text for text in reports())
    clone.run("git", "checkout", "params.yaml")
    clone.repro()
    assert reports() == before


def test_a_file_of_forecasts_is_followed_and_never_reaches_git(clone):
    def stored():
        return pd.read_parquet(clone.folder / "data/forecasts/mine.parquet")["forecast"]

    answers = pd.read_parquet(clone.folder / "data/forecasts/naive.parquet")
    answers = answers[["person", "origin", "step"]]
    answers.assign(forecast=100).to_csv(clone.folder / "answers.csv", index=False)
    clone.set(
        train=["naive", "linear_ar", "mine"],
        models={"mine": {"kind": "file", "path": "answers.csv"}},
    )
    assert clone.repro("train") == {"plan", "people", "train@mine"}
    clone.commit()

    answers.assign(forecast=120).to_csv(clone.folder / "answers.csv", index=False)
    assert "Running stage 'train@mine'" in clone.run("dvc", "exp", "run", "--temp", "train")
    answers.assign(forecast=130).to_csv(clone.folder / "answers.csv", index=False)
    assert clone.experiment("train") == {"plan", "train@mine"}
    assert set(stored()) == {130}
    assert not [name for name in clone.ever_in_git() if name.endswith(("answers.csv", ".path"))]


def test_an_experiment_in_a_copy_has_the_data_and_the_model_that_git_lacks(clone):
    copy_cohort(clone, "données")
    (clone.folder / "custom_models/mine.py").write_text(MINE)
    (clone.folder / "custom_models/pump_settings.csv").write_text("ratio\n10\n")
    clone.set(data={"path": "données"}, train=["mine"], models={"mine": {}})
    assert {"ingest", "train@mine"} <= clone.experiment("--temp", "train")
    # The guard ran in the experiment's copy, and holds in the project too.
    clone.commit()
    assert not clone.data_in_git()
    assert "custom_models/pump_settings.csv" not in clone.ever_in_git()


def test_a_copy_of_the_project_gets_the_data_that_dvc_tracks(clone):
    copy_cohort(clone, "data/raw")
    clone.run("dvc", "add", "data/raw")
    clone.set(data={"path": "data/raw"})
    clone.commit()
    shutil.rmtree(clone.folder / "data/raw")
    assert "ingest" in clone.experiment("--temp", "ingest")
    assert not clone.data_in_git()


def test_an_experiment_in_a_linked_work_tree_commits_no_linked_data(clone, tmp_path):
    clone.run("git", "worktree", "add", tmp_path / "tree")
    tree = Project(tmp_path / "tree")
    (tree.folder / "my cohort; [1]").symlink_to(copy_cohort(clone, tmp_path / "outside"))
    assert "ingest" in tree.experiment("-S", "data.path='my cohort; [1]'", "ingest")
    assert not tree.data_in_git()
    assert "cohort;" not in tree.run("git", "status", "--short")


def test_data_may_be_named_from_the_home_folder(clone, tmp_path):
    cohort = copy_cohort(clone, tmp_path / "home/cgm")
    clone.set(data={"path": "~/cgm"}, split={"test_fraction": 0.3})
    assert "ingest" in clone.experiment("preprocess", HOME=str(cohort.parent))
    assert str(cohort) in (clone.folder / "params.yaml").read_text()
    assert not list(clone.folder.glob("~*"))
    assert not clone.data_in_git()


def test_nothing_called_tilde_outlives_a_run_that_fails(clone, tmp_path):
    (tmp_path / "home/cgm").mkdir(parents=True)
    (tmp_path / "home/cgm/empty.csv").write_text("time,glucose\n")
    clone.set(data={"path": "~/cgm"})
    log = clone.run("dvc", "repro", "ingest", fails=True, HOME=str(tmp_path / "home"))
    assert "failed to reproduce 'ingest'" in log
    assert not list(clone.folder.glob("~*"))
    assert (tmp_path / "home/cgm/empty.csv").exists()


def test_outputs_come_back_from_a_remote(clone, tmp_path):
    with (clone.folder / ".dvc/config").open("a") as config:
        config.write(f"    remote = store\n['remote \"store\"']\n    url = {tmp_path / 'store'}\n")
    clone.run("dvc", "push")
    page = (clone.folder / "reports/index.html").read_bytes()
    for folder in (".dvc/cache", "data", "models", "reports"):
        shutil.rmtree(clone.folder / folder)
    clone.run("dvc", "pull")
    assert (clone.folder / "reports/index.html").read_bytes() == page
    assert clone.repro() == set()
