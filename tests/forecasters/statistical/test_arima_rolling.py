import numpy as np
import pytest
from pydantic import ValidationError
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA

from glycast.forecasters.statistical.arima_rolling import ArimaRolling
from tests.builders import timeline_of

GLUCOSE = 150 + np.convolve(np.random.default_rng(0).normal(0, 3, 600), 0.9 ** np.arange(40))[:600]


@pytest.mark.parametrize(("order", "window"), [((2, 1, 0), 48), ((2, 0, 0), 400), ((3, 2, 0), 48)])
def test_every_origin_gets_the_forecast_of_a_statsmodels_fit(order, window):
    origins = np.array([410, 500, 599])
    point = ArimaRolling(order=order, window=window).predict(timeline_of(GLUCOSE), origins).point
    for origin, ours in zip(origins, point, strict=True):
        values = GLUCOSE[origin + 1 - window : origin + 1]
        centred = values - values.mean()
        weights = AutoReg(np.diff(centred, order[1]), order[0], trend="n").fit().params
        expected = ARIMA(centred, order=order, trend="n").filter([*weights, 1.0]).forecast(6)
        np.testing.assert_allclose(ours, values.mean() + expected, atol=1e-4)


def test_a_filled_value_is_not_a_target():
    # Changes that halve, then a gap: as a target, its filled change of 0 would lower the weight.
    glucose = [100, 164, 196, 212, np.nan, 220]
    model = ArimaRolling(order=(1, 1, 0), window=6, horizon=1)
    assert model.predict(timeline_of(glucose), np.array([5])).point[0, 0] == pytest.approx(224)


def test_an_explosive_fit_is_held_to_a_straight_line():
    model = ArimaRolling(order=(1, 1, 0), window=5, horizon=3)
    point = model.predict(timeline_of([101, 102, 104, 108, 116]), np.array([4])).point
    np.testing.assert_allclose(point, [[124, 132, 140]])


@pytest.mark.parametrize(
    ("settings", "message"), [({"order": (2, 1, 1)}, "use kind arima"), ({"window": 3}, "above 3")]
)
def test_settings_that_cannot_be_fitted_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        ArimaRolling(**settings)
