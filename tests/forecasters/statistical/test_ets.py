import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from glycast.forecasters.statistical.ets import EtsAan, EtsAmn, EtsAnn, EtsMan, EtsMmn, EtsMnn
from tests.builders import timeline_of

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")

MODELS = [EtsAnn, EtsMnn, EtsAan, EtsMan, EtsAmn, EtsMmn]
LAST = np.array([47])


def window(seed):
    rng = np.random.default_rng(seed)
    return 160 + 50 * np.sin(np.arange(48) / 7 + seed) + rng.normal(0, 3, 48)


def reference(model, values):
    trend = None if model.trend == "none" else model.trend[:3]
    return ETSModel(pd.Series(values), error=model.error[:3], trend=trend)


@pytest.mark.parametrize("model", MODELS)
def test_fixed_parameters_give_the_forecast_of_statsmodels(model):
    values, trended = window(0), model.trend != "none"
    ours = model(alpha=0.6, **({"beta": 0.5} if trended else {}))
    # statsmodels' beta is Holt's times alpha. After 48 points the start no longer shows.
    start = [0.6, 0.3, values[0], 1.0] if trended else [0.6, values[0]]
    expected = reference(model, values).smooth(start).forecast(6)
    np.testing.assert_allclose(
        ours.predict(timeline_of(values), LAST).point[0], expected, atol=0.01
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_a_fitted_window_is_about_as_likely_as_the_optimum_of_statsmodels(model, seed):
    values = window(seed)
    smoother, theirs = model().smoother(), reference(model, values)
    deviance, *_ = smoother.smooth(values[None], np.ones((1, 48), bool))
    best = deviance.argmin()
    alpha, beta = smoother.alphas[best], smoother.betas[best]
    level, slope = smoother.start(values[None])[:, best, 0]
    ours = np.array(
        [alpha, level] if model.trend == "none" else [alpha, alpha * beta, level, slope]
    )
    likelihood = -(deviance.min() + 48 * (np.log(2 * np.pi / 48) + 1)) / 2
    assert likelihood == pytest.approx(theirs.loglike(ours), abs=0.01)
    # One-sided, as statsmodels sometimes stops at a poor local optimum.
    assert likelihood > theirs.fit(disp=False).llf - 0.5


def test_a_slow_smoother_starts_from_the_best_state():
    line = 100 + 2.0 * np.arange(54)
    point = EtsAan(alpha=0.01, beta=0.01).predict(timeline_of(line), LAST).point
    np.testing.assert_allclose(point[0], line[48:], atol=0.01)


def test_a_fitted_beta_stops_at_its_bound():
    parabola = timeline_of(100 + 0.1 * np.arange(48) ** 2)
    bounded, fixed = EtsAan(alpha=1, max_beta=0.2), EtsAan(alpha=1, beta=0.2)
    expected = fixed.predict(parabola, LAST).point
    np.testing.assert_allclose(bounded.predict(parabola, LAST).point, expected, atol=0.01)


def test_a_filled_value_is_not_a_target():
    values, measured = np.full((1, 48), 100.0), np.arange(48)[None] < 47
    smoother = EtsAnn(alpha=1).smoother()
    spiked = np.where(measured, values, 300)
    assert smoother.smooth(spiked, measured)[0] == smoother.smooth(values, measured)[0]


def test_amn_reports_that_it_is_unstable_and_stays_finite():
    model = EtsAmn(alpha=0.99, beta=0.99, horizon=400)
    point = model.predict(timeline_of([40] * 47 + [400]), LAST).point
    assert np.isfinite(point).all()
    assert model.notes[0].startswith("unstable")


def test_only_a_model_that_fits_a_parameter_to_each_window_learns_online():
    assert EtsAan(alpha=0.99).online
    assert not EtsAan(alpha=0.99, beta=0.99).online
