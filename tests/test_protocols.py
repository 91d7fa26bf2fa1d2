import numpy as np
import pytest

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.protocols import sit_exam
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of

EXAMS = {p: set_exam(timeline_of(40.0 + np.arange(300), person=p), 2) for p in "abcde"}


class Witness(Forecaster):
    """Notes whom it learnt from, and forecasts its first and last training values."""

    quick = True
    _range: tuple = ()

    def fit(self, training):
        self.note("".join(examples.timeline.person for examples in training))
        first = training[0]
        self._range = first.timeline.glucose[first.origins[0]], np.nanmax(first.targets)

    def adapted(self, own):
        self.note(f"tuned on {own.timeline.person}")
        return self

    def predict(self, timeline, origins):
        return Forecast(np.tile(self._range, (len(origins), 1)))


def sat(people="abcde", model=Witness, **settings):
    sizes = {person: len(EXAMS[person].training_origins) for person in people}
    results = sit_exam(model(horizon=2, **settings), sizes, EXAMS.__getitem__, "test")
    return {exam.person: answer for exam, answer in results}


@pytest.mark.parametrize(
    ("settings", "teachers"),
    [
        ({"protocol": "personal"}, ["b"]),
        ({"protocol": "pooled"}, ["abcde"]),
        ({"protocol": "leave_one_out"}, ["acde"]),
        ({"protocol": "leave_one_out", "groups": 2}, ["ace"]),
        ({"protocol": "adapted"}, ["acde", "tuned on b"]),
    ],
)
def test_each_protocol_learns_from_the_right_peoples_training_periods(settings, teachers):
    answers = sat(**settings)
    assert sorted(answers) == list("abcde")
    assert list(answers["b"].fit.notes) == teachers
    assert (answers["b"].forecast.point == [40, 40 + 239]).all()


def test_dynamic_learns_from_the_last_readings_up_to_each_origin():
    now = 40 + EXAMS["a"].origins
    point = sat("a", protocol="dynamic", buffer=20)["a"].forecast.point
    assert (point == np.column_stack([now - 19, now])).all()


def test_dynamic_may_refit_at_every_nth_origin():
    point = sat("a", protocol="dynamic", refit_every=3)["a"].forecast.point
    assert point[:7, 1].tolist() == [292, 292, 292, 295, 295, 295, 298]


def test_a_pool_keeps_to_its_budget_and_says_so():
    teachers, note = sat(protocol="pooled", pool_readings=500)["a"].fit.notes
    assert len(teachers) == 2
    assert note == "budget reached: pool_readings admits 2 of 5 people"


def test_leaving_the_only_person_out_is_an_error():
    with pytest.raises(GlycastError, match="at least two people"):
        sat("a", protocol="leave_one_out")


def test_a_forecast_that_is_not_finite_is_an_error_and_is_not_clipped_into_shape():
    class Unbounded(Witness):
        def predict(self, timeline, origins):
            return Forecast(np.full((len(origins), 2), np.inf))

    with pytest.raises(GlycastError, match=r"person a: .* not finite"):
        sat("a", model=Unbounded)
