from dataclasses import replace

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

from glycast.forecasters.statistical.var import Var
from glycast.timeline.exam import Examples
from tests.builders import timeline_of

LAST = np.array([2999])


def process(effect=2.0, seed=0):
    """Glucose is 0.9 of its last excess over 150, plus `effect` times the last activity."""
    rng = np.random.default_rng(seed)
    activity = lfilter([1], [1, -0.6], rng.normal(0, 1, 3000))
    glucose = 150 + lfilter([1], [1, -0.9], effect * np.roll(activity, 1) + rng.normal(0, 1, 3000))
    return timeline_of(glucose, activity=activity)


def fitted(timeline, **settings):
    return Var(**settings).fitted([Examples.of(timeline, 6)])


def response_to_activity(model):
    rest = timeline_of([150] * 10, activity=[0] * 9 + [1])
    before, after = model.predict(rest, np.array([8, 9])).point
    return after - before


def test_its_forecast_is_that_of_statsmodels():
    timeline = process()
    table = np.column_stack([timeline.glucose, timeline.signals["activity"]])
    expected = VAR(table).fit(2).forecast(table[-2:], 6)[:, 0]
    point = fitted(timeline, order=2).predict(timeline, LAST).point
    np.testing.assert_allclose(point[0], expected, atol=0.01)


def test_it_recovers_a_process_with_gaps():
    timeline = process()
    for start in range(100, 2900, 300):
        timeline.glucose[start : start + 30] = timeline.signals["activity"][start : start + 30] = (
            np.nan
        )
    expected = lfilter([2], [1, -0.9], 0.6 ** np.arange(6))
    np.testing.assert_allclose(response_to_activity(fitted(timeline, order=1)), expected, rtol=0.05)


def test_a_constant_signal_is_left_out_and_named():
    alone = replace(process(), signals={})
    model = fitted(replace(alone, signals={"basal": np.full(3000, 0.8)}))
    changed = replace(alone, signals={"basal": np.full(3000, 5.0)})
    expected = fitted(alone).predict(alone, LAST).point
    np.testing.assert_allclose(model.predict(changed, LAST).point, expected)
    assert "runs without basal, which is constant in the training data" in model.notes


def test_a_slower_sensor_gets_the_forecasts_that_its_own_interval_would_give():
    coarse = replace(process(), signals={})
    sparse = np.full(9000, np.nan)
    sparse[::3] = coarse.glucose
    point = fitted(timeline_of(sparse)).predict(timeline_of(sparse), 3 * LAST).point
    np.testing.assert_allclose(point[:, 2::3], fitted(coarse).predict(coarse, LAST).point[:, :2])


def test_adapting_moves_from_the_shared_fit_towards_the_person():
    shared = fitted(process(effect=2))
    own = Examples.of(process(effect=-2, seed=1).cut(0, 900), 6)
    adapted = shared.restored(shared.dump()).adapted(own)
    assert -1.8 < response_to_activity(adapted)[0] < 0
    assert response_to_activity(shared)[0] > 1.8


def test_a_budget_that_is_reached_is_reported():
    assert (
        "budget reached: max_rows admits 500 training rows" in fitted(process(), max_rows=500).notes
    )


def test_max_rows_of_none_uses_every_row():
    lifted, ample = (fitted(process(), max_rows=rows) for rows in (None, 3000))
    assert response_to_activity(lifted).tolist() == response_to_activity(ample).tolist()
    assert lifted.notes == ample.notes
