import numpy as np
import pytest

from glycast.forecasters.learned import classifiers
from glycast.forecasters.learned.knn import Knn
from glycast.forecasters.learned.linear import BayesianRidge, ElasticNet, Lasso, Ols, Ridge
from glycast.forecasters.learned.plsr import Plsr
from glycast.forecasters.learned.svr import Svr
from glycast.forecasters.learned.trees import GradientBoosting, RandomForest
from glycast.forecasters.learned.xgb import Xgboost
from glycast.forecasters.neural.anfis import Anfis
from glycast.forecasters.neural.attention import Attention
from glycast.forecasters.neural.lstm import Lstm
from glycast.forecasters.neural.mlp import Mlp
from glycast.forecasters.neural.stacks import Stack
from glycast.forecasters.registry import kinds_in
from glycast.forecasters.scaling import Scaler
from glycast.forecasters.statistical.naive import Naive
from glycast.forecasters.window import Samples, bridge, thinned
from glycast.forecasts import find_fault
from glycast.timeline.exam import Examples, set_exam, steps_with_targets
from tests.builders import timeline_of, wavy_timeline
from tests.forecasters.window_cases import every_third, fitted_on, rmse, wavy_exam

SMALL = {
    **{kind: {} for kind in (Ols, Ridge, Lasso, ElasticNet, BayesianRidge, Plsr, Svr, Knn)},
    RandomForest: {"trees": 5},
    GradientBoosting: {"trees": 20},
    Xgboost: {"trees": 20, "alphas": [0], "gammas": [0], "lambdas": [1, 3]},
    Anfis: {"max_steps": 120},
    Mlp: {"max_steps": 120, "hidden": [16]},
    Lstm: {"max_steps": 120, "units": [8]},
    Attention: {"max_steps": 60, "key_sizes": [8]},
    Stack: {"max_steps": 10},
}
CLASSIFIERS = list(kinds_in(classifiers.__name__).values())


def small(kind, **settings):
    return kind(**{"horizon": 3, "window": 4} | SMALL.get(kind, {}) | settings)


@pytest.mark.parametrize("kind", SMALL)
def test_a_15_minute_sensor_beats_naive_and_gets_the_steps_between_readings_on_a_line(kind):
    exam = set_exam(every_third(wavy_timeline(1200)), 3)
    model = small(kind).fitted([exam.training])
    point = model.predict(exam.timeline, exam.origins).point
    last = exam.timeline.glucose[exam.origins, None]
    np.testing.assert_allclose(point - last, (point[:, 2:] - last) * [1 / 3, 2 / 3, 1], atol=1e-6)
    assert rmse(model, exam) < 0.8 * rmse(Naive(horizon=3), exam)


@pytest.mark.parametrize("kind", [*SMALL, *CLASSIFIERS])
@pytest.mark.parametrize(
    ("glucose", "shape"),
    [
        ([120, 120], {}),
        ([120] * 30, {"inputs": "all"}),
        ([120, 60, 200, 120, 300], {"horizon": 1, "window": 1}),
    ],
    ids=["one example", "constant", "one step"],
)
def test_the_smallest_data_gives_a_valid_forecast(kind, glucose, shape):
    timeline = timeline_of(glucose, basal=np.full(len(glucose), 0.8))
    few_steps = {"max_steps": 2} if "max_steps" in kind.model_fields else {}
    model = fitted_on(small(kind, **shape, **few_steps), timeline)
    forecast = model.predict(timeline, np.arange(len(glucose)))
    assert find_fault(forecast, len(glucose), model.horizon) is None
    if len(set(glucose)) == 1 and model.classifier:
        assert set(forecast.label) == {"normal"}
    elif len(set(glucose)) == 1:
        np.testing.assert_allclose(forecast.point, 120, atol=2)


@pytest.mark.parametrize("kind", SMALL)
def test_adapting_learns_a_person_unlike_the_others_and_survives_saving(kind):
    own = set_exam(timeline_of(np.tile([110, 130, 170, 190, 150, 120], 70)), 3)
    configured = small(kind)
    shared = configured.fitted([wavy_exam().training])
    before = rmse(shared, own)
    tuned = configured.restored(shared.adapted(own.training).dump())
    assert rmse(tuned, own) < 0.9 * before
    assert rmse(shared, own) == before


def test_adapting_keeps_mostly_the_shared_fit_when_the_person_has_little_data():
    shared = Ols(horizon=3).fitted([wavy_exam(2000).training])
    exam = wavy_exam(seed=1)
    little = Examples.of(exam.timeline.cut(0, 25), 3)
    assert rmse(shared.adapted(little), exam) < 0.5 * rmse(shared.fitted([little]), exam)


def test_missing_steps_are_bridged_from_the_last_reading_and_held_after_the_last_known_one():
    forecast = np.array([[np.nan, 110, np.nan, np.nan, 140, np.nan], [np.nan] * 6])
    expected = [[105, 110, 120, 130, 140, 140], [90] * 6]
    np.testing.assert_allclose(bridge(forecast, np.array([100, 90])), expected)


def test_a_step_with_a_few_stray_targets_is_not_learnt():
    assert steps_with_targets(np.array([0, 30, 300, 5000])).tolist() == [False, False, True, True]


def test_a_row_budget_is_spread_over_people_and_time_and_is_reported():
    training = [Examples.of(timeline_of(np.full(slots, 100)), 1) for slots in (9, 2, 4)]
    assert [part.origins.tolist() for part in thinned(training, 6)] == [[0, 2, 4, 6], [0], [1]]
    assert Ridge(horizon=1, max_rows=6).fitted(training).notes == ["budget reached: max_rows is 6"]
    assert Ridge(horizon=1, max_rows=12).fitted(training).notes == []


def test_oversampling_adds_jittered_copies_of_the_rows_that_lead_to_a_low():
    training = [wavy_exam(900).training]
    plain = Ridge(horizon=3).sample(training)
    more = Ridge(horizon=3, oversample_lows=2, jitter=3).sample(training)
    lows, count = (plain.targets < 70).any(axis=1), len(plain.last)
    np.testing.assert_array_equal(more.windows[:count], plain.windows)
    np.testing.assert_array_equal(more.targets[count:], np.tile(plain.targets[lows], (2, 1)))
    noise = more.windows[count:] - np.tile(plain.windows[lows], (2, 1, 1))
    assert noise.std() == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(
    ("name", "window", "target"),
    [
        ("change", [-1, 1], 1),
        ("maximum", [150 / 200, 1], 1),
        ("centred", [0, 1 / 3], 1),
        ("none", [150, 200], 300),
    ],
)
def test_each_scaling_is_as_worked_by_hand_and_can_be_undone(name, window, target):
    samples = Samples(
        windows=np.array([[[100.0], [100]], [[150], [200]]]),
        last=np.array([100.0, 200]),
        targets=np.array([[0.0], [300]]),
    )
    scaler = Scaler.fitted(name, samples, sees_glucose=True)
    assert scaler.inputs(samples.windows)[1, :, 0] == pytest.approx(window)
    assert scaler.targets(samples)[1, 0] == pytest.approx(target)
    np.testing.assert_allclose(scaler.glucose(scaler.targets(samples), samples.last), [[0], [300]])
