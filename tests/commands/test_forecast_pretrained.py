"""`glycast forecast` outside a project."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from glycast.api import load_model, read_person
from glycast.cli import main
from glycast.report import outlook
from tests.builders import wavy_timeline


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(readings=100, interval=5):
        timeline = wavy_timeline(max(readings, 100), interval=interval)
        table = pd.DataFrame({"time": timeline.time, "glucose (mg/dL)": timeline.glucose})
        table[:readings].to_csv("export.csv", index=False)
        return "export.csv"

    return write


@pytest.mark.parametrize(("readings", "interval"), [(12, 5), (6, 10), (4, 15), (100, 1)])
def test_an_hour_of_any_served_sensor_gives_an_hour_ahead(export, readings, interval, capsys):
    main(["forecast", export(readings, interval), "--json"])
    output = json.loads(capsys.readouterr().out)
    step = max(interval, 5)
    assert output["model"] == "pretrained"
    assert [each["minutes"] for each in output["steps"]] == [*range(step, 61, step)]
    rows = load_model("pretrained").forecast(read_person("export.csv"))
    assert [each["q95"] for each in output["steps"]] == [*rows["q95"]]


def test_scans_between_a_slow_sensors_readings_leave_its_interval(export):
    table = pd.read_csv(export())
    table[(table.index % 3 == 0) | (table.index % 6 == 1)].to_csv("export.csv", index=False)
    assert load_model("pretrained").forecast(read_person("export.csv"))["minutes"][0] == 15


@pytest.mark.parametrize(
    ("readings", "interval", "options", "message"),
    [
        (11, 5, [], "too short a history"),
        (100, 30, [], "30 minutes apart, and it serves sensors"),
        (100, 5, ["--minutes", "125"], "up to 120 minutes ahead"),
        (100, 5, ["--minutes", "0"], "ask for 5 or 10"),
        (100, 15, ["--minutes", "20"], "ask for 15 or 30"),
    ],
)
def test_what_is_out_of_range_is_explained(export, readings, interval, options, message):
    with pytest.raises(SystemExit, match=message):
        main(["forecast", export(readings, interval), *options])


def test_the_unit_may_be_in_any_letter_case(export, capsys):
    main(["forecast", export(), "--unit", "MMOL/l", "--minutes", "120"])
    printed = capsys.readouterr().out
    assert "in mmol/L" in printed
    assert "under 3.9" in printed
    assert "\n       120 " in printed


@pytest.mark.parametrize(("at", "later"), [([], []), (["--at", "2024-01-01T04:00"], [[5, 10, 15]])])
def test_the_plot_shows_what_then_happened(export, monkeypatch, at, later):
    drawn = []
    monkeypatch.setattr(outlook, "render", lambda figure, *_: [drawn.append(figure) or b""])
    main(["forecast", export(), "--minutes", "15", "--plot", "out.png", *at])
    layers = drawn[0].charts[0].layers
    assert [[*each.x] for each in layers if each.label == "What then happened"] == later


def test_the_chance_of_any_low_is_said_in_a_sentence_and_in_the_json(export, capsys):
    main(["forecast", export(), "--json"])
    output = json.loads(capsys.readouterr().out)
    last = output["steps"][-1]
    assert last["p_any_low"] >= max(step["p_low"] for step in output["steps"])
    assert output["summary"].startswith("In the 60 minutes after the last reading, the chance of")
    assert "any reading under 70 mg/dL is " in output["summary"]
    assert output["summary"].endswith(f"over 180 mg/dL is {last['p_any_high']:.0%}.")
    main(["forecast", export()])
    assert output["summary"] in capsys.readouterr().out


@pytest.mark.parametrize(
    ("column", "usual", "last", "caution"),
    [
        ("bolus", 4, 5, None),
        ("bolus", 4, 10, "bolus of 10 U is far beyond this person's usual, which is up to 4 U"),
        ("bolus", 20, 25, None),
        ("bolus", 0, 25, "bolus of 25 U is large, with few earlier ones"),
        ("carbs", 40, 120, "meal of 120 g is far beyond this person's usual"),
    ],
)
def test_a_dose_far_beyond_the_usual_is_warned_of(export, column, usual, last, caution):
    table = pd.read_csv(export(600)).assign(**{column: 0})
    table.loc[:500:40, column], table.loc[590, column] = usual, last
    warnings = load_model("pretrained").forecast(read_person(table)).attrs["warnings"]
    assert [caution in each for each in warnings if "what-if" in each] == [True] * bool(caution)


def test_it_loads_no_slow_library(export):
    script = "import sys, glycast.cli; glycast.cli.main(); print(*sys.modules)"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", script, "forecast", export()]
    printed = subprocess.check_output(command, text=True, env=environment).split()
    assert "pretrained," in printed
    assert not {"torch", "sklearn", "scipy", "xgboost", "matplotlib"} & set(printed)
