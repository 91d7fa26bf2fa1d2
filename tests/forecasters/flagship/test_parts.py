from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import signal, stats
from sklearn.linear_model import Ridge

from glycast.forecasters.flagship.parts import network, training
from glycast.forecasters.flagship.parts.copula import chance_of_any
from glycast.forecasters.flagship.parts.fading import fading_sum
from glycast.forecasters.flagship.parts.features import GROUPS, features
from glycast.forecasters.flagship.parts.made_up import with_made_up_doses
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasters.flagship.parts.online import (
    Backlog,
    Calibration,
    Correction,
    UpdateSchedule,
)
from glycast.forecasters.flagship.parts.version_1 import RidgeCorrection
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


@pytest.mark.parametrize("gap_days", [0, 600])
def test_leaving_out_the_distant_past_changes_no_feature(gap_days):
    timeline = wavy_timeline(1300 * 96, interval=15)
    last_day = np.arange(len(timeline) - 96, len(timeline))
    timeline.glucose[last_day[0] - gap_days * 96 : last_day[0]] = np.nan
    # With an origin on the first day among them, the whole record is read.
    whole = np.hstack(features(timeline, np.append(50, last_day), list(GROUPS)))[1:]
    shortened = np.hstack(features(timeline, last_day, list(GROUPS)))
    np.testing.assert_allclose(shortened, whole, atol=1e-6)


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
        net, inputs = training.MixtureNetwork(10, 3, 4), torch.randn(20, 10)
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
def two_months():
    """The schedule of a steady record, and its targets one step ahead."""
    timeline = timeline_of(np.random.default_rng(0).normal(200, 10, 60 * 288))
    schedule = UpdateSchedule.of(timeline, np.arange(50 * 288, 59 * 288), delay=1)
    return schedule, timeline.targets(schedule.slots, 1)


@pytest.mark.parametrize("periods", [1, 3, 100])
@pytest.mark.parametrize("delay", [1, 24, 300])
def test_a_row_is_learnt_once_and_only_after_its_last_target_has_come(delay, periods):
    schedule = UpdateSchedule.of(timeline_of(np.full(1000, 100)), np.arange(1000), delay)
    backlog, learnt = Backlog(), []
    for piece, _ in schedule.pieces(periods):
        for (slots,), rows in backlog.updates(piece, piece.slots):
            assert (slots + delay <= piece.slots[rows][0]).all()
            learnt += [*slots]
    assert learnt == [*range(0, 864 - delay + 1, 3)]


def test_the_correction_learns_a_steady_error_only_after_it_has_seen_it(two_months):
    schedule, targets = two_months
    layers, errors = np.ones((len(targets), 8)), np.full(targets.shape, 10.0)
    for shift in (
        Correction(stranger=False).shift(schedule, layers, targets - errors, 2 * errors, targets),
        RidgeCorrection(stranger=False).shift(schedule, layers, errors),
    ):
        assert not shift[schedule.slots < 144].any()
        assert 8 < shift[-1, 0] < 10


def test_the_correction_is_halved_near_a_low(two_months):
    schedule, targets = two_months
    layers, deviation = np.ones((len(targets), 8)), np.full(targets.shape, 20)
    forecast = targets - 10
    forecast[-1] = 80
    shift = Correction(stranger=True).shift(schedule, layers, forecast, deviation, targets)
    assert shift[-1, 0] == pytest.approx(shift[-2, 0] / 2)


def test_the_correction_is_a_ridge_regression_on_the_training_rows_so_far():
    rng = np.random.default_rng(0)
    schedule = UpdateSchedule.of(timeline_of(np.full(600, 150)), np.array([590]), 1)
    layers = rng.normal(size=(len(schedule.slots), 5))
    layers /= np.linalg.norm(layers, axis=1, keepdims=True)
    errors, known = layers[:, :1] + rng.uniform(-1, 1, (len(layers), 1)), schedule.slots < 576
    ones = np.ones_like(errors)
    shift = Correction(stranger=True).shift(schedule, layers, 150 - errors, ones, 150 * ones)
    ridge = Ridge(alpha=1 / 0.12, fit_intercept=False).fit(layers[known], errors[known, 0])
    assert shift[-1, 0] == pytest.approx(ridge.predict(layers[-1:])[0], abs=0.005)


def test_intervals_that_were_too_narrow_are_widened_to_fit(two_months):
    schedule, targets = two_months
    rank = stats.norm.cdf(targets, 200, 10 / 1.5)
    assert Calibration(horizon=1).widening(schedule, rank)[-1, 0] == pytest.approx(1.5, rel=0.15)


@pytest.mark.parametrize(("side", "exponent", "steps"), [("high", 0.07, 12), ("low", 0.25, 84)])
def test_the_chance_of_any_event_agrees_with_simulated_paths(side, exponent, steps):
    # Each step lowers the correlation as (s / t) ** exponent does, or by 1/e in 200 minutes.
    place = np.cumsum([0, *np.maximum(exponent * np.diff(np.log(range(1, steps + 1))), 5 / 200)])
    correlation = np.exp(-np.abs(place - place[:, None]))
    paths = np.random.default_rng(0).multivariate_normal(0 * place, correlation, 40_000)
    chances = np.array([np.linspace(*ends, steps) for ends in [(0, 0.3), (0.6, 0.1), (0.02, 0.02)]])
    for each, ours in zip(chances, chance_of_any(chances, side, 5), strict=True):
        happened = np.maximum.accumulate(paths < stats.norm.ppf(each), axis=1)
        np.testing.assert_allclose(ours, happened.mean(axis=0), atol=0.01)


def test_an_impossible_event_stays_impossible_and_a_certain_one_stays_certain():
    chances = chance_of_any(np.array([[0, 0, 1, 0.0]]), "low", 5)
    np.testing.assert_allclose(chances, [[0, 0, 1, 1]], atol=1e-9)


@pytest.mark.parametrize(("signal", "direction"), [("bolus", -1), ("carbs", 1)])
def test_made_up_doses_move_glucose_only_afterwards_and_only_where_they_are_logged(
    signal, direction
):
    logged, rng = np.append(np.full(288, np.nan), np.zeros(9 * 288)), np.random.default_rng(0)
    timeline = timeline_of(np.full(len(logged), 150.0), **{signal: logged})
    dosed, origins = with_made_up_doses(timeline, rng)
    assert list(dosed.signals) == [signal]
    given = np.flatnonzero(dosed.signals[signal] > 0)
    assert given[0] >= 288
    assert set(given) < set(origins)
    assert origins[0] == given[0]
    np.testing.assert_allclose(dosed.glucose[: given[0] + 1], 150)
    assert (direction * (dosed.glucose[given[0] + 1 : given[0] + 48] - 150) > 0.01).all()
    assert not len(with_made_up_doses(replace(timeline, signals={}), rng)[1])
