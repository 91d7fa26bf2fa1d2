import numpy as np
import pytest
from sklearn import linear_model
from sklearn.cross_decomposition import PLSRegression

from glycast.forecasters.base import Forecaster
from glycast.forecasters.learned.least_squares import Moments
from glycast.forecasters.learned.linear import BayesianRidge, ElasticNet, Lasso, Ols, Ridge
from glycast.forecasters.learned.plsr import Plsr, pls_path
from glycast.timeline.exam import Examples
from tests.builders import timeline_of, wavy_timeline
from tests.forecasters.window_cases import every_third, fitted_on, last_step_rows, wavy_exam

CONVERGED = {"tol": 1e-12, "max_iter": 200_000, "precompute": True}
LINEAR = [Ols, Ridge, Lasso, ElasticNet, BayesianRidge, Plsr]


@pytest.mark.parametrize(
    ("kind", "oracle"),
    [
        (Ols, linear_model.LinearRegression()),
        (Ridge, linear_model.Ridge(1.0)),
        (Lasso, linear_model.Lasso(1.0, **CONVERGED)),
        (ElasticNet, linear_model.ElasticNet(1.0, **CONVERGED)),
        (BayesianRidge, linear_model.BayesianRidge()),
    ],
)
def test_a_linear_model_forecasts_as_scikit_learn_does(kind, oracle):
    exam = wavy_exam()
    model = kind(horizon=3, window=6, inputs="all").fitted([exam.training])
    oracle.fit(*last_step_rows(model, exam.training))
    windows = model.windows(exam.timeline, exam.origins).reshape(len(exam.origins), -1)
    forecast = model.predict(exam.timeline, exam.origins).point[:, -1]
    np.testing.assert_allclose(forecast, oracle.predict(windows), atol=1e-3)


@pytest.mark.parametrize("forecast", ["predict", "predict_refitting"])
def test_a_shift_is_added_to_every_forecast(forecast):
    exam = wavy_exam()
    models = (Ols(horizon=3, shift=shift).fitted([exam.training]) for shift in (0, 15))
    plain, shifted = (getattr(model, forecast)(exam.timeline, exam.origins) for model in models)
    np.testing.assert_allclose(shifted.point, plain.point + 15)


def test_each_number_of_pls_components_gives_scikit_learns_weights():
    exam = wavy_exam()
    features, targets = last_step_rows(Plsr(horizon=3, window=6), exam.training)
    path = pls_path(Moments.of(features, targets[:, None]))
    for components, weights in enumerate(path, 1):
        oracle = PLSRegression(components).fit(features, targets)
        np.testing.assert_allclose(weights, oracle.coef_, atol=1e-6)


def test_plsr_takes_the_components_with_the_least_press_per_degree_of_freedom():
    exam = wavy_exam()
    model = Plsr(horizon=3, window=12).fitted([exam.training])
    earlier, (features, targets) = (last_step_rows(model, p) for p in exam.training.split(0.2))

    def criterion(components):
        errors = PLSRegression(components).fit(*earlier).predict(features) - targets
        return errors @ errors / (len(targets) - components - 1)

    best = min(range(1, 13), key=criterion)
    oracle = PLSRegression(best).fit(*last_step_rows(model, exam.training))
    weights = [row["weight"] for row in model.tables()["weights"]]
    assert 1 < best < 12
    np.testing.assert_allclose(weights[::-1], oracle.coef_[0], atol=1e-6)


@pytest.mark.parametrize("kind", LINEAR)
@pytest.mark.parametrize(
    ("sensor", "settings"),
    [
        (lambda timeline: timeline, {"inputs": ["glucose", "carbs_on_board"], "impute": "linear"}),
        (every_third, {"refit_every": 4}),
    ],
)
def test_batched_refits_equal_a_fit_from_scratch_at_each_origin(kind, sensor, settings):
    timeline = sensor(wavy_timeline(500))
    model = fitted_on(kind(horizon=6, window=4, buffer=60, **settings), timeline)
    # The first origins have an empty or a short buffer, and some of the others lie in gaps.
    origins = np.r_[0:3, 50:54, 100:500:17]
    np.testing.assert_allclose(
        model.predict_refitting(timeline, origins).point,
        Forecaster.predict_refitting(model, timeline, origins).point,
        atol=1e-3,
    )


def test_a_signal_that_starts_in_the_test_period_joins_the_refits_from_then_on():
    glucose = wavy_timeline(300).glucose
    carbs = np.where(np.arange(300) < 250, np.nan, 30.0 * (np.arange(300) % 7 == 0))
    timeline = timeline_of(glucose, carbs=carbs)
    model = fitted_on(Ridge(window=3, inputs="all", buffer=80), timeline.cut(0, 240))
    origins = np.arange(240, 300, 5)
    np.testing.assert_allclose(
        model.predict_refitting(timeline, origins).point,
        Forecaster.predict_refitting(model, timeline, origins).point,
        atol=1e-4,
    )


def test_the_weights_table_names_the_signal_and_lag_that_drive_glucose():
    carbs = np.zeros(400)
    carbs[10:390:19] = np.arange(20, 40)
    timeline = timeline_of(100 + 2 * np.roll(carbs, 3), carbs=carbs)
    model = Ols(horizon=1, window=3, inputs="all").fitted([Examples.of(timeline, 1)])
    rows = [row for row in model.tables()["weights"] if abs(row["weight"]) > 1e-6]
    assert rows == [{"signal": "carbs", "lag": 2, "weight": pytest.approx(2), "records": 20}]
