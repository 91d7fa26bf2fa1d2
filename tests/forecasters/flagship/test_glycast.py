import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from glycast.forecasters.flagship.glycast import Glycast
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasters.flagship.parts.online import Ledger, correction, widening
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of, wavy_timeline


@pytest.fixture(scope="module")
def model():
    people = [set_exam(wavy_timeline(2500, seed=s, person=str(s)), 6).training for s in (1, 2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLYCAST_WORKERS", "1")
        return Glycast(members=1).fitted(people)


def thinned(timeline):
    kept = np.arange(len(timeline)) % 3 == 0
    return replace(timeline, glucose=np.where(kept, timeline.glucose, np.nan))


@pytest.mark.parametrize("change", [lambda t: t, lambda t: replace(t, signals={}), thinned])
def test_it_beats_the_last_reading_for_a_stranger_with_or_without_logs_and_at_15_minutes(
    model, change
):
    exam = set_exam(change(wavy_timeline(2500, seed=3, person="stranger")), 6)
    forecast = model.predict(exam.timeline, exam.origins)
    readings, last = exam.targets[:, -1], exam.timeline.glucose[exam.origins]
    error = np.nanmean((forecast.point[:, -1] - readings) ** 2)
    assert error < 0.25 * np.nanmean((last - readings) ** 2)


def test_chances_agree_with_quantiles(model):
    exam = set_exam(wavy_timeline(2500, seed=1, person="1"), 6)
    forecast = model.predict(exam.timeline, exam.origins)
    assert forecast.p_low[forecast.quantiles[..., 0] > 70.1].max() < 0.05
    assert forecast.p_low[forecast.quantiles[..., 2] < 69.9].min() > 0.75
    assert forecast.p_high[forecast.quantiles[..., 1] > 180.1].min() > 0.75


def test_it_is_saved_and_loaded_without_pickle(model, monkeypatch):
    for name in ("dumps", "loads", "dump", "load", "Pickler", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    assert model.restored(model.dump()).tables() == model.tables()


def test_a_mixtures_quantiles_and_mean_agree_with_scipy():
    weight, centre, scale = np.array([[0.3, 0.7], [90, 140], [5, 20]])
    mixture = Mixture(*(values.reshape(2, 1, 1) for values in (weight, centre, scale)))
    for level in (0.05, 0.25, 0.95):
        below = stats.logistic.cdf(mixture.quantile(level).item(), centre, scale)
        assert weight @ below == pytest.approx(level, abs=1e-3)
    assert mixture.widened(np.full((1, 1), 2.0)).mean.item() == pytest.approx(125)


@pytest.fixture
def ledger():
    timeline = timeline_of(np.random.default_rng(0).normal(150, 10, 60 * 288))
    return Ledger.of(timeline, np.arange(50 * 288, 59 * 288), 1)


def test_the_correction_learns_a_steady_error_only_after_it_has_seen_it(ledger):
    shift = correction(ledger, np.ones((len(ledger.slots), 8)), ledger.targets - 10, False)
    assert not shift[ledger.slots < 144].any()
    assert 8 < shift[-1, 0] < 10


def test_intervals_that_were_too_narrow_are_widened_to_fit(ledger):
    rank = stats.norm.cdf(ledger.targets, 150, 10 / 1.5)
    assert widening(ledger, rank)[-1, 0] == pytest.approx(1.5, rel=0.15)
