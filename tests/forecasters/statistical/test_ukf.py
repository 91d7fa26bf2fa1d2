import numpy as np
import pytest
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

from glycast.forecasters.statistical.batched.unscented import MinimalModel
from glycast.forecasters.statistical.ukf import Ukf
from glycast.timeline.exam import Examples
from tests.builders import timeline_of, wavy_timeline

TRUTH = MinimalModel(
    resting=140, effectiveness=0.05, damping=0.8, glucose_sd=0.5, uptake_sd=0.015, sensor_sd=3
)


def simulated(slots):
    rng = np.random.default_rng(0)
    state, glucose = np.array([140.0, 0.0]), np.empty(slots)
    for slot in range(slots):
        state = TRUTH.step(*state) + rng.normal(0, [TRUTH.glucose_sd, TRUTH.uptake_sd])
        glucose[slot] = state[0] + rng.normal(0, TRUTH.sensor_sd)
    glucose[1:][rng.random(slots - 1) < 0.1] = np.nan
    return glucose


def test_the_batch_gives_the_forecast_and_likelihood_of_filterpy_for_each_window():
    windows = simulated(96).reshape(4, 24)
    expected, likelihood = np.empty((4, 6)), 0.0
    for row, readings in enumerate(windows):
        points = JulierSigmaPoints(2, kappa=1)
        theirs = UnscentedKalmanFilter(
            2, 1, 1, lambda x: x[:1], lambda x, _: TRUTH.step(*x), points
        )
        theirs.x, theirs.P = TRUTH.start()
        theirs.Q, theirs.R = np.diag([0.5, 0.015]) ** 2, np.array([[9.0]])
        for reading in readings:
            theirs.predict()
            if not np.isnan(reading):
                theirs.update(np.array([reading]))
                likelihood += theirs.log_likelihood
        for step in range(6):
            theirs.predict()
            expected[row, step] = theirs.x[0]
    np.testing.assert_allclose(TRUTH.forecast(windows, 6), expected)
    assert TRUTH.filter(windows)[2] == pytest.approx(likelihood)


def test_it_recovers_the_process_that_it_models():
    found = Ukf().fitted([Examples.of(timeline_of(simulated(8000)), 6)]).parameters()
    for name in ("damping", "uptake_sd", "sensor_sd"):
        assert found[name] == pytest.approx(getattr(TRUTH, name), rel=0.1)
    assert found["effectiveness"] == pytest.approx(0.05, abs=0.015)


def test_both_engines_give_the_same_forecast():
    timeline, origins = wavy_timeline(300), np.arange(200, 230)
    batched = Ukf().fitted([Examples.of(timeline, 6)])
    stepwise = Ukf(engine="filterpy").restored(batched.dump())
    np.testing.assert_allclose(
        stepwise.predict(timeline, origins).point, batched.predict(timeline, origins).point
    )
