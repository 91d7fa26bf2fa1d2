from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from glycast.api import compare
from glycast.forecasters.statistical.naive import Naive
from glycast.forecasts import Forecast
from glycast.pipeline.audit import covering_signals
from glycast.timeline.exam import set_exam
from tests.builders import plain_table, wavy_timeline


class MixesInTheNextRow(Ridge):
    def predict(self, features):
        own = super().predict(features)
        return 0.9 * own + 0.1 * np.append(own[1:], own[-1])


class AddsSeededNoise(Ridge):
    def predict(self, features):
        draws = np.random.default_rng(0).normal(0, 0.5, (10, len(features)))
        return super().predict(features) + draws.mean(axis=0)


class ReadsLaterMeals(Naive):
    def predict(self, timeline, origins):
        carbs = timeline.signals.get("carbs", np.zeros(len(timeline)))
        is_coming = np.roll(carbs, -1)[origins, None] > 10
        return Forecast(super().predict(timeline, origins).point + 20 * is_coming)


def test_a_regressor_that_mixes_in_the_next_row_is_marked_and_honest_ones_are_not():
    models = {
        "mixes": MixesInTheNextRow(),
        "ridge": Ridge(),
        "boosting": HistGradientBoostingRegressor(max_iter=10),
        "pipeline": make_pipeline(StandardScaler(), Ridge()),
        "monte_carlo": AddsSeededNoise(),
    }
    compared = compare(plain_table("a"), models, minutes=10).tables["comparison"]
    assert compared["audited"].all()
    assert compared.loc[compared["leaked"] | compared["too_good"], "model"].tolist() == ["mixes"]


@pytest.mark.parametrize("no_meals", [np.nan, 0])
def test_reading_later_meals_is_found_though_the_first_person_logs_none(no_meals):
    table = plain_table("a", "b")
    meals = np.where(table.index % 60, 0, 50)
    table["carbs"] = np.where(table["person"] == "a", no_meals, meals)
    assert compare(table, [ReadsLaterMeals()], minutes=5).tables["comparison"]["leaked"].all()


def test_the_audited_people_log_every_signal_between_them():
    whole = wavy_timeline()
    late = np.where(np.arange(len(whole)) < whole.test_start, 0, whole.signals["carbs"])
    logs = {
        "none": {},
        "late meals": {"carbs": late},
        "meals": {"carbs": whole.signals["carbs"]},
        "pump": {name: whole.signals[name] for name in ("bolus", "basal")},
    }
    exams = [set_exam(replace(whole, person=who, signals=own), 6) for who, own in logs.items()]

    def chosen(*arguments):
        return [exam.person for exam in covering_signals(*arguments)]

    assert chosen(exams) == ["pump", "meals"]
    assert chosen(exams, 3) == ["pump", "meals", "none"]
    assert chosen(exams[:2]) == ["late meals"]
    assert chosen(exams[:1]) == ["none"]
