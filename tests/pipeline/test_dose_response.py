from dataclasses import replace

import numpy as np
import pytest

from glycast.forecasters.statistical.naive import Naive
from glycast.forecasts import Forecast
from glycast.pipeline.dose_response import DoseResponse, dose_responses
from tests.builders import wavy_timeline

TIMELINE = replace(wavy_timeline(), test_start=100)


class SumsDoses(Naive):
    """At step n, a unit of the last two hours adds n times `per_unit`, and a gram n / 10."""

    per_unit: float = -2

    def predict(self, timeline, origins):
        effect = self.per_unit * timeline.signals["bolus"] + timeline.signals["carbs"] / 10
        recent = np.convolve(effect, np.ones(24))[origins]
        noise = np.random.default_rng(self.seed).normal(0, 20, (len(origins), self.horizon))
        return Forecast(140 + np.outer(recent, np.arange(1, self.horizon + 1)) + noise)


def test_the_response_is_that_of_the_last_step_to_one_extra_dose():
    before = TIMELINE.signals["bolus"].copy()
    responses = dose_responses(SumsDoses(horizon=3), TIMELINE)
    assert responses["bolus"].moves == pytest.approx(-2 * 5 * 3)
    assert responses["carbs"].moves == pytest.approx(40 / 10 * 3)
    assert str(DoseResponse.pooled([responses["bolus"]] * 2)) == (
        "5 U more insulin lowers the 15-minute forecast at 100% of 42 moments; "
        "the median move is -30.0 mg/dL"
    )
    assert np.array_equal(TIMELINE.signals["bolus"], before)


def test_insulin_that_raises_the_forecast_has_the_wrong_sign():
    responses = dose_responses(SumsDoses(per_unit=1), TIMELINE)
    assert (responses["bolus"].right_share, responses["bolus"].has_wrong_sign) == (0, True)
    assert not responses["carbs"].has_wrong_sign


def test_there_is_no_response_to_a_dose_that_is_not_read_or_not_logged():
    assert dose_responses(Naive(), TIMELINE) == {}
    assert list(dose_responses(SumsDoses(per_unit=0), TIMELINE)) == ["carbs"]
    assert dose_responses(SumsDoses(), replace(TIMELINE, signals={})) == {}
