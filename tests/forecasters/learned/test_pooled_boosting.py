from dataclasses import replace

import numpy as np
import pytest

from glycast.forecasters.learned.pooled_boosting import PooledBoosting, decayed
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of, wavy_timeline


def test_a_dose_decays_exponentially_from_its_own_slot():
    timeline = timeline_of([100] * 4, interval=15, bolus=[0, 2, np.nan, 1])
    assert decayed(timeline, "bolus", 30) == pytest.approx([0, 2, 2 / np.e**0.5, 2 / np.e + 1])


@pytest.mark.parametrize(("interval", "readings"), [(5, 24), (15, 8)])
def test_it_reads_two_hours_at_any_interval(interval, readings):
    exam = set_exam(wavy_timeline(300, interval=interval), 1)
    model = PooledBoosting(horizon=1, trees=1, inputs=["glucose", "bolus", "time_of_day"])
    features = model.fitted([exam.training]).windows(exam.timeline, exam.origins)
    assert features.shape[-1] == readings + 4 + 2 * 4 + 1


def test_it_tells_people_apart_and_still_answers_for_a_stranger():
    # From 100, with the same past, one person rises and the other falls.
    rises, falls = (
        set_exam(timeline_of([100, 100 + change] * 200, person=person), 1)
        for person, change in (("a", 20), ("b", -20))
    )
    model = PooledBoosting(horizon=1, history_minutes=5, rows_per_leaf=5, trees=80)
    model, origin = model.fitted([rises.training, falls.training]), np.array([380])
    assert model.predict(rises.timeline, origin).point == pytest.approx(120, abs=1)
    assert model.predict(falls.timeline, origin).point == pytest.approx(80, abs=1)
    assert 79 < model.predict(replace(rises.timeline, person="c"), origin).point.item() < 121
