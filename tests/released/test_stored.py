"""What users stored or scripted with the release still works."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from glycast.api import load_model, questions, read_person
from glycast.forecast_files import ForecastFile
from glycast.forecasters.registry import configure, registered
from glycast.records import read_record
from glycast.settings import load_settings
from glycast.studies.definition import load_study
from glycast.timeline.store import Cohort
from tests.released import interface

PERSON = "simulated-3"


@pytest.fixture(scope="module")
def run(released):
    """The release's run, with its `custom_models` in place of any that a test has imported."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in sys.modules if name.startswith("custom_models")]:
            patch.delitem(sys.modules, name)
        patch.syspath_prepend(released / "run")
        patch.chdir(released / "run")
        yield released / "run"
        for name in [name for name in sys.modules if name.startswith("custom_models")]:
            del sys.modules[name]


def test_every_saved_model_opens_and_gives_the_forecast_that_it_gave(run, subtests):
    record, exam = read_person(run / "data/simulated", PERSON), Cohort.load(run).exam(PERSON)
    folders = sorted((run / "models").iterdir())
    assert len(folders) > 50
    for folder in folders:
        with subtests.test(folder.name):
            stored = pd.read_parquet(run / f"data/forecasts/{folder.name}.parquet")
            stored = stored[stored["person"] == PERSON]
            model = load_model(folder)
            if "label" in stored:
                unfitted = registered(run)[model.card["kind"]](**model.card["settings"])
                fitted = unfitted.restored((folder / model.card["fits"][PERSON]).read_bytes())
                assert [*fitted.predict(exam.timeline, exam.origins).label] == [*stored["label"]]
            else:
                last = stored[stored["origin"] == stored["origin"].max()].select_dtypes("float")
                again = model.forecast(record, at=stored["origin"].max())
                np.testing.assert_allclose(again[last.columns], last, atol=0.01)


def test_stored_events_timelines_and_forecasts_open_whole(run):
    (path,) = (run / "data/events").glob(f"{PERSON}-*")
    record, cohort = read_record(path), Cohort.load(run)
    exam = cohort.exam(PERSON)
    assert (record.person, record.simulated) == (PERSON, True)
    assert [*record.events["value"]] == [*pd.read_parquet(path)["value"]]
    assert [*exam.timeline.glucose[exam.timeline.measured]] == [*record.readings["value"]]

    path = run / "data/forecasts/glycast.parquet"
    stored = pd.read_parquet(path).query("person == @PERSON")
    forecast = ForecastFile(path, cohort.people).read(exam)
    assert [*forecast.point.ravel()] == [*stored["forecast"]]
    assert [*forecast.p_low.ravel()] == [*stored["p_low"]]
    assert [*forecast.quantiles[..., 0].ravel()] == [*stored["q05"]]


def test_the_released_settings_give_each_model_the_values_that_they_state(released, run):
    path = released / "project/params.yaml"
    settings, kinds = load_settings(path), registered(run)
    for name, entry in yaml.safe_load(path.read_text())["models"].items():
        model = configure(name, settings, kinds)
        assert {"kind": model.kind, **model.model_dump(mode="json")}.items() >= entry.items()


@pytest.mark.parametrize("quick", [False, True])
def test_the_released_studies_load(released, quick):
    paths = (released / "project/studies").glob("*.yaml")
    assert len([load_study(path, quick=quick) for path in paths]) == 5


def test_every_command_flag_setting_and_argument_is_still_there(released, run):
    promised = interface.promised((released / "interface.txt").read_text().splitlines())
    assert "read_person: argument by keyword is timezone" in promised
    assert promised - interface.offered() == set()


def test_the_released_data_section_can_still_be_passed_whole_as_keywords(released, run, caplog):
    section = yaml.safe_load((released / "project/params.yaml").read_text())["data"]
    assert read_person(person=PERSON, **section).person == PERSON
    asked = questions("data/simulated", **section | {"path": "elsewhere", "people": [PERSON]})
    assert set(asked["person"]) == {PERSON}
    assert "`path` is ignored" in caplog.text


def test_the_examples_in_the_released_docs_run(released, run, version):
    made = {
        "0.1.0": {"forecasting_0": "steps", "models_0": "Huber", "report_0": "figures"},
        "0.2.0": {
            "exam_0": "result",
            "extending_0": "Huber",
            "extending_1": "Gated",
            "extending_2": "Banded",
            "forecasting_0": "steps",
            "report_0": "figures",
        },
    }[version]
    assert {path.stem for path in (released / "examples").iterdir()} == set(made)
    for example, name in made.items():
        assert name in runpy.run_path(str(released / f"examples/{example}.py"))


def test_stored_forecasts_get_every_key_and_column_and_the_same_errors(run):
    def errors():
        scores = json.loads(Path("metrics/metrics.json").read_bytes())
        return {name: (each.get("rmse"), each["accuracy"]) for name, each in scores.items()}

    names, before = set(interface.metric_names(run / "metrics")), errors()
    shutil.rmtree(run / "metrics")
    for stage in ("ingest", "preprocess", "window", "evaluate"):
        runpy.run_path(f"stages/{stage}.py")["main"]()
    assert names - set(interface.metric_names(run / "metrics")) == set()
    assert errors() == before


def test_every_name_that_its_stage_scripts_import_is_still_there(released):
    scripts = sorted((released / "project/stages").glob("[!_]*.py"))
    assert [callable(runpy.run_path(str(script))["main"]) for script in scripts] == [True] * 9
