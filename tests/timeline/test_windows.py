import numpy as np
import pytest
from numpy.testing import assert_allclose

from glycast.timeline.windows import channel, windows
from tests.builders import timeline_of

NAN = np.nan


def test_insulin_on_board_starts_at_the_dose_and_follows_two_compartments():
    bolus = np.where(np.arange(120) == 3, 2.0, 0)
    on_board = channel(timeline_of([100] * 120, bolus=bolus), "insulin_on_board")
    assert on_board[[2, 3, 3 + 11, 119]] == pytest.approx([0, 2, 2 * 2 / np.e, 0])


def test_an_unknown_amount_is_zero_and_an_unknown_level_is_its_mean_so_far():
    values = [NAN, 60, 80, NAN, 200]
    timeline = timeline_of([100] * 5, carbs=values, heart_rate=values)
    assert_allclose(channel(timeline, "carbs"), [0, 60, 80, 0, 200])
    assert_allclose(channel(timeline, "heart_rate"), [0, 60, 80, 70, 200])


def test_the_time_of_day_is_a_point_on_a_circle():
    timeline = timeline_of([100] * 80)
    six_in_the_morning = windows(timeline, np.array([72]), 1, ["glucose", "time_of_day"], "linear")
    assert_allclose(six_in_the_morning, [[[100, 1, 0]]], atol=1e-12)
