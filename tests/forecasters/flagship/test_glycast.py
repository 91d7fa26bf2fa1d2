import pickle
from dataclasses import replace

import numpy as np
import pytest

from glycast.errors import GlycastError
from glycast.forecasters.flagship.glycast import Glycast
from glycast.settings import Limits
from glycast.timeline.exam import set_exam
from tests.builders import wavy_timeline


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
