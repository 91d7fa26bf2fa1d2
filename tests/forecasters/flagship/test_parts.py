import numpy as np
import pytest
import torch
from scipy import signal, stats
from sklearn.linear_model import Ridge

from glycast.forecasters.flagship.parts import network, training
from glycast.forecasters.flagship.parts.fading import fading_sum
from glycast.forecasters.flagship.parts.features import GROUPS, features
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasters.flagship.parts.online import Ledger, correction, widening
from glycast.forecasters.flagship.parts.version_1 import ridge_correction
from glycast.forecasters.neural.modules.training import seeded
from tests.builders import timeline_of, wavy_timeline


@pytest.mark.parametrize("memory", [0.3, 3, 2000])
def test_fading_sums_agree_with_scipy(memory):
    values = np.random.default_rng(0).normal(100, 50, (2, 3000))
    expected = signal.lfilter([1], [1, -np.exp(-1 / memory)], values)
    np.testing.assert_allclose(fading_sum(values, memory), expected, rtol=1e-8)


@pytest.mark.parametrize("interval", [5, 15])
def test_no_feature_of_a_record_of_many_days_depends_on_later_data(interval):
    timeline, groups = wavy_timeline(2000, interval=interval), list(GROUPS)
    for origin in (3, 287, 288, 700, 1151, 1500):
        at = np.array([origin])
        whole, cut = (
            features(each, at, groups) for each in (timeline, timeline.cut(0, origin + 1))
        )
        np.testing.assert_allclose(np.hstack(whole), np.hstack(cut), atol=1e-5)


def test_a_daily_breakfast_is_seen_coming():
    day = np.full(288, 100.0)
    day[96:120] = np.linspace(100, 200, 24)
    day[120:] = np.linspace(200, 100, 168)
    night, before = features(
        timeline_of(np.tile(day, 9)), 8 * 288 + np.array([30, 95]), ["habits"]
    )[0]
    assert night[2] == 0  # the usual change 35 minutes on
    assert before[2] > 1


def test_numpy_runs_a_network_as_torch_does():
    with seeded(0), torch.no_grad():
        net, inputs = training.Network(10, 3, 4), torch.randn(20, 10)
        for each in net.parameters():
            each += 0.1 * torch.randn_like(each)
        log_weight, centre, scale = net(inputs, torch.full([20], 2))
    weights = {name: values.numpy() for name, values in net.state_dict().items()}
    mixture, _ = network.run(weights, inputs.numpy(), 2)
    for ours, theirs in zip(vars(mixture).values(), (log_weight.exp(), centre, scale), strict=True):
        np.testing.assert_allclose(ours, theirs.transpose(1, 2), atol=1e-4)


def test_a_mixtures_quantiles_mean_and_deviation_agree_with_scipy():
    weight, centre, scale = np.array([[0.3, 0.7], [90, 140], [5, 20]])
    mixture = Mixture(*(values.reshape(2, 1, 1) for values in (weight, centre, scale)))
    for level in (0.05, 0.25, 0.95):
        below = stats.logistic.cdf(mixture.quantile(level).item(), centre, scale)
        assert weight @ below == pytest.approx(level, abs=1e-3)
    assert mixture.widened(np.full((1, 1), 2.0)).mean.item() == pytest.approx(125)
    square = weight @ stats.logistic.moment(2, centre, scale)
    assert mixture.deviation.item() == pytest.approx(np.sqrt(square - 125**2))


@pytest.fixture
def ledger():
    timeline = timeline_of(np.random.default_rng(0).normal(200, 10, 60 * 288))
    return Ledger.of(timeline, np.arange(50 * 288, 59 * 288), 1)


@pytest.mark.parametrize("horizon", [1, 6, 24])
def test_a_lesson_is_learnt_once_and_only_after_its_last_target_has_come(horizon):
    ledger = Ledger.of(timeline_of(np.full(1000, 100)), np.arange(1000), horizon)
    learnt = []
    for lessons, rows in ledger.updates():
        assert (ledger.slots[lessons] + horizon <= ledger.slots[rows][0]).all()
        learnt += [*ledger.slots[lessons]]
    assert learnt == [*range(0, 864 - horizon + 1, 3)]


def test_the_correction_learns_a_steady_error_only_after_it_has_seen_it(ledger):
    layers, forecast = np.ones((len(ledger.slots), 8)), ledger.targets - 10
    for shift in (
        correction(ledger, layers, forecast, np.full(forecast.shape, 20), stranger=False),
        ridge_correction(ledger, layers, forecast, stranger=False),
    ):
        assert not shift[ledger.slots < 144].any()
        assert 8 < shift[-1, 0] < 10


def test_the_correction_is_halved_near_a_low(ledger):
    layers, deviation = np.ones((len(ledger.slots), 8)), np.full(ledger.targets.shape, 20)
    forecast = ledger.targets - 10
    forecast[-1] = 80
    shift = correction(ledger, layers, forecast, deviation, stranger=True)
    assert shift[-1, 0] == pytest.approx(shift[-2, 0] / 2)


def test_the_correction_is_a_ridge_regression_on_the_lessons_so_far():
    rng = np.random.default_rng(0)
    ledger = Ledger.of(timeline_of(np.full(600, 150)), np.array([590]), 1)
    layers = rng.normal(size=(len(ledger.slots), 5))
    layers /= np.linalg.norm(layers, axis=1, keepdims=True)
    errors, known = layers[:, :1] + rng.uniform(-1, 1, (len(layers), 1)), ledger.slots < 576
    shift = correction(ledger, layers, 150 - errors, np.ones_like(errors), stranger=True)
    ridge = Ridge(alpha=1 / 0.12, fit_intercept=False).fit(layers[known], errors[known, 0])
    assert shift[-1, 0] == pytest.approx(ridge.predict(layers[-1:])[0], abs=0.005)


def test_intervals_that_were_too_narrow_are_widened_to_fit(ledger):
    rank = stats.norm.cdf(ledger.targets, 200, 10 / 1.5)
    assert widening(ledger, rank)[-1, 0] == pytest.approx(1.5, rel=0.15)
