import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from glycast.forecasters.statistical.arima import Arima, AutoArima
from glycast.timeline.exam import Examples
from tests.builders import timeline_of


def process(slots, ar, ma=(), seed=0):
    rng = np.random.default_rng(seed)
    glucose = 150 + lfilter([1, *ma], [1, *np.negative(ar)], rng.normal(0, 3, slots))
    glucose[1:][rng.random(slots - 1) < 0.05] = np.nan
    return Examples.of(timeline_of(glucose), 6)


def test_it_recovers_an_arma_process_with_gaps():
    found = Arima().fitted([process(4000, [1.6, -0.7], [0.4, 0.2])]).parameters()
    coefficients = [found[name] for name in ("ar1", "ar2", "ma1", "ma2")]
    np.testing.assert_allclose(coefficients, [1.6, -0.7, 0.4, 0.2], atol=0.05)


@pytest.mark.parametrize("order", [(2, 0, 1), (1, 1, 1), (0, 1, 0)])
def test_its_forecast_is_that_of_a_statsmodels_fit(order):
    own = process(800, [1.5, -0.55], [0.3])
    glucose = own.timeline.glucose
    mean = np.nanmean(glucose)
    theirs = ARIMA(glucose - mean, order=order, trend="n").fit()
    origins = np.array([np.flatnonzero(np.isnan(glucose))[9], 700])
    point = Arima(order=order).fitted([own]).predict(own.timeline, origins).point
    expected = [mean + theirs.apply(glucose[: o + 1] - mean).forecast(6) for o in origins]
    np.testing.assert_allclose(point, expected, atol=0.1)


def test_auto_arima_finds_the_order_of_an_autoregression_with_gaps():
    found = AutoArima(max_order=(2, 1, 1)).fitted([process(1000, [1.2, -0.6])]).parameters()
    assert (found["p"], found["d"], found["q"]) == (2, 0, 0)
    assert (found["ar1"], found["ar2"]) == pytest.approx((1.2, -0.6), abs=0.06)


def test_auto_arima_differences_a_random_walk_with_gaps():
    found = AutoArima(max_order=(1, 1, 0)).fitted([process(600, [1.6, -0.6])]).parameters()
    assert (found["p"], found["d"], found["ar1"]) == pytest.approx((1, 1, 0.6), abs=0.08)


def test_auto_arima_says_when_it_cannot_choose():
    model = AutoArima().fitted([Examples.of(timeline_of([100, 104, 103]), 1)])
    assert "random walk" in model.notes[0]
