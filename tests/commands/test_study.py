"""One tiny study through the real DVC, on made-up files in OhioT1DM's layout."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from glycast.cli import main
from glycast.studies import scratch
from tests.builders import wavy_timeline

DATA = Path("data/raw/my data; true")
STUDY = """\
title: Tiny
paper: no paper
needs: activity
scored_points: {cohort: the cohort, people: {"540": 2884, "544": 2704}}
settings: {exam: {origins: all}}
models: {naive: {}}
comparisons: {all: {models: [naive]}}
quick: {settings: {horizon: 3}}
tables:
  errors: {title: Errors, comparisons: [all], rows: [model], columns: [minutes], scores: [rmse], chart: lines}
  signals: {title: Signals, comparisons: [all], rows: [signal], columns: [minutes], scores: [correlation]}
plots: [{show: clarke, comparisons: [all]}]
"""  # noqa: E501
COMMAND = ["study", "tiny", "--quick", "--data", str(DATA)]
OUTPUTS = Path("reports/studies/tiny")


def write_person(person, sections):
    """2,896 test readings, as the paper's person 540 has, with a gap after the first hour."""
    glucose = pd.Series(wavy_timeline(3400, seed=int(person)).glucose).ffill().to_numpy()
    stamps = pd.date_range("2027-01-01", periods=3400, freq="5min").strftime("%d-%m-%Y %H:%M:%S")
    for name, slots in (("training", np.r_[:400]), ("testing", np.r_[400:900, 1004:3400])):
        events = "".join(f'<event ts="{stamps[at]}" value="{glucose[at]:g}"/>' for at in slots)
        body = "".join(f"<{section}>{events}</{section}>" for section in sections)
        (DATA / f"{person}-ws-{name}.xml").write_text(f'<patient id="{person}">{body}</patient>')


def users_files():
    ours = ("data/studies", "reports/studies")
    files = [path for path in Path().rglob("*") if not str(path).startswith(ours)]
    return {path: path.read_bytes() for path in files if path.is_file()}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """Run in a repository with uncommitted files and no git identity. Gives the files before."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("my project"))
        for name in [name for name in os.environ if name.startswith("GIT_")]:
            patch.delenv(name)
        patch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
        patch.setenv("GIT_CONFIG_NOSYSTEM", "1")
        subprocess.run(["git", "init", "--quiet"], check=True)
        for folder in (DATA, Path("studies"), Path("custom_models")):
            folder.mkdir(parents=True)
        Path("params.yaml").write_text("train: [ridge]\nmodels: {ridge: {}}\n")
        Path("studies/tiny.yaml").write_text(STUDY)
        Path("custom_models/__init__.py").write_text("")
        write_person("540", ["glucose_level", "acceleration"])
        write_person("544", ["glucose_level"])
        before = users_files()
        main(COMMAND)
        yield before


@pytest.fixture
def dvc_is_interrupted(first_run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(scratch, "run_dvc", interrupt)


def test_the_users_files_and_git_are_as_they_were(first_run):
    assert users_files() == first_run
    status = subprocess.check_output(["git", "status", "--short", "-uall"], text=True)
    assert "data/studies" not in status


def test_the_table_has_the_error_that_the_files_give(first_run):
    glucose = pd.Series(wavy_timeline(3400, seed=540).glucose).ffill()
    glucose[900:1004] = np.nan
    error = (glucose - glucose.ffill().shift(3))[412:]
    table = pd.read_csv(OUTPUTS / "errors.csv").set_index("minutes")
    assert table.loc[15, "value"] == pytest.approx(np.sqrt((error**2).mean()), rel=1e-5)
    assert table["quick"].all()
    assert {"errors.png", "clarke-naive.png"} <= {path.name for path in OUTPUTS.iterdir()}
    signals = pd.read_csv(OUTPUTS / "signals.csv").set_index(["signal", "minutes"])
    assert signals.loc[("activity", 0), "value"] == pytest.approx(1, abs=0.01)


def test_the_page_names_who_is_left_out_and_checks_the_scored_points(first_run):
    page = (OUTPUTS / "README.md").read_text()
    assert "Left out, with no activity to train on: 544" in page
    assert "scored points of the cohort agree" in page
    assert pd.read_csv(OUTPUTS / "scored_points.csv")["scored"].tolist() == [2884]


def test_a_finished_experiment_is_not_run_again(dvc_is_interrupted):
    table = (OUTPUTS / "errors.csv").read_bytes()
    (OUTPUTS / "errors.csv").unlink()
    main(COMMAND)
    assert (OUTPUTS / "errors.csv").read_bytes() == table


@pytest.mark.parametrize(
    ("path", "addition"),
    [
        (DATA / "540-ws-testing.xml", "\n"),
        (Path("params.yaml"), "split: {test_fraction: 0.3}\n"),
        (Path("custom_models/__init__.py"), "# changed\n"),
    ],
)
def test_other_data_settings_or_code_run_it_again(dvc_is_interrupted, path, addition):
    original = path.read_text()
    path.write_text(original + addition)
    with pytest.raises(SystemExit, match="130"):
        main(COMMAND)
    path.write_text(original)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--people", "544"], "130"),
        (["--data", "nowhere"], "there is no file or folder"),
        (["--data", "data"], "holds the study's own work"),
    ],
)
def test_other_people_and_bad_paths_are_not_answered_from_before(
    dvc_is_interrupted, arguments, message
):
    with pytest.raises(SystemExit, match=message):
        main([*COMMAND, *arguments])
