"""Tiny studies from end to end, on made-up files in OhioT1DM's layout."""

import os
import shutil
import subprocess
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from glycast.cli import main
from glycast.studies import fits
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
  sensors: {title: Sensors, comparisons: [all], where: {minutes: [15]}, rows: [sensor], scores: [rmse]}
  points: {title: Points, comparisons: [all], rows: [person], scores: [test_readings, test_slots, no_activity_test]}
claims:
  small: &claim {says: S, comparisons: [all], score: rmse, of: {model: [naive]}, below: 99}
  tiny: {<<: *claim, below: 1}
plots:
  - {show: clarke, comparisons: [all]}
  - {show: trace, name: day, comparisons: [all]}
  - {show: event, comparisons: [all]}
  - {show: prepared, comparisons: [all]}
"""  # noqa: E501
STACKS = """\
title: Stacks
paper: no paper
settings: {horizon: 1, window: 2}
models:
  mlp: {<<: &small {epochs: 1, keep: last}, hidden: [100], loss: mae}
  stack: {<<: *small, stacking: in_sample}
comparisons: {all: {models: [mlp, stack], vary: {seed: [0]}}}
tables: {errors: {title: Errors, comparisons: [all], rows: [model, seed], scores: [rmse]}}
"""
COMMAND = ["study", "tiny", "--quick", "--data", str(DATA)]
OUTPUTS = Path("reports/studies/tiny")
FIGURES = {"errors", "clarke-naive", "day", "event", "prepared"}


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
        for folder in (DATA, Path("studies"), Path("stages")):
            folder.mkdir(parents=True)
        Path("params.yaml").write_text("train: [ridge]\nmodels: {ridge: {}}\n")
        Path("studies/tiny.yaml").write_text(STUDY)
        Path("studies/stacks.yaml").write_text(STACKS)
        Path("stages/ingest.py").touch()
        Path(".gitignore").write_text("/data/raw/\n")
        patch.setenv("GLYCAST_WORKERS", "1")
        write_person("540", ["glucose_level", "acceleration"])
        write_person("544", ["glucose_level"])
        before = users_files()
        main(COMMAND)
        yield before


@pytest.fixture
def trained(first_run, monkeypatch):
    """The names of the models that are trained from now on. No figure is drawn."""
    names, train = [], fits.train
    monkeypatch.setattr(fits, "train", lambda name, *at: (names.append(name), train(name, *at)))
    monkeypatch.setattr("glycast.studies.outputs.save_figures", lambda *_: None)
    return names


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
    assert {path.stem for path in OUTPUTS.glob("*.png")} == FIGURES
    signals = pd.read_csv(OUTPUTS / "signals.csv").set_index(["signal", "minutes"])
    assert signals.loc[("activity", 0), "value"] == pytest.approx(1, abs=0.01)


def test_the_page_names_who_is_left_out_and_checks_the_scored_points(first_run):
    page = (OUTPUTS / "README.md").read_text()
    assert "Left out, with no activity to train on: 544" in page
    assert "scored points of the cohort agree" in page
    assert pd.read_csv(OUTPUTS / "scored_points.csv")["scored"].tolist() == [2884]


def test_points_are_counted_and_a_quick_run_claims_nothing(first_run):
    assert pd.read_csv(OUTPUTS / "points.csv")["value"].tolist()[:2] == [2896, 3000]
    claims = pd.read_csv(OUTPUTS / "claims.csv")
    assert list(claims)[:5] == ["claim", "verdict", "difference", "low", "high"]
    assert claims["verdict"].tolist() == ["not tested"] * 2
    assert claims["quick"].all()


def test_a_finished_fit_is_reused_even_from_a_sub_folder(trained):
    table = (OUTPUTS / "errors.csv").read_bytes()
    (OUTPUTS / "errors.csv").unlink()
    with chdir("data"):
        main([*COMMAND[:-1], str(DATA.relative_to("data"))])
    assert not trained
    assert (OUTPUTS / "errors.csv").read_bytes() == table


def test_an_estimate_trains_and_changes_nothing(trained, capsys):
    page = (OUTPUTS / "README.md").read_text()
    main([*COMMAND, "--set", "window=3", "--estimate"])
    assert "This will take about" in capsys.readouterr().out
    assert not trained
    assert (OUTPUTS / "README.md").read_text() == page


@pytest.mark.parametrize("flags", [["--last-days", "11"], ["--set", "exam.origins=measured"]])
def test_other_data_or_settings_train_again_and_the_page_says_so(trained, flags):
    main([*COMMAND, *flags])
    assert trained == ["naive"]
    assert f"design: {' '.join(flags)}" in (OUTPUTS / "README.md").read_text()


def test_other_code_trains_again(trained, monkeypatch):
    monkeypatch.setattr("glycast.sources.content_hash", lambda path: "changed")
    main(COMMAND)
    assert trained == ["naive"]


def test_a_whole_record_is_scored_from_an_hour_after_its_first_50_pairs(trained):
    main([*COMMAND, "--set", "whole_record=true"])
    assert pd.read_csv(OUTPUTS / "scored_points.csv")["scored"].tolist() == [3400 - 104 - 53 - 12]


@pytest.mark.parametrize(("interval", "sensor"), [(5, "native"), (15, "thinned")])
def test_a_sensor_that_is_faster_than_the_grid_is_thinned(trained, interval, sensor):
    main([*COMMAND, "--last-days", "11", "--set", f"interval={interval}"])
    assert pd.read_csv(OUTPUTS / "sensors.csv")["sensor"].tolist() == [sensor]


def test_a_later_run_keeps_the_verdicts_of_claims_that_it_is_not_for(trained, capsys):
    def run(*flags):
        main(["study", "tiny", "--data", str(DATA), *flags])
        return pd.read_csv(OUTPUTS / "claims.csv").set_index("claim")

    first = run()
    second = run("--claims", "tiny", "--set", "horizon=1")
    assert second.pop("kept").to_dict() == {"small": True, "tiny": False}
    assert second.loc["small"].equals(first.loc["small"].drop("kept"))
    assert second.loc["tiny", "difference"] < first.loc["tiny", "difference"]
    assert "small: undecided in an earlier run" in capsys.readouterr().out
    assert f"- small: {first.loc['small', 'run']}\n" in (OUTPUTS / "README.md").read_text()
    assert run("--quick").drop(columns="kept").equals(second)


def test_a_stacks_part_is_not_trained_again_and_scores_as_if_it_had_been(trained):
    command = ["study", "stacks", "--data", str(DATA), "--people", "540", "--seeds", "2"]
    main(command)
    shared = pd.read_csv("reports/studies/stacks/errors.csv")
    shutil.rmtree("data/studies/stacks/fits")
    main([*command, "--set", "comparisons.all.models=[mlp]"])
    assert trained == ["stack-seed_0", "stack-seed_1", "naive", "mlp-seed_0", "mlp-seed_1", "naive"]
    alone = pd.read_csv("reports/studies/stacks/errors.csv")
    assert alone["value"].nunique() == 2
    assert alone["value"].tolist() == shared["value"].tolist()[:2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--people", "544"], "needs the signal `activity`"),
        (["--data", "nowhere"], "there is no file or folder"),
        (["--data", "data"], "holds the study's own work"),
        (["--set", "window"], "should read like"),
        (["--set", "windw=3"], "did you mean 'window'"),
        (["--set", "models.niave.window=3"], "did you mean 'naive'"),
    ],
)
def test_bad_input_is_named(trained, arguments, message):
    with pytest.raises(SystemExit, match=message):
        main([*COMMAND, *arguments])
