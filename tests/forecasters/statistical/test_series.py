"""Awkward records, which every series model must answer without a library's warning."""

import numpy as np
import pytest
from pydantic import ValidationError

from glycast.forecasters.registry import kinds_in
from glycast.timeline.exam import Examples
from tests.builders import timeline_of, wavy_timeline

pytestmark = pytest.mark.filterwarnings("error")

FAMILIES = ("trends", "ets", "holt_winters", "arima", "arima_rolling", "var", "kalman", "ukf")
KINDS = {
    k: m
    for name in FAMILIES
    for k, m in kinds_in(f"glycast.forecasters.statistical.{name}").items()
}
WAVE = wavy_timeline(120).glucose
RECORDS = {
    "two readings": [100, 104],
    "constant": [400] * 60,
    "a ramp without noise": np.arange(100.0, 160.0),
    "from limit to limit": [40, 400] * 30,
    "every third slot": np.where(np.arange(120) % 3, np.nan, WAVE),
    "a gap of 37 days": [*WAVE[:60], *[np.nan] * (37 * 288), *WAVE[60:]],
}


def unfitted(kind):
    return KINDS[kind](**({"max_order": (1, 1, 1)} if kind == "auto_arima" else {}))


@pytest.mark.parametrize("record", RECORDS)
@pytest.mark.parametrize("kind", KINDS)
def test_an_awkward_record_gets_a_finite_forecast_from_every_slot(kind, record):
    timeline = timeline_of(RECORDS[record])
    slots = np.arange(len(timeline))
    origins = np.union1d(slots[:200], slots[-200:])
    point = unfitted(kind).fitted([Examples.of(timeline, 6)]).predict(timeline, origins).point
    assert point.shape == (len(origins), 6)
    assert np.isfinite(point).all()
    if record == "constant":
        np.testing.assert_allclose(point, 400, atol=0.5)


@pytest.mark.parametrize("kind", KINDS)
def test_inputs_that_a_model_cannot_use_are_refused(kind):
    with pytest.raises(ValidationError, match="glucose"):
        KINDS[kind](inputs=["carbs"])
