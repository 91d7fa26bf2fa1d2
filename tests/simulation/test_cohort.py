from dataclasses import asdict

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from glycast.simulation import cohort
from glycast.simulation.cohort import simulate


@pytest.fixture(scope="module")
def people():
    return list(simulate(people=6, days=28, seed=0))


def errors(glucose):
    """RMSE at 30 and 60 minutes in the last fifth: of no change, and of a line on 12 readings."""
    train, test = (sliding_window_view(part, 24) for part in np.split(glucose, [6451]))
    train, test = (rows[~np.isnan(rows).any(axis=1)] for rows in (train, test))
    past, future = (np.c_[rows[:, :12], np.ones(len(rows))] for rows in (train, test))
    weights = np.linalg.lstsq(past, train[:, [17, 23]])[0]
    misses = np.array([test[:, [11, 11]], future @ weights]) - test[:, [17, 23]]
    return np.sqrt((misses**2).mean(axis=1))


def test_the_cohort_is_about_as_hard_to_forecast_as_the_real_ones(people):
    naive, linear = np.mean([errors(person.glucose) for person in people], axis=0)
    # The naive errors of UOM-8 and Bris-15.
    assert 24.5 < naive[0] < 29.1
    assert 38.2 < naive[1] < 46.1
    assert linear / naive == pytest.approx(0.85, abs=0.03)


def test_lows_highs_and_gaps_come_at_realistic_rates(people):
    glucose = np.array([person.glucose for person in people])
    readings = glucose[~np.isnan(glucose)]
    assert 0.02 < np.mean(readings < 70) < 0.04
    assert 0.20 < np.mean(readings > 180) < 0.35
    assert 0.01 < np.isnan(glucose).mean() < 0.06
    assert (glucose[:, 6451:] < 70).any(axis=1).all()


def test_the_wristband_shows_exercise(people):
    for person in people:
        active = person.exercise > 0
        assert np.nanmean(person.heart_rate[active]) > np.nanmean(person.heart_rate[~active]) + 30
        assert np.nanmean(person.acceleration[active]) > np.nanmax(person.acceleration[:48])


def test_a_person_is_the_same_in_any_cohort_and_batch(monkeypatch):
    together = list(simulate(people=5, days=1, seed=3))
    monkeypatch.setattr(cohort, "_SLOTS_PER_BATCH", 600)
    batched = list(simulate(people=3, days=1, seed=3))
    np.testing.assert_equal(list(map(asdict, batched)), list(map(asdict, together[:3])))


def test_another_seed_gives_other_people():
    first, second = (next(simulate(people=1, days=1, seed=seed)) for seed in (0, 1))
    assert np.nanmean(np.abs(first.glucose - second.glucose)) > 10
