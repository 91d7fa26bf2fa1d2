import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from glycast.api import read_person
from glycast.errors import GlycastError
from glycast.forecasters.flagship.parts import ensemble
from glycast.forecasters.flagship.pretrained import Pretrained, on_the_grid, weights_file
from glycast.pipeline.dose_response import dose_responses
from glycast.pipeline.plan import plan
from glycast.settings import Limits, load_settings
from glycast.sources import describe_code
from glycast.timeline.exam import set_exam
from glycast.timeline.fingerprints import Fingerprints
from glycast.timeline.grid import build_timeline
from tests.builders import timeline_of, wavy_timeline

SETTINGS = load_settings(Path(__file__).parents[3] / "params.yaml")


@pytest.mark.parametrize("interval", [5, 10, 15])
def test_it_beats_the_last_reading_with_no_fit(interval):
    exam = set_exam(wavy_timeline(9000 // interval, interval=interval), 30 // interval)
    forecast = Pretrained(interval=interval, horizon=exam.horizon).predict(
        exam.timeline, exam.origins
    )
    readings, last = exam.targets[:, -1], exam.timeline.glucose[exam.origins]
    error = np.nanmean((forecast.point[:, -1] - readings) ** 2)
    assert error < 0.5 * np.nanmean((last - readings) ** 2)


def test_asking_for_more_steps_changes_no_earlier_one():
    timeline, origins = wavy_timeline(600), np.arange(570, 590)
    short, long = (Pretrained(horizon=steps).predict(timeline, origins) for steps in (3, 24))
    np.testing.assert_allclose(short.quantiles, long.quantiles[:, :3], atol=0.01)


def test_the_interval_is_wider_in_the_first_hours_and_the_forecast_is_not_moved():
    timeline, origins = wavy_timeline(140), np.array([12, 72])  # before it learns from any error
    plain, calibrated = (
        Pretrained(horizon=24, without=without).predict(timeline, origins)
        for without in (["calibration"], [])
    )
    wider = np.ptp(calibrated.quantiles, axis=2) / np.ptp(plain.quantiles, axis=2)
    # With no errors seen, every interval is widened by z(0.05) / z(0.06) = 1.058.
    expected = 1.058 * np.array([[1.169, 1.339, 1.339], [1.074, 1.147, 1.147]])
    np.testing.assert_allclose(wider[:, [5, 11, 23]], expected, rtol=0.002)
    np.testing.assert_allclose(calibrated.point, plain.point, atol=0.001)


def test_a_meal_raises_the_forecast_and_a_bolus_lowers_it_unless_inputs_leaves_them_out():
    def in_90_minutes(model, **doses):
        logs = {name: np.append(np.zeros(39), doses.get(name, 0)) for name in ("bolus", "carbs")}
        return model.predict(timeline_of(np.full(40, 140), **logs), np.array([39])).point[0, -1]

    model, blind = Pretrained(horizon=18), Pretrained(horizon=18, inputs=["glucose"])
    assert in_90_minutes(model, carbs=60) > in_90_minutes(model)
    assert in_90_minutes(model, carbs=60, bolus=12) < in_90_minutes(model, carbs=60)
    assert in_90_minutes(blind, carbs=60) == in_90_minutes(blind)


def test_more_insulin_lowers_the_forecast_two_hours_on_and_more_carbohydrate_raises_it():
    timeline = wavy_timeline(1500)
    timeline.signals["bolus"] = timeline.signals["carbs"] / 10
    responses = dose_responses(Pretrained(horizon=24), replace(timeline, test_start=300), rounds=2)
    assert responses["bolus"].right_share == 1
    assert responses["bolus"].median_move < -15
    assert responses["carbs"].right_share == 1


def test_it_is_online_unless_both_parts_that_learn_are_left_out():
    assert Pretrained().online
    assert Pretrained(without=("correction",)).online
    assert not Pretrained(without=("correction", "calibration")).online


def test_the_chances_follow_the_limits():
    steady, origin = timeline_of(np.full(40, 110)), np.array([39])
    assert Pretrained().predict(steady, origin).p_low[0, 0] < 0.01
    assert Pretrained(limits=Limits(low=140)).predict(steady, origin).p_low[0, 0] > 0.99


def test_a_slow_timeline_keeps_each_reading_and_dose_at_its_time():
    fine = on_the_grid(timeline_of([100, 130], interval=15, carbs=[20, 30]))
    np.testing.assert_array_equal(fine.glucose, [100, np.nan, np.nan, 130])
    assert [*fine.signals["carbs"]] == [20, 0, 0, 30]
    assert (np.diff(fine.time) == np.timedelta64(5, "m")).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"horizon": 25}, "up to 120 minutes ahead, and 125"), ({"interval": 3}, "this one is 3")],
)
def test_the_plan_refuses_what_is_out_of_range_only_if_it_is_to_run(changes, message, tmp_path):
    with pytest.raises(GlycastError, match=f"model pretrained: .*{message}.* out of `train`"):
        plan(SETTINGS.model_copy(update=changes | {"train": ("pretrained",)}), tmp_path)
    plan(SETTINGS.model_copy(update=changes | {"train": ("naive",)}), tmp_path)


