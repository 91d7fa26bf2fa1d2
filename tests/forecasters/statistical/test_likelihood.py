import numpy as np
import pytest
from scipy.signal import lfilter

from glycast.forecasters.statistical.arima import Arima, AutoArima
from glycast.forecasters.statistical.kalman import Kalman
from glycast.forecasters.statistical.likelihood import joined_glucose
from glycast.forecasters.statistical.ukf import Ukf
from glycast.timeline.exam import Examples
from tests.builders import timeline_of


def person(weight, mean=150, slots=1000):
    shocks = np.random.default_rng(slots).normal(0, 3, slots)
    return Examples.of(timeline_of(mean + lfilter([1], [1, -weight], shocks)), 6)


def test_people_are_joined_with_a_break_and_long_gaps_are_shortened():
    gappy = Examples.of(timeline_of([1, 2, *[np.nan] * 10_000, 3, 4]), 1)
    buffered = Examples(timeline_of([9, 9, 5, 6]), np.array([2]), 1)
    glucose = joined_glucose([gappy, buffered])
    assert glucose[~np.isnan(glucose)].tolist() == [1, 2, 3, 4, 5, 6]
    assert np.diff(np.flatnonzero(~np.isnan(glucose))).tolist() == [1, 97, 1, 97, 1]


def test_the_budget_is_spread_over_the_record_and_reported():
    model = Arima(max_rows=1000)
    kept = model.within_budget(np.arange(50_000.0))
    kept = kept[~np.isnan(kept)]
    assert (len(set(kept)), kept[0], kept[-1]) == (1000, 0, 49_999)
    assert model.notes == ["budget reached: max_rows admits 1000 training readings"]


def test_adapting_moves_from_the_shared_fit_towards_the_person():
    shared = Arima(order=(1, 0, 0)).fitted([person(0.9), person(0.9, slots=900)])
    own = person(0.5, mean=100, slots=300)
    adapted = shared.restored(shared.dump()).adapted(own).parameters()
    alone = shared.fitted([own]).parameters()
    assert alone["mean"] < adapted["mean"] < 130
    assert adapted["ar1"] != pytest.approx(shared.parameters()["ar1"], abs=0.01)


@pytest.mark.parametrize("kind", [Arima, AutoArima, Kalman, Ukf])
def test_max_rows_of_none_lifts_the_budget(kind):
    model = kind(max_rows=None)
    assert len(model.within_budget(np.arange(50_000.0))) == 50_000
    assert model.notes == []
