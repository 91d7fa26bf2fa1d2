"""External validation: a model from another project, and a cohort that is left out."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from glycast.api import GlycastError, compare, load_model, read_person
from glycast.cli import main
from tests.builders import plain_table
from tests.projects import new_project, planned, trained

EVERYONE = plain_table(*"abcde", slots=1200)
FIRST, STRANGERS = (EVERYONE[EVERYONE["person"].isin(ids)] for ids in (["a", "b"], ["c", "d"]))
POOLED = {"kind": "ridge", "protocol": "pooled"}
MODELS = {
    "pooled": POOLED,
    "held_out": POOLED | {"protocol": "leave_one_out"},
    "personal": {"kind": "ridge"},
    "forest": {"kind": "random_forest", "trees": 2, "protocol": "pooled", "seeds": 2},
    "classes": {"kind": "lda", "protocol": "pooled"},
}
MINE = """
from glycast.forecasters.statistical.naive import Naive
from glycast.forecasts import Forecast

class Mine(Naive):
    kind = "mine"

    def predict(self, timeline, origins):
        from custom_models.level import LEVEL

        return Forecast(0 * super().predict(timeline, origins).point + LEVEL)
"""


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLYCAST_WORKERS", "1")
        return trained(tmp_path_factory.mktemp("first"), FIRST, MODELS) / "models"


@pytest.fixture(scope="module")
def namesakes(tmp_path_factory):
    """Two projects whose custom models have the same names, and forecast 111 and 222."""
    return {
        level: trained(
            tmp_path_factory.mktemp("project"),
            FIRST,
            {"mine": {}},
            {"mine.py": MINE, "level.py": f"LEVEL = {level}"},
        )
        for level in (111, 222)
    }


def terms(result, model):
    return result.tables["comparison"].set_index("model").loc[model]


def test_it_gives_strangers_the_saved_models_own_forecasts_also_for_fewer_steps(first):
    model = load_model(first / "pooled")
    result = compare(STRANGERS, {"frozen": model}, minutes=15)
    rows = result.forecasts.query("person == 'd'")
    origin = rows["origin"].max()
    own = model.forecast(read_person(STRANGERS, "d"), at=origin, minutes=15)
    np.testing.assert_allclose(rows[rows["origin"] == origin]["forecast"], own["forecast"])
    said = terms(result, "frozen")[["protocol", "fitted_elsewhere", "seen_people", "leaked"]]
    assert said.tolist() == ["pooled", True, 0, False]
    assert "fitted elsewhere" in repr(result)


def test_every_seed_gives_the_forecasts_that_it_gave_at_home(first, monkeypatch):
    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    result = compare(FIRST, {"frozen": load_model(first / "forest"), "anew": MODELS["forest"]})
    by_seed = result.tables["by_person"].groupby("model")["rmse_by_seed"].agg(list)
    assert by_seed["frozen"] == by_seed["anew"]
    assert terms(result, "frozen")["seeds"] == 2


@pytest.mark.parametrize("has_fingerprints", [True, False])
@pytest.mark.parametrize(("test_fraction", "leaks"), [(0.2, False), (0.5, True)])
def test_it_counts_people_whom_it_has_seen_under_any_id(
    first, tmp_path, has_fingerprints, test_fraction, leaks
):
    folder = shutil.copytree(first / "pooled", tmp_path / "copy")
    if not has_fingerprints:  # as for records of under two full days
        (folder / "fingerprints.npz").unlink()
    people = EVERYONE[EVERYONE["person"].isin(["b", "c"])].replace({"person": {"b": "x", "c": "a"}})
    settings = {"split.test_fraction": test_fraction}
    result = compare(people, [load_model(folder)], settings=settings)
    assert terms(result, "copy")[["seen_people", "leaked"]].tolist() == [1, leaks]


def test_one_equal_reading_does_not_make_a_stranger_known(first, tmp_path):
    folder = shutil.copytree(first / "pooled", tmp_path / "copy")
    card = json.loads((folder / "model.json").read_text())
    time, value = card["people"]["a"]["reading"]
    row = pd.DataFrame({"person": ["c"], "time": [pd.Timestamp(time)], "glucose": [value]})
    people = pd.concat([row, STRANGERS, FIRST[FIRST["person"] == "b"]])
    people = people.drop_duplicates(["person", "time"]).sort_values(["person", "time"])
    result = compare(people, [load_model(folder)])
    assert terms(result, "copy")["seen_people"] == 1
    assert "may have been" not in repr(result)

    for known in card["people"].values():  # as release 0.2.0 saved it
        del known["earlier"]
    (folder / "model.json").write_text(json.dumps(card))
    (folder / "fingerprints.npz").unlink()
    result = compare(people, [load_model(folder)])
    assert terms(result, "copy")["seen_people"] == 1
    assert "may have been fitted on this person" in repr(result)


def test_people_whom_the_fit_held_out_are_not_seen(first):
    for person, seen in (("a", 0), ("b", 1)):
        result = compare(FIRST[FIRST["person"] == person], [load_model(first / "held_out")])
        assert terms(result, "held_out")["seen_people"] == seen


def test_a_copy_keeps_the_marks_of_the_project_that_fitted_it(tmp_path):
    trained(tmp_path / "first", FIRST, {"own": POOLED}, exam={"allow_leak": True})
    entry = {"kind": "saved", "path": "../first/models/own"}
    second = trained(tmp_path / "second", STRANGERS, {"frozen": entry})
    assert load_model(second / "models/frozen").marks["allow_leak"]


def test_a_custom_kind_keeps_a_name_that_glycast_took_later(tmp_path):
    code = {"mine.py": MINE.replace('"mine"', '"chronos"'), "level.py": "LEVEL = 111"}
    entries = {
        "mine": {"kind": "chronos"},
        "chronos_bolt": {"kind": "naive"},
        "chronos_2": {"kind": "naive"},
    }
    model = load_model(trained(tmp_path, FIRST, entries, code) / "models/mine")
    assert set(model.forecast(read_person(FIRST, "a"))["forecast"]) == {111}


def test_an_exam_that_ends_inside_its_training_period_is_a_leak(first):
    result = compare(FIRST, [load_model(first / "pooled")], period="validation")
    assert terms(result, "pooled")[["seen_people", "leaked"]].tolist() == [2, True]


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("personal", {}, "was fitted per person .* `protocol: pooled`"),
        ("pooled", {"horizon": 7}, "horizon of 30 minutes, and this exam asks for 35"),
        ("pooled", {"interval": 15, "horizon": 2}, "interval of 5 minutes, and this exam's is 15"),
        ("classes", {"horizon": 3}, "horizon of 30 minutes, and this exam asks for 15"),
        ("classes", {"events": {"thresholds": {"low": 65}}}, "classes with other borders"),
        ("absent", {}, "is no fitted model's folder"),
    ],
)
def test_the_plan_refuses_a_model_that_cannot_sit_the_exam(
    first, tmp_path, model, settings, message
):
    entry = {"kind": "saved", "path": str(first / model)}
    with pytest.raises(GlycastError, match=f"models.frozen: .*{message}"):
        planned(new_project(tmp_path), train=["frozen"], models={"frozen": entry}, **settings)


def test_its_folder_is_a_dependency(first, tmp_path):
    folder = shutil.copytree(first / "pooled", tmp_path / "first/pooled")
    entry = {"kind": "saved", "path": "../first/pooled"}
    root = new_project(tmp_path / "second", train=["frozen"], models={"frozen": entry})
    planned(root)
    before = (root / "data/plan/frozen.json").read_text()
    (fit,) = folder.glob("fits/*")
    assert fit.resolve() in {link.resolve() for link in (root / ".inputs").iterdir()}
    fit.write_bytes(fit.read_bytes() + b".")
    planned(root)
    assert (root / "data/plan/frozen.json").read_text() != before


def test_each_saved_model_runs_its_own_projects_code(namesakes):
    models = {level: load_model(root / "models/mine") for level, root in namesakes.items()}
    record = read_person(FIRST, "a")
    for level in (111, 222, 111):
        assert set(models[level].forecast(record)["forecast"]) == {level}
    result = compare(STRANGERS, {f"at_{level}": model for level, model in models.items()})
    assert result.forecasts.groupby("model")["forecast"].unique().tolist() == [[111], [222]]
    assert "custom_models.mine" not in sys.modules


def test_missing_custom_code_is_refused_with_the_remedy_and_other_code_is_named(
    namesakes, tmp_path, monkeypatch
):
    folder = shutil.copytree(namesakes[111] / "models/mine", tmp_path / "sent/by/mail")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(GlycastError, match=r"kind 'mine' is not in custom_models/\. Copy the file"):
        load_model(folder)
    for level, doubted in ((111, False), (222, True)):
        monkeypatch.chdir(namesakes[level])
        warnings = load_model(folder).forecast(read_person(FIRST, "a")).attrs["warnings"]
        assert any("other files in custom_models/" in each for each in warnings) == doubted


def test_a_left_out_cohort_gets_the_fit_of_the_other_cohorts_alone(first):
    external = POOLED | {"protocol": "leave_one_out", "groups": "cohort"}
    models = {"external": external, "frozen": load_model(first / "pooled")}
    result = compare({"one": FIRST, "two": STRANGERS}, models)
    rows = result.forecasts[result.forecasts["person"].str.startswith("two/")]
    left_out, frozen = (each["forecast"] for _, each in rows.groupby("model"))
    np.testing.assert_allclose(left_out, frozen)
    assert terms(result, "external")["groups"] == "cohort"


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (None, "the people have no such attribute"),
        (["x", "x"], "everyone has the same site"),
        (["x", None], "1 of the people have no site, such as b"),
    ],
)
def test_groups_that_cannot_be_held_out_are_refused(sites, message):
    table = sites and pd.DataFrame({"person": ["a", "b"], "site": sites})
    external = POOLED | {"protocol": "leave_one_out", "groups": "site"}
    with pytest.raises(GlycastError, match=message):
        compare(FIRST, {"external": external}, people_table=table)


def test_the_command_takes_cohorts_settings_and_a_saved_model(first, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in {"one": FIRST, "two": STRANGERS}.items():
        (tmp_path / name).mkdir()
        table.to_csv(tmp_path / name / "cgm.csv", index=False)
    flags = ["--models", "naive", f"frozen={first / 'pooled'}", "--set", "horizon=2"]
    main(["compare", "one", "two", "--out", "out", *flags, "--set", "compare.reference=naive"])
    exam = json.loads((tmp_path / "out/metrics/exam.json").read_text())
    assert list(exam["people"]) == ["one/a", "one/b", "two/c", "two/d"]
    compared = pd.read_csv("out/metrics/comparison.csv").set_index("model")
    assert compared.loc["frozen", ["reference", "seen_people"]].tolist() == ["naive", 2]
    assert pd.read_csv("out/metrics/by_step.csv")["minutes"].max() == 10


def test_a_forecast_from_inside_the_training_period_is_called_a_replay(first):
    def replays(model, person, share):
        record = read_person(EVERYONE, person)
        at = record.readings["time"].iloc[int(share * len(record.readings))]
        warnings = load_model(first / model).forecast(record, at=at).attrs["warnings"]
        return any("may replay" in each for each in warnings)

    assert [replays("personal", "a", share) for share in (0.1, 0.7, 0.9)] == [True, True, False]
    assert [replays("pooled", person, 0.5) for person in "bc"] == [True, False]
