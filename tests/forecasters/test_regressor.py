import numpy as np
import pytest
from sklearn.svm import SVR

from glycast.forecasters.learned.svr import Svr
from glycast.forecasters.learned.trees import RandomForest
from glycast.forecasters.learned.xgb import Xgboost
from tests.forecasters.window_cases import last_step_rows, wavy_exam


def test_without_scaling_an_svr_is_the_events_studys_on_raw_readings():
    exam = wavy_exam()
    model = Svr(horizon=3, window=5, scaling="none", c=5**3, gamma=5**-6).fitted([exam.training])
    oracle = SVR(C=5**3, gamma=5**-6).fit(*last_step_rows(model, exam.training))
    expected = oracle.predict(model.windows(exam.timeline, exam.origins)[..., 0])
    np.testing.assert_allclose(model.predict(exam.timeline, exam.origins).point[:, -1], expected)


@pytest.mark.parametrize("kernel", ["rbf", "poly"])
@pytest.mark.parametrize("epsilon", [0.1, 100])  # the second leaves no support vector
def test_an_svr_forecasts_as_libsvm_does(kernel, epsilon):
    features = np.random.default_rng(0).normal(size=(2000, 4))
    model = Svr(kernel=kernel, epsilon=epsilon, degree=2, coef0=0.5)
    fit = model.estimator(300).fit(features[:300], np.sin(features[:300]).sum(axis=1))
    for rows in (features, features[:1]):
        np.testing.assert_allclose(model.estimate(fit, rows), fit.predict(rows), atol=1e-10)


def test_the_xgboost_search_rejects_penalties_that_stop_all_learning():
    grid = {"alphas": [1e6, 0], "gammas": [0, 1e6], "lambdas": [1e9, 1]}
    model = Xgboost(horizon=3, trees=20, **grid).fitted([wavy_exam().training])
    assert model.tables()["search"] == [{"alpha": 0, "gamma": 0, "lambda": 1, "trees": 20}]


def test_learning_the_last_step_alone_leaves_its_forecast_as_it_is():
    exam = wavy_exam()
    every, last = (
        Svr(horizon=3, last_step_only=only)
        .fitted([exam.training])
        .predict(exam.timeline, exam.origins)
        .point
        for only in (False, True)
    )
    np.testing.assert_array_equal(last[:, -1], every[:, -1])
    np.testing.assert_allclose(last[:, 1], (last[:, 0] + last[:, 2]) / 2)


def test_without_patience_xgboost_keeps_every_tree():
    grid = {"alphas": [1e6, 0], "gammas": [0], "lambdas": [1], "learning_rate": 1}
    model = Xgboost(horizon=3, trees=60, patience=None, **grid).fitted([wavy_exam().training])
    assert model.tables()["search"] == [{"alpha": 0, "gamma": 0, "lambda": 1, "trees": 60}]


def test_a_forest_reports_rows_per_tree_only_when_its_trees_see_fewer_rows():
    training = [wavy_exam().training]
    cut, whole = (RandomForest(trees=2, rows_per_tree=n).fitted(training) for n in (50, 10**6))
    assert (cut.notes, whole.notes) == (["budget reached: rows_per_tree is 50"], [])
