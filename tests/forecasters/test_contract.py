"""What holds for every entry under `models` in params.yaml."""

from pathlib import Path

import numpy as np
import pytest

from glycast.forecasters.registry import configure, registered
from glycast.forecasts import find_fault
from glycast.pipeline.audit import probe
from glycast.settings import load_settings
from glycast.timeline.exam import set_exam
from tests.builders import wavy_timeline

SETTINGS = load_settings(Path(__file__).parents[2] / "params.yaml")
KINDS = registered()
SMALL = {
    "max_steps": 4, "max_rows": 300, "trees": 5, "members": 2,
    "max_order": (1, 1, 1), "validation_rows": 20,
    "checkpoint": "amazon/chronos-bolt-tiny", "context": 16,
}  # fmt: skip


def small(name, **changes):
    model = configure(name, SETTINGS.model_copy(update=changes), KINDS)
    if model.kind == "chronos":
        pytest.importorskip("chronos")
        model = model.model_copy(update={"inputs": ("glucose",)})  # all that Chronos-Bolt reads
    return model.model_copy(update={k: v for k, v in SMALL.items() if k in dict(model)})


def assert_same(one, other, rows=slice(None), tolerance=0):
    for name, values in one.arrays.items():
        if name == "label":
            np.testing.assert_array_equal(values[rows], other.label)
        else:
            np.testing.assert_allclose(values[rows], other.arrays[name], rtol=0, atol=tolerance)


@pytest.fixture(scope="module")
def exam():
    return set_exam(wavy_timeline(700), SETTINGS.horizon, "all")


@pytest.fixture(scope="module", params=SETTINGS.models)
def fitted(request, exam):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLYCAST_WORKERS", "1")
        yield small(request.param).fitted([exam.training])


@pytest.fixture(scope="module")
def forecast(fitted, exam):
    return fitted.predict(exam.timeline, exam.origins)


def test_every_registered_kind_has_an_entry():
    assert {entry["kind"] for entry in SETTINGS.models.values()} == set(KINDS) - {"file", "saved"}


def test_it_answers_every_origin_and_step_with_finite_values(fitted, forecast, exam):
    assert find_fault(forecast, len(exam.origins), exam.horizon) is None
    assert (forecast.label is not None) == fitted.classifier


def test_a_second_fit_gives_the_same_forecast(fitted, forecast, exam):
    assert_same(forecast, fitted.fitted([exam.training]).predict(exam.timeline, exam.origins))


def test_it_survives_saving_and_loading(fitted, forecast, exam):
    loaded = type(fitted)(**fitted.model_dump(mode="json")).restored(fitted.dump())
    assert_same(forecast, loaded.predict(exam.timeline, exam.origins))


def test_it_sees_no_future(fitted, exam):
    assert probe(fitted, exam.timeline) is None


def test_one_origin_at_the_end_of_a_record_gets_the_same_forecast(fitted, forecast, exam):
    origins = exam.origins[40:41]
    alone = fitted.predict(exam.timeline.cut(0, origins[0] + 1), origins)
    assert_same(forecast, alone, slice(40, 41), tolerance=0.01)


@pytest.mark.parametrize("name", SETTINGS.models)
def test_it_learns_from_several_people_with_15_minute_sensors(name, monkeypatch):
    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    exams = [set_exam(wavy_timeline(250, seed=s, person=str(s), interval=15), 3) for s in (1, 2)]
    model = small(name, interval=15, horizon=3).fitted([exam.training for exam in exams])
    origins = exams[0].origins
    assert find_fault(model.predict(exams[0].timeline, origins), len(origins), 3) is None
