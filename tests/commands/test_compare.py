"""`glycast compare` and `glycast exam`, beside the stages and the notebook API."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from glycast.api import compare, questions
from glycast.cli import main
from tests.builders import plain_table
from tests.clones import Clone

MODELS = ["naive", "linear_ar"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    plain_table("a", "b").to_csv(tmp_path / "cgm.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def refusal(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    return stop.value.code


def last_reading(exam):
    """What an outside program would do with the exam's files."""
    asked, readings = (pd.read_csv(exam / f"{name}.csv") for name in ("questions", "readings"))
    known = readings.rename(columns={"time": "origin", "glucose": "forecast"})
    return asked.merge(known[["person", "origin", "forecast"]])


def test_the_stages_the_command_and_the_api_give_the_same_numbers(folder, tmp_path_factory):
    main(["exam", "cgm.csv", "--out", "exam", "--period", "validation"])
    last_reading(folder / "exam").to_csv("mine.csv", index=False)
    flags = ["--models", *MODELS, "--forecasts", "mine=mine.csv", "--period", "validation"]
    main(["compare", "cgm.csv", "--out", "out", *flags])

    clone = Clone(
        tmp_path_factory.mktemp("clone"),
        data={"path": str(folder / "cgm.csv")},
        exam={"period": "validation"},
        models={"mine": {"kind": "file", "path": str(folder / "mine.csv")}},
        train=[*MODELS, "mine"],
    )
    for stage in ("plan", "ingest", "preprocess", "window"):
        clone.stage(stage)
    for model in (*MODELS, "mine"):
        clone.stage("train", model)
    clone.stage("evaluate")
    for file in (clone.folder / "metrics").iterdir():
        assert (folder / "out/metrics" / file.name).read_text() == file.read_text()
    clone.run("glycast", "exam", "--out", "own")
    for name in ("questions.csv", "readings.csv"):
        assert (clone.folder / "own" / name).read_text() == (folder / "exam" / name).read_text()
    assert "glycast compare" in (folder / "exam/README.md").read_text()
    assert "glycast compare" not in (clone.folder / "own/README.md").read_text()

    scores = clone.json("metrics/metrics.json")
    assert scores["mine"]["rmse"] == scores["naive"]["rmse"]
    result = compare(plain_table("a", "b"), MODELS, {"mine": "mine.csv"}, period="validation")
    assert json.loads(result.scores.to_json(orient="index")) == scores

    assert "not audited" in (folder / "out/reports/ranking.md").read_text()
    outputs = [
        *folder.glob("out/metrics/*"),
        *folder.glob("out/reports/*.*"),
        *folder.glob("exam/R*"),
    ]
    unmarked = [each.name for each in outputs if "validation" not in each.read_text().lower()]
    assert unmarked == ["data.json"]  # written before the split


def test_the_exams_files_hold_the_questions_and_both_periods(folder):
    main(["exam", "cgm.csv", "--out", "exam", "--minutes", "10"])
    asked = pd.read_csv("exam/questions.csv", parse_dates=["origin", "time"])
    pd.testing.assert_frame_equal(asked, questions("cgm.csv", 10), check_dtype=False)
    assert (asked["time"] - asked["origin"] == asked["step"] * pd.Timedelta(minutes=5)).all()
    readings = pd.read_csv("exam/readings.csv", parse_dates=["time"])
    assert list(readings) == ["person", "time", "glucose", "period"]
    assert readings["glucose"].tolist() == plain_table("a", "b")["glucose"].tolist()
    assert (readings["period"] == "test").mean() == pytest.approx(0.2, abs=0.001)
    opens = readings[readings["period"] == "test"].groupby("person")["time"].min()
    assert (asked.groupby("person")["origin"].min() - opens >= pd.Timedelta(hours=1)).all()


def test_it_names_each_model_before_it_shows_the_ranking(folder, capsys):
    main(["compare", "cgm.csv", "--out", "out", "--models", *MODELS])
    assert capsys.readouterr().out.splitlines()[1:3] == [
        "model 1 of 2: naive",
        "model 2 of 2: linear_ar",
    ]


def test_it_replaces_its_own_files_and_no_others(folder):
    command = ["compare", "cgm.csv", "--out", "out", "--models"]
    (folder / "out/reports").mkdir(parents=True)
    (folder / "out/reports/notes.txt").write_text("mine")
    main([*command, "naive"])
    main([*command, "linear_ar"])
    assert [each.stem for each in folder.glob("out/reports/clarke/*")] == ["linear_ar"]
    assert (folder / "out/reports/notes.txt").read_text() == "mine"
    assert {each.name for each in folder.iterdir()} == {"cgm.csv", "out"}
    assert not [each for each in folder.glob("out/.*") if each.is_dir()]

    (folder / "out/metrics/metrics.json").write_text("edited")
    assert "metrics.json is not glycast's to overwrite" in refusal(*command, "naive")
    (folder / "out/README.md").write_text("mine")
    assert "README.md is not glycast's" in refusal("exam", "cgm.csv", "--out", "out")
    assert (folder / "out/README.md").read_text() == "mine"


def test_it_writes_nothing_outside_its_folder(folder):
    elsewhere = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), str(folder))
    inherited = {name: value for name, value in os.environ.items() if name != "MPLCONFIGDIR"}
    command = ["-m", "glycast", "compare", "cgm.csv", "--out", "out", "--models", "naive"]
    subprocess.run([sys.executable, *command], env=inherited | elsewhere, check=True)
    assert {each.name for each in folder.iterdir()} == {"cgm.csv", "out"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--models", "niave"], "no model 'niave' (did you mean 'naive'?)"),
        (["--minutes", "12"], "ask for 10 or 15 minutes"),
        (["--minutes", "0"], "minutes: Input should be greater than 0"),
        (["--forecasts", "cgm.csv"], "give it a name"),
        (["--forecasts", "mine=lost.csv"], "there is no file lost.csv"),
        (["--forecasts", "naive=cgm.csv"], "two models are called 'naive'"),
        (["--forecasts", "../up=cgm.csv"], "cannot name a model"),
        (["--forecasts", "mine=cgm.csv"], "mine: cgm.csv: there is no column origin, step"),
    ],
)
def test_a_wrong_flag_is_named_and_leaves_nothing_behind(folder, flags, message):
    assert message in refusal("compare", "cgm.csv", "--out", "out", *flags)
    assert not (folder / "out").exists()


def test_an_output_folder_inside_the_data_is_refused(folder):
    assert "would be read as data" in refusal("exam", ".", "--out", "exam")
