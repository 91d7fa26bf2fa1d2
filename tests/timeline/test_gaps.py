from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator

from glycast.settings import Impute
from glycast.timeline.gaps import glucose_windows
from tests.builders import timeline_of

NAN = np.nan


def filled(values, method, interval=5):
    timeline = timeline_of(values, interval=interval)
    return glucose_windows(timeline, np.array([len(values) - 1]), len(values), method)[0]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("carry_forward", [130, 130]),
        ("growing_mean", [125, (110 + 120 + 130 + 125) / 4]),
        ("extrapolate", [140, 150]),
        ("previous_day", [130, 130]),
        ("linear", [120, 110]),
    ],
)
def test_a_gap_is_filled_as_worked_by_hand(method, expected):
    assert_allclose(filled([100, 110, 120, 130, NAN, NAN, 100], method)[4:6], expected)


def test_extrapolation_levels_off_after_half_an_hour():
    assert_allclose(filled([100, 110, *[NAN] * 8], "extrapolate")[-3:], 170)


def test_previous_day_takes_yesterday_and_then_a_moving_average():
    values = filled([*range(100, 124), NAN, NAN, NAN], "previous_day", interval=60)
    assert_allclose(values[-3:], [100, 101, (122 + 123 + 100 + 101) / 4])


def test_a_spline_recovers_a_cubic():
    cubic = 100 + np.arange(8.0) ** 3 / 4
    assert_allclose(filled(np.where(np.isin(range(8), [4, 5]), NAN, cubic), "spline"), cubic)


def test_pchip_agrees_with_scipy():
    expected = PchipInterpolator([0, 1, 2, 5], [100, 90, 120, 180])(range(6))
    assert_allclose(filled([100, 90, 120, NAN, NAN, 180], "pchip"), expected)


def test_a_short_history_is_padded_with_the_first_reading():
    window = glucose_windows(timeline_of([100, 110, 120]), np.array([1]), 4, "carry_forward")
    assert window.tolist() == [[100, 100, 100, 110]]


@pytest.mark.parametrize("method", get_args(Impute))
@given(st.lists(st.one_of(st.just(NAN), st.integers(40, 400)), min_size=1, max_size=40))
def test_a_window_is_what_it_would_be_if_the_record_ended_at_its_origin(method, values):
    timeline = timeline_of([100, *values], interval=60)
    together = glucose_windows(timeline, np.arange(len(timeline)), 8, method)
    assert np.isfinite(together).all()
    for origin, window in enumerate(together):
        alone = glucose_windows(timeline.cut(0, origin + 1), np.array([origin]), 8, method)
        assert_allclose(window, alone[0])
