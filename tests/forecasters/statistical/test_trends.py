import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from glycast.forecasters.statistical.trends import (
    LinearFit,
    LinearTrend,
    MovingAverage,
    QuadraticFit,
    SplineFit,
)
from tests.builders import timeline_of

GLUCOSE = 150 + np.random.default_rng(0).normal(0, 4, 60).cumsum()
LAST = np.array([59])


def test_the_moving_average_repeats_the_mean_of_its_window():
    timeline = timeline_of([300, 100, 110, 120, 150])
    point = MovingAverage(window=4, horizon=2).predict(timeline, np.array([4])).point
    np.testing.assert_allclose(point, [[120, 120]])


@pytest.mark.parametrize(
    ("model", "window", "degree"), [(LinearTrend, 48, 1), (LinearFit, 5, 1), (QuadraticFit, 5, 2)]
)
def test_a_polynomial_is_the_one_that_numpy_fits(model, window, degree):
    curve = np.polynomial.Polynomial.fit(np.arange(60)[-window:], GLUCOSE[-window:], degree)
    point = model(window=window).predict(timeline_of(GLUCOSE), LAST).point
    np.testing.assert_allclose(point[0], curve(np.arange(60, 66)))


def test_the_spline_is_the_cubic_one_through_the_window():
    curve = CubicSpline(np.arange(55, 60), GLUCOSE[55:])
    point = SplineFit(window=5).predict(timeline_of(GLUCOSE), LAST).point
    np.testing.assert_allclose(point[0], curve(np.arange(60, 66)))


@pytest.mark.parametrize("model", [LinearFit, QuadraticFit, SplineFit])
def test_a_window_of_one_point_gives_that_point(model):
    point = model(window=1).predict(timeline_of(GLUCOSE), LAST).point
    np.testing.assert_allclose(point, GLUCOSE[-1])
