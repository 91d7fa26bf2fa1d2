import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from glycast.forecasters.statistical.holt_winters import HoltWinters
from tests.builders import timeline_of


def daily(days, noise):
    hours = np.arange(24 * days)
    return (
        150
        + 40 * np.sin(2 * np.pi * hours / 24)
        + np.random.default_rng(0).normal(0, noise, len(hours))
    )


@pytest.mark.parametrize(("seasonal", "neutral"), [("additive", 0.0), ("multiplicative", 1.0)])
def test_fixed_parameters_give_the_forecast_of_statsmodels(seasonal, neutral):
    glucose = daily(6, noise=3)
    expected = ExponentialSmoothing(
        glucose[1:],
        trend="add",
        seasonal=seasonal,
        seasonal_periods=24,
        initialization_method="known",
        initial_level=glucose[0],
        initial_trend=0.0,
        initial_seasonal=np.full(24, neutral),
    ).fit(smoothing_level=0.5, smoothing_trend=0.1, smoothing_seasonal=0.2, optimized=False)
    model = HoltWinters(seasonal=seasonal, alpha=0.5, beta=0.1, gamma=0.4)
    point = model.predict(timeline_of(glucose, interval=60), np.array([143])).point
    np.testing.assert_allclose(point[0], expected.forecast(6))


@pytest.mark.parametrize("seasonal", ["additive", "multiplicative"])
def test_a_daily_pattern_is_learnt_and_outlasts_a_long_gap(seasonal):
    glucose = daily(60, noise=1)
    glucose[30 * 24 : 59 * 24 + 5] = np.nan
    timeline, origins = timeline_of(glucose, interval=60), np.arange(59 * 24 + 5, 60 * 24 - 6)
    point = HoltWinters(seasonal=seasonal).predict(timeline, origins).point
    assert np.abs(point - timeline.targets(origins, 6)).mean() < 3
