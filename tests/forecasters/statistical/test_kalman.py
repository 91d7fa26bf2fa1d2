import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from scipy.signal import lfilter

from glycast.forecasters.statistical.kalman import Kalman
from glycast.forecasters.statistical.kalman_fixed import FixedKalman
from glycast.timeline.exam import Examples
from tests.builders import timeline_of, wavy_timeline


def test_it_recovers_the_noise_levels_and_damping_of_a_process_with_gaps():
    rng = np.random.default_rng(0)
    level = 150 + lfilter([1], [1, -0.8], rng.normal(0, 1.5, 5000)).cumsum()
    glucose = level + rng.normal(0, 4, 5000)
    glucose[1:][rng.random(4999) < 0.1] = np.nan
    found = Kalman().fitted([Examples.of(timeline_of(glucose), 6)]).parameters()
    assert found["damping"] == pytest.approx(0.8, abs=0.04)
    assert (found["velocity_sd"], found["sensor_sd"]) == pytest.approx((1.5, 4), rel=0.12)


@pytest.mark.parametrize("damping", [None, 1.0])
def test_every_origin_gets_the_forecast_of_filterpy(damping):
    timeline = wavy_timeline(600)
    model = Kalman(damping=damping).fitted([Examples.of(timeline, 6)])
    found = model.parameters()
    theirs = KalmanFilter(dim_x=2, dim_z=1)
    theirs.F, theirs.H = np.array([[1, 1], [0, damping or found["damping"]]]), np.array([[1.0, 0]])
    theirs.Q = np.diag([found["level_sd"], found["velocity_sd"]]) ** 2
    theirs.R = np.array([[found["sensor_sd"] ** 2]])
    expected = []
    for reading in timeline.glucose:
        theirs.predict()
        theirs.update(None if np.isnan(reading) else reading)
        expected.append(
            [(np.linalg.matrix_power(theirs.F, n) @ theirs.x)[0, 0] for n in range(1, 7)]
        )
    point = model.predict(timeline, np.arange(100, 600)).point
    np.testing.assert_allclose(point, expected[100:], atol=1e-5)


def test_both_engines_give_the_same_forecast():
    timeline, origins = wavy_timeline(300), np.arange(200, 230)
    batched = Kalman().fitted([Examples.of(timeline, 6)])
    stepwise = Kalman(engine="filterpy").restored(batched.dump())
    np.testing.assert_allclose(
        stepwise.predict(timeline, origins).point, batched.predict(timeline, origins).point
    )


@pytest.mark.parametrize("lookahead", [6, 12])
def test_the_fixed_filter_equals_a_usual_one_with_a_longer_step(lookahead):
    glucose = 150 + 50 * np.sin(np.arange(200) / 9) + np.random.default_rng(0).normal(0, 3, 200)
    step, noise = np.array([[1.0, 1], [0, 1]]), 0.13 * np.outer([0.005, 0.1], [0.005, 0.1])
    powers = [np.linalg.matrix_power(step, count) for count in range(lookahead + 1)]
    usual = KalmanFilter(dim_x=2, dim_z=1)
    usual.F, usual.H, usual.R = powers[-1], np.array([[1.0, 0]]), np.array([[5.0]])
    usual.Q = sum(power @ noise @ power.T for power in powers[:-1])
    states = usual.batch_filter(glucose)[0][100:, :, 0]
    model = FixedKalman(horizon=6, lookahead=lookahead)
    forecast = model.predict(timeline_of(glucose), np.arange(100, 200)).point
    np.testing.assert_allclose(forecast[:, -1], states @ powers[-1][0], atol=0.01)
