"""A project that each release made, on today's library."""

import re
import shutil

import pytest
import yaml

from benchmarks.projects import ROOT
from glycast.errors import GlycastError
from glycast.files import write_text
from glycast.project import fingerprints
from glycast.project.create import project_files
from glycast.project.older import NEW_SETTINGS
from glycast.project.upgrade import upgrade_project
from tests.clones import Project
from tests.released import interface


@pytest.fixture(scope="module")
def finished(released):
    """Only its settings differ from what `glycast init` wrote: a tiny cohort and few models."""
    project = Project(released / "project")
    project.run("git", "init")
    params = project.folder / "params.yaml"
    text = re.sub(r"(?s)train: \[.*?\]", "train: [naive, linear_ar]", params.read_text())
    params.write_text(text.replace("people: 6", "people: 2").replace("days: 28", "days: 3"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        project.repro()
        project.commit()
        yield project


@pytest.fixture
def old(finished, tmp_path):
    return Project(shutil.copytree(finished.folder, tmp_path / "old"))


def test_it_runs_unedited_to_the_report(finished):
    assert set(finished.json("metrics/metrics.json")) == {"naive", "linear_ar"}
    ranking = (finished.folder / "reports/ranking.md").read_text()
    assert "linear_ar" in ranking
    assert "Out of date" not in ranking
    assert finished.repro() == {"library"}


def test_every_new_key_is_known_to_need_the_new_stages(released):
    before = (released / "interface.txt").read_text().splitlines()
    known = tuple(setting.key for setting in NEW_SETTINGS)
    assert [key for key in {*interface.keys()} - {*before} if not key.startswith(known)] == []


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"exam": {"period": "validation"}}, "exam.period"),
        ({"exam": {"limits": {"low": 54}}}, "exam.limits"),
        ({"data": {"people_by": "file"}}, "data.people_by"),
        ({"models": {"linear_ar": {"kind": "ridge", "seeds": 2}}}, "models.linear_ar.seeds"),
        ({"models": {"naive": {"kind": "file", "path": "a.csv"}}}, "models.naive.kind"),
    ],
)
@pytest.mark.parametrize("version", ["0.1.0"], indirect=True)
def test_the_stage_that_always_runs_refuses_a_key_that_the_others_would_ignore(
    old, monkeypatch, settings, named
):
    old.set(**settings)
    monkeypatch.chdir(old.folder)
    with pytest.raises(GlycastError, match=rf"sets `{named}: .*glycast init --upgrade \."):
        fingerprints.main(old.folder)
    assert "Out of date" in (old.folder / "reports/ranking.md").read_text()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"data": {"cohorts": ["a"]}}, "sets `data.cohorts: .*init --upgrade"),
        ({"groups": "cohort"}, "sets `groups: cohort.*init --upgrade"),
        ({"data": {"path": "data/plan"}}, "lies in an output of the stage `plan`"),
    ],
)
def test_the_stage_that_always_runs_guards_it_before_any_other(old, settings, message):
    old.set(**settings)
    with pytest.raises(GlycastError, match=message):
        fingerprints.main(old.folder)


def test_the_pretrained_model_needs_no_upgrade_and_follows_its_weights(old):
    old.set(train=["pretrained"], models={"pretrained": {"kind": "pretrained"}})
    assert "evaluate" in old.repro("evaluate")
    assert old.json("metrics/metrics.json")["pretrained"]["rmse"] < 60
    for hashes in ("data/library/plan.json", "data/plan/pretrained.json"):
        assert any(name.endswith(".safetensors") for name in old.json(hashes)["data"])


def test_once_upgraded_it_follows_a_new_key(old):
    old.run("python", "-m", "glycast", "init", "--upgrade", ".")
    old.experiment("-S", "exam.period=validation", "window")
    assert old.json("metrics/exam.json")["period"] == "validation"


@pytest.mark.parametrize("file", ["data/people/demographics.csv", "reports/tables/results.tex"])
def test_an_upgrade_hands_dvc_no_folder_of_the_users(old, file):
    write_text(old.folder / file, "mine")
    with pytest.raises(GlycastError, match="would replace: move"):
        upgrade_project(old.folder)


def test_an_upgrade_keeps_the_users_settings_and_stages_and_can_be_repeated(old):
    def read(name):
        return (old.folder / name).read_text()

    own = read("dvc.yaml").replace("\nstages:\n", "\nstages:\n  mine:\n    cmd: echo mine\n")
    (old.folder / "dvc.yaml").write_text(own)
    with pytest.raises(GlycastError, match=r"replaces dvc\.yaml: commit them first"):
        upgrade_project(old.folder)
    old.commit()
    settings = read("params.yaml").splitlines()

    upgrade_project(old.folder)
    stages = yaml.safe_load(read("dvc.yaml"))["stages"]
    assert stages.pop("mine") == {"cmd": "echo mine"}
    new = {path.as_posix(): content for path, content in project_files().items()}
    assert stages == yaml.safe_load(new["dvc.yaml"])["stages"]
    assert [line for line in read("params.yaml").splitlines() if line in settings] == settings
    assert "/data/?*" in read(".gitignore")
    assert upgrade_project(old.folder) == []
