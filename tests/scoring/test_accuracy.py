import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from glycast.scoring import accuracy, probabilistic

rng = np.random.default_rng(0)
READINGS = rng.uniform(40, 400, 500)
FORECASTS = READINGS + rng.normal(3, 25, 500)


def test_errors_agree_with_scikit_learn():
    scores = accuracy.error_sizes(READINGS, FORECASTS)
    scores |= accuracy.relative_errors(READINGS, FORECASTS)
    assert scores == pytest.approx(
        {
            "rmse": metrics.root_mean_squared_error(READINGS, FORECASTS),
            "mae": metrics.mean_absolute_error(READINGS, FORECASTS),
            "mean_error": FORECASTS.mean() - READINGS.mean(),
            "mape": 100 * metrics.mean_absolute_percentage_error(READINGS, FORECASTS),
            "r2": metrics.r2_score(READINGS, FORECASTS),
            "ssgpe": np.linalg.norm(FORECASTS - READINGS) / np.linalg.norm(READINGS),
        }
    )


def test_r2_of_constant_readings_is_undefined():
    assert math.isnan(accuracy.relative_errors(np.full(7, 100.1), np.full(7, 90.0))["r2"])


@pytest.mark.parametrize(
    ("reading", "forecast", "weight"),
    [
        (120, 150, 1),
        (50, 70, 2.5),
        (50, 40, 1),
        (300, 250, 2),
        (300, 350, 1),
        (70, 75, 1 + 1.5 / 4),
        (180, 150, 1 + 0.09375),  # S(1/4) = 1/2 - 1/2 + 1/8 - 1/32
        (230, 200, 1 + 0.90625),
    ],
)
def test_grmse_weighs_the_dangerous_errors(reading, forecast, weight):
    found = accuracy.grmse(np.array([reading]), np.array([forecast]))
    assert found == pytest.approx(abs(forecast - reading) * math.sqrt(weight))


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 4)), min_size=1))
def test_mcc_and_average_precision_agree_with_scikit_learn_or_are_undefined(pairs):
    real, risk = map(np.array, zip(*pairs, strict=True))
    found = accuracy.mcc(real, risk > 2), accuracy.average_precision(real, risk)
    if len(set(real)) == 1:
        assert np.isnan(found).all()
    else:
        assert found[0] == pytest.approx(metrics.matthews_corrcoef(real, risk > 2))
        assert found[1] == pytest.approx(metrics.average_precision_score(real, risk))


def test_pinball_and_brier_agree_with_scikit_learn():
    quantiles = FORECASTS[:, None] + [-40, -15, 15, 40]
    losses = [
        metrics.mean_pinball_loss(READINGS, column, alpha=level)
        for column, level in zip(quantiles.T, [0.05, 0.25, 0.75, 0.95], strict=True)
    ]
    pinball = probabilistic.interval_scores(READINGS, quantiles)["pinball"]
    assert pinball == pytest.approx(np.mean(losses))
    real, chances = READINGS < 70, np.linspace(0, 1, 500)
    brier = probabilistic.brier(real, chances)
    assert brier == pytest.approx(metrics.brier_score_loss(real, chances))


def test_an_interval_covers_its_ends():
    quantiles = np.tile([80.0, 95, 105, 120], (4, 1))
    scores = probabilistic.interval_scores(np.array([95.0, 110, 120, 121]), quantiles)
    assert (scores["coverage_50"], scores["coverage_90"]) == (0.25, 0.75)
    assert (scores["width_50"], scores["width_90"]) == (10, 40)


def test_reliability_agrees_with_scikit_learn():
    from sklearn.calibration import calibration_curve

    real, chances = READINGS > 180, np.linspace(0, 1, 500)
    rows, summed, observed = probabilistic.reliability_sums(real, chances)
    expected = calibration_curve(real, chances, n_bins=10)
    np.testing.assert_allclose([observed / rows, summed / rows], expected)
