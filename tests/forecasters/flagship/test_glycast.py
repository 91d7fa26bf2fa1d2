import pickle
from dataclasses import replace

import numpy as np
import pytest

from glycast.api import read_person
from glycast.errors import GlycastError
from glycast.forecasters.flagship.glycast import Glycast
from glycast.forecasters.flagship.pretrained import Pretrained
from glycast.settings import Limits
from glycast.timeline.exam import set_exam
from glycast.timeline.grid import build_timeline
from tests.builders import wavy_timeline


@pytest.fixture(scope="module")
def model():
    people = [set_exam(wavy_timeline(2500, seed=s, person=str(s)), 6).training for s in (1, 2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLYCAST_WORKERS", "1")
        return Glycast(members=1, without=["pretrained"]).fitted(people)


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


def test_the_chances_follow_the_limits(model):
    exam = set_exam(wavy_timeline(600, seed=1, person="1"), 6)
    other = Glycast(limits=Limits(low=120, high=140)).restored(model.dump())
    forecast = other.predict(exam.timeline, exam.origins)
    assert forecast.p_low[forecast.quantiles[..., 2] < 119.9].min() > 0.75
    assert forecast.p_high[forecast.quantiles[..., 1] > 140.1].min() > 0.75


def test_networks_of_a_later_version_are_refused(model):
    later = replace(model._ensemble, version=3).to_bytes({})
    with pytest.raises(GlycastError, match="version 3: upgrade"):
        model.restored(later)


def small_fit(timeline, **settings):
    model = Glycast(members=1, max_steps=3, interval=timeline.interval, **settings)
    return model.fitted([set_exam(timeline, model.horizon).training])


@pytest.mark.parametrize(
    ("interval", "without", "shipped"),
    [
        (5, [], {}),
        (15, ["doses", "correction"], {"inputs": ["glucose"], "without": ["correction"]}),
    ],
)
def test_it_is_the_mean_of_its_own_fit_and_the_shipped_weights(interval, without, shipped):
    timeline, origins = wavy_timeline(1500, interval=interval), np.arange(1200, 1500, 9)
    blend, own, other = (
        model.predict(timeline, origins)
        for model in (
            Glycast(interval=interval, without=without).restored(
                small_fit(timeline, without=["trees", *without], weights=1).dump()
            ),
            small_fit(timeline, without=["trees", "pretrained", *without]),
            Pretrained(interval=interval, weights=1, **shipped),
        )
    )
    np.testing.assert_allclose(blend.point, (own.point + other.point) / 2, atol=0.01)
    np.testing.assert_allclose(blend.p_low, (own.p_low + other.p_low) / 2, atol=1e-4)


@pytest.mark.parametrize(
    ("interval", "horizon", "reason"), [(5, 84, "420 are asked for"), (3, 6, "this one is 3")]
)
def test_where_the_shipped_weights_do_not_serve_it_runs_without_them_and_says_so(
    interval, horizon, reason
):
    timeline = wavy_timeline(900, interval=interval)
    fitted = small_fit(timeline, horizon=horizon, without=["trees"])
    assert fitted.predict(timeline, np.array([800])).p_any_low.shape == (1, horizon)
    assert any("runs without `pretrained`" in note and reason in note for note in fitted.notes)


@pytest.mark.parametrize(("without", "inherits"), [([], True), (["pretrained"], False)])
def test_it_inherits_the_marks_for_people_whom_the_shipped_weights_saw(shared, without, inherits):
    record = read_person(shared / "cohorts/brist1d/P03.csv")
    timeline = build_timeline(record, 5, 0.2, period="validation")
    fitted = small_fit(timeline, without=["trees", "correction", *without])
    fitted.predict(timeline, np.array([timeline.test_start]))
    assert ({"pretrained_on", "leak"} & set(fitted.note_kinds.values())) == (
        {"pretrained_on", "leak"} if inherits else set()
    )
