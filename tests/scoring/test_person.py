from dataclasses import replace

import numpy as np
import pytest

from glycast.forecasts import Forecast
from glycast.scoring.conditions import conditions_at
from glycast.settings import EventSettings, Limits, Thresholds
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of, wavy_timeline
from tests.scoring.projects import (
    banded,
    five_classes,
    last_step,
    naive,
    perfect,
    scores_of,
    two_classes,
)


@pytest.fixture(params=[(1, "measured"), (1, "all"), (3, "measured"), (3, "all")], ids=str)
def exam(request):
    every, origins = request.param
    timeline = wavy_timeline(4000)
    glucose = np.where(np.arange(4000) % every, np.nan, timeline.glucose)
    return set_exam(replace(timeline, glucose=glucose), 6, origins)


def test_a_perfect_forecast_scores_one(exam):
    scores = scores_of(exam, perfect)
    ones = ["r2", "mcc_low", "mcc_high", "accuracy", "average_precision_low", "event_all_f_measure"]
    ones += ["alarm_low_caught", "alarm_high_caught", "alarm_low_caught_at_limit"]
    assert {name: scores[name].value for name in ones} == pytest.approx(dict.fromkeys(ones, 1))
    assert scores["rmse"].value == scores["theil_u"].value == 0
    assert scores["time_gain"].value == scores["event_all_median_warning"].value == 30
    assert scores["clarke_a"].value == scores["dts_a"].value == 100


def test_naive_gives_no_early_warning(exam):
    scores = scores_of(exam, naive)
    assert scores["theil_u"].value == 1
    assert scores["time_gain"].value == scores["alarm_low_caught_at_limit"].value == 0
    assert scores["event_low_real"].value > 0
    assert scores["event_low_recall"].value == 0


def test_time_gain_is_the_horizon_less_the_delay():
    exam = set_exam(wavy_timeline(2000), 6)
    scores = scores_of(exam, lambda exam: Forecast(np.roll(perfect(exam).point, 2, axis=1)))
    assert scores["time_gain"].value == 20


def test_scaled_mse_divides_by_the_highest_training_reading():
    exam = set_exam(timeline_of([200] + [100] * 199 + [300] * 50), 6)
    scores = scores_of(exam, lambda exam: Forecast(np.full(exam.targets.shape, 280.0)))
    assert scores["scaled_mse"].value == pytest.approx(0.01)


def test_a_classifier_has_only_the_scores_that_its_classes_allow():
    exam = set_exam(wavy_timeline(4000), 6)
    five, two = scores_of(exam, five_classes), scores_of(exam, two_classes)
    assert five["mcc_low"] == two["mcc_low"]
    assert five["event_low_recall"] == two["event_low_recall"]
    assert two["two_class_accuracy"].value > five["accuracy"].value > 0.7
    assert all(two[name].reason for name in ("rmse", "accuracy", "mcc_high", "event_all_recall"))
    moved = EventSettings(thresholds=Thresholds(low=80))
    assert "no border" in scores_of(exam, five_classes, moved)["mcc_low"].reason


def test_a_classifier_answers_for_a_limit_at_any_of_its_borders():
    scores = scores_of(
        set_exam(wavy_timeline(4000), 6), five_classes, limits=Limits(low=54, high=250)
    )
    assert "no border" in scores["mcc_low"].reason
    assert 0.3 < scores["mcc_high"].value < 1


def test_a_partial_forecast_has_the_whole_ones_scores_where_its_columns_allow(exam):
    whole, part = scores_of(exam, banded), scores_of(exam, last_step)
    lacking = {name for name in whole if part[name].reason and not whole[name].reason}
    assert {name for name in lacking if "alarm" not in name} == {
        *("coverage_50", "width_50", "pinball", "brier_high")
    }
    same = [name for name in whole if not part[name].reason and "alarm" not in name]
    assert [part[name] for name in same] == [whole[name] for name in same]
    assert part["alarm_low_early_episodes"] == whole["alarm_low_early_episodes"]


def test_conditions_follow_the_clock_and_the_meal_log():
    carbs = np.r_[np.zeros(72), 50, np.zeros(47), np.full(10, np.nan)]
    timeline = timeline_of(np.full(130, 70), carbs=carbs)
    masks = conditions_at(timeline, np.arange(130), Thresholds())
    slots = {name: np.flatnonzero(mask).tolist() for name, mask in masks.items()}
    assert slots["night"] == list(range(72))
    assert slots["meal_hour_2"] == list(range(84, 96))
    assert slots["no_recent_meal"] == [*range(72), *range(108, 120)]
    assert slots["low"] == list(range(130))