@pytest.mark.parametrize("edition", [1, 2])
def test_the_weights_are_small_and_part_of_the_plan(edition):
    file = weights_file(edition)
    assert file.stat().st_size < 2_000_000
    assert any(file.name in each for each in describe_code([Pretrained.__module__])["data"])


def test_a_saved_model_keeps_the_weights_that_it_was_saved_with():
    timeline, origins = wavy_timeline(100), np.array([99])
    older = Pretrained(weights=1)
    first, second, restored = (
        model.predict(timeline, origins).point.tolist()
        for model in (older, Pretrained(), Pretrained().restored(older.dump()))
    )
    assert restored == first != second


def test_the_size_of_the_pieces_changes_no_forecast(monkeypatch):
    timeline, origins = wavy_timeline(1500), np.arange(600, 1500, 7)
    timeline.glucose[250:590] = np.nan  # some pieces have no rows
    whole = Pretrained().predict(timeline, origins)
    monkeypatch.setattr(ensemble, "_PERIODS_PER_PIECE", 1)
    monkeypatch.setattr(ensemble, "_PIECES_PER_BLOCK", 3)
    for name, values in Pretrained().predict(timeline, origins).arrays.items():
        np.testing.assert_allclose(values, whole.arrays[name], rtol=1e-4, atol=1e-4)


def test_a_saved_model_says_when_the_weights_have_changed():
    assert not Pretrained().restored(Pretrained().dump()).notes
    assert "other weights" in Pretrained().restored(json.dumps({"weights": "0"}).encode()).notes[0]


def test_a_fingerprint_survives_another_unit_interval_and_length_but_fits_no_one_else():
    def wanderer(seed):
        steps = np.random.default_rng(seed).normal(0, 3, 10 * 288)
        return timeline_of(150 + np.convolve(steps, np.ones(30), "same") * 2)

    known = wanderer(1)
    prints = Fingerprints.of([wanderer(0), known], seed=0)
    slow = timeline_of(known.glucose[1::3], interval=15, person="renamed")
    rounded = replace(known, glucose=(known.glucose / 18).round(1) * 18)
    for same in (slow, rounded, known.cut(7 * 288, len(known))):
        assert prints.seen_of(same).tolist() == [known.time[[0, known.test_start - 1]].tolist()]
    assert not any(len(prints.seen_of(wanderer(seed))) for seed in range(2, 40))


@pytest.mark.parametrize(("period", "leaks"), [("test", False), ("validation", True)])
def test_it_knows_its_training_people_and_marks_an_exam_inside_their_training(period, leaks):
    file = Path(os.environ.get("GLYCAST_SHARED", "absent"), "cohorts/brist1d/P03.csv")
    if not file.exists():
        pytest.skip("GLYCAST_SHARED does not hold BrisT1D")
    timeline = build_timeline(read_person(file, "renamed"), 5, 0.2, period=period)
    model = Pretrained(without=["correction"])
    model.predict(timeline, set_exam(timeline, 6).origins[:5])
    assert "trained on part of this person's record" in model.notes[0]
    assert list(model.note_kinds.values()) == ["pretrained_on", *["leak"] * leaks]
