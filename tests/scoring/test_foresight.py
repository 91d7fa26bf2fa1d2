from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor

from glycast.forecasts import Forecast, classify
from glycast.scoring.foresight import Signs
from glycast.scoring.person import Marker
from glycast.scoring.results import read_results
from glycast.settings import EventSettings, Thresholds
from glycast.timeline.exam import set_exam
from glycast.timeline.series import lagged
from stages import evaluate
from tests.builders import timeline_of
from tests.scoring.projects import build_project, naive, noisy, perfect


def wandering(every=1):
    """Glucose with momentum and surprises, as real glucose has."""
    shocks = np.random.default_rng(0).normal(0, 4, 9000)
    glucose = (150 + lfilter([1], [1, -1.6, 0.62], shocks)).clip(40, 400).round()
    return timeline_of(np.where(np.arange(9000) % every, np.nan, glucose))


def fitted(exam, smoothing=1, estimator=None):
    """The last step alone, from readings after a centred mean."""
    readings = pd.Series(exam.timeline.glucose).dropna()
    smooth = readings.rolling(smoothing, center=True, min_periods=1).mean()
    glucose = smooth.reindex(range(len(exam.timeline))).ffill().to_numpy()
    known = ~np.isnan(targets := exam.training.targets[:, -1])
    model = (estimator or Ridge()).fit(
        lagged(glucose, exam.training_origins[known], 12), targets[known]
    )
    return Forecast(model.predict(lagged(glucose, exam.origins, 12))[:, None])


def as_labels(forecast):
    return Forecast(label=classify(forecast.point[:, -1], Thresholds()))


def note_on(exam, forecast):
    return sum(Marker(exam, EventSettings()).mark(forecast).signs, Signs()).note()


@pytest.fixture(params=[1, 3], ids=["5-minute", "15-minute"])
def exam(request):
    return set_exam(wandering(request.param), 6)


def test_honest_forecasts_raise_no_suspicion(exam):
    tree = fitted(exam, estimator=DecisionTreeRegressor(random_state=0))
    wild = replace(tree, point=np.random.default_rng(0).uniform(40, 400, tree.point.shape))
    for forecast in (naive(exam), fitted(exam), tree, wild, as_labels(fitted(exam))):
        assert note_on(exam, forecast) is None


def test_smoothed_readings_and_leaked_targets_are_too_good_to_be_true(exam):
    smoothed = [fitted(exam, smoothing) for smoothing in (3, 5, 9, 15)]
    for forecast in (*smoothed, perfect(exam), noisy(exam, 30), as_labels(noisy(exam, 2))):
        assert "too good to be true" in note_on(exam, forecast)


def test_the_warning_reaches_the_log_and_the_notes_without_a_reference(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    build_project([wandering()], {"honest": fitted, "smoothed": lambda exam: fitted(exam, 5)})
    evaluate.main()
    tables = read_results()
    assert "smoothed: too good to be true" in capsys.readouterr().err
    assert tables["notes"]["model"].tolist() == ["smoothed"]
    assert tables["comparison"]["too_good"].tolist() == [False, True]
