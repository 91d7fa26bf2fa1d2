from dataclasses import replace

import numpy as np
import pytest

from glycast.forecasters.flagship.parts.ensemble import Ensemble
from glycast.timeline.exam import set_exam
from glycast.timeline.grid import build_timeline
from pretraining.build import build
from pretraining.cohorts import Person
from pretraining.held_out import HeldOut
from tests.builders import record_of, wavy_timeline


def person():
    timeline = wavy_timeline(2880)
    known = np.flatnonzero(timeline.measured)
    meals = [(slot * 300, 50) for slot in np.flatnonzero(timeline.signals["carbs"])]
    return Person.of("made up", record_of(known * 300, timeline.glucose[known], carbs=meals))


@pytest.fixture(scope="module")
def weights():
    return build([person()], members=1, steps=5, seed=0)


def test_a_seed_gives_the_same_weights_whatever_the_test_period_holds(weights):
    assert build([person()], members=1, steps=5, seed=0) == weights
    own = person()
    glucose = own.whole.glucose + 30 * (np.arange(len(own.whole)) >= own.whole.test_start)
    changed = replace(own, whole=replace(own.whole, glucose=glucose))
    one, other = (
        Ensemble.from_bytes(each)[0].arrays_of("0")
        for each in (weights, build([changed], members=1, steps=5, seed=0))
    )
    np.testing.assert_equal(one, other)


@pytest.mark.parametrize("interval", [5, 10, 15])
@pytest.mark.parametrize("period", ["test", "validation"])
def test_only_an_exam_on_the_validation_period_is_a_leak(weights, tmp_path, interval, period):
    (tmp_path / "weights").write_bytes(weights)
    model = HeldOut(path=tmp_path / "weights", interval=interval, without=["correction"])
    timeline = build_timeline(person().record, interval, 0.2, period=period)
    model.predict(timeline, set_exam(timeline, 6).origins)
    assert [note.startswith("leak:") for note in model.notes] == [False] + [True] * (
        period != "test"
    )
