import json
import shutil
from contextlib import chdir
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from glycast.api import GlycastError, load_model, read_person
from glycast.cli import main
from tests.builders import wavy_timeline
from tests.clones import SMALL_GLYCAST, Clone

MODELS = ["naive", "ridge", "kalman", "glycast", "pretrained"]
PERSON = "simulated-2"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    clone = Clone(tmp_path_factory.mktemp("clone"), train=[*MODELS, "lda"], models=SMALL_GLYCAST)
    for stage in ("plan", "simulate", "ingest", "preprocess", "window"):
        clone.stage(stage)
    for model in [*MODELS, "lda"]:
        clone.stage("train", model, GLYCAST_WORKERS="1")
    with chdir(clone.folder):
        yield clone.folder


@pytest.fixture
def export(project, tmp_path):
    def write(rows=slice(None)):
        timeline = wavy_timeline(100)
        table = pd.DataFrame({"time": timeline.time, "glucose (mg/dL)": timeline.glucose})
        table.dropna().iloc[rows].to_csv(tmp_path / "new.csv", index=False)
        return str(tmp_path / "new.csv")

    return write


@pytest.mark.parametrize("model", MODELS)
def test_it_equals_the_pipelines_forecast_from_the_same_origin(project, model, capsys):
    stored = pd.read_parquet(f"data/forecasts/{model}.parquet").query("person == @PERSON")
    origin = stored["origin"].iloc[len(stored) // 2]
    expected = stored[stored["origin"] == origin].drop(columns=["person", "origin"])
    options = ["--model", model, "--person", PERSON, "--at", origin.isoformat(), "--json"]
    main(["forecast", "data/simulated", *options])
    steps = pd.DataFrame(json.loads(capsys.readouterr().out)["steps"])
    np.testing.assert_allclose(steps[expected.columns], expected, atol=0.01)


def test_a_stranger_gets_an_interval_a_plot_and_the_notice(export, tmp_path, capsys):
    rows = load_model("models/glycast").forecast(read_person(export()))
    main(["forecast", export(), "--unit", "mmol/L", "--plot", str(tmp_path / "out.png")])
    printed = capsys.readouterr()
    assert f"{rows['q05'].iloc[-1] / 18.016:.1f} to " in printed.out
    assert "not for treatment decisions" in printed.out
    assert "fitted on simulated data" in printed.err
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (slice(5), [], "too short a history"),
        ([*range(40), 98, 99], [], "a gap of 295 minutes comes just before"),
        (slice(None, None, 3), [], "15 minutes apart, and the model's interval is 5"),
        (slice(None), ["--at", "2024-01-02"], "minutes since the last reading"),
        (slice(None), ["--at", "2023-01-01"], "before the first reading"),
        (slice(None), ["--at", "noon"], "is not a time"),
        (slice(None), ["--model", "ridge"], "fitted per person"),
        (slice(None), ["--model", "lda"], "is a classifier"),
        (slice(None), ["--model", "rigde"], "did you mean 'ridge'"),
        (slice(None), ["--minutes", "60"], "fitted for up to 30 minutes ahead"),
    ],
)
def test_what_cannot_be_forecast_is_explained(export, rows, options, message):
    with pytest.raises(SystemExit, match=message):
        main(["forecast", export(rows), *options])


def test_one_of_several_people_must_be_chosen(project):
    with pytest.raises(GlycastError, match="simulated-1, simulated-2"):
        read_person("data/simulated")


def test_a_model_of_a_later_format_is_refused(project, tmp_path):
    card = load_model("models/naive").card
    assert card["libraries"]["numpy"] == np.__version__
    (tmp_path / "model.json").write_text(json.dumps(card | {"format_version": 2}))
    with pytest.raises(GlycastError, match="format version 2"):
        load_model(tmp_path)


def test_a_namesake_of_a_known_person_is_pointed_out(export):
    model = load_model("models/ridge")
    namesake = model.forecast(read_person(export(), PERSON)).attrs["warnings"]
    known = model.forecast(read_person("data/simulated", PERSON)).attrs["warnings"]
    assert any("lacks their training data" in warning for warning in namesake)
    assert not any("lacks" in warning for warning in known)


def test_minutes_gives_the_first_steps_of_a_fitted_model(export):
    model, record = load_model("models/glycast"), read_person(export())
    pd.testing.assert_frame_equal(model.forecast(record, minutes=15), model.forecast(record)[:3])


def test_an_export_under_a_pseudonym_is_taken_for_the_person_whose_readings_it_holds(export):
    model, own = load_model("models/ridge"), read_person("data/simulated", PERSON)
    rows = model.forecast(replace(own, person="wearer-0a1b2c3d"))
    assert [*rows["forecast"]] == [*model.forecast(own)["forecast"]]
    assert any(f"as that of {PERSON!r}" in warning for warning in rows.attrs["warnings"])
    with pytest.raises(GlycastError, match="fitted per person"):
        model.forecast(read_person(export(), "wearer-0a1b2c3d"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda card: [], "is damaged .it holds no keys"),
        (lambda card: {}, "is damaged .kind: Field required"),
        (lambda card: card | {"people": {"a": {"reading": 1}}}, "is damaged .people.a.reading"),
        (lambda card: card | {"fits": {}}, "is damaged .it names no fit"),
        (lambda card: card | {"settings": {"window": 0}}, "model.json: settings.window"),
        (lambda card: card | {"fits": {"new": "gone.bin"}}, "gone.bin is missing"),
    ],
)
def test_a_damaged_model_is_explained(export, tmp_path, damage, message):
    folder = shutil.copytree("models/naive", tmp_path / "copy")
    (folder / "model.json").write_text(json.dumps(damage(load_model(folder).card)))
    with pytest.raises(SystemExit, match=message):
        main(["forecast", export(), "--model", str(folder)])
