import tracemalloc

import pytest

from glycast.errors import GlycastError
from glycast.readers.formats import apple_health
from glycast.readers.parsing import limits
from tests.readers.exports import events, glucose, read_one, write, zipped

BROKEN_DTD = "<!DOCTYPE HealthData [\n<!ATTLIST Me\n<!ELEMENT Record EMPTY>\n]>"


def record(kind, value, unit, start, end=None, created=None, app="Sensor", **metadata):
    stamps = {"startDate": start, "endDate": end or start, "creationDate": created or start}
    dates = " ".join(f'{key}="2024-01-13 {clock}:00 +0100"' for key, clock in stamps.items())
    entries = "".join(f'<MetadataEntry key="{k}" value="{v}"/>' for k, v in metadata.items())
    return (
        f'<Record type="HKQuantityTypeIdentifier{kind}" sourceName="{app}" unit="{unit}" {dates} '
        f'value="{value}">{entries}</Record>\n'
    )


def export(*records):
    return f'<?xml version="1.0"?>\n{BROKEN_DTD}\n<HealthData>\n{"".join(records)}</HealthData>\n'


READINGS = (
    record("BloodGlucose", 100, "mg/dL", "10:00"),
    record("BloodGlucose", 10, "mmol&lt;180.1558800000541&gt;/L", "10:05"),
)


@pytest.mark.parametrize("packed", [False, True])
def test_a_faulty_export_is_read_in_place_and_in_batches(tmp_path, monkeypatch, packed):
    monkeypatch.setattr(apple_health, "_RECORDS_AT_A_TIME", 1)
    for limit in ("LOADED_BYTES", "FILE_BYTES", "UNPACKED_BYTES"):
        monkeypatch.setattr(limits, limit, 10)
    text = export('<Workout startDate="1" startDate="2" note="\x0b"/>', *READINGS)
    files = {"apple_health_export/export.xml": text, "apple_health_export/export_cda.xml": "<a"}
    found, about = read_one(tmp_path, {"export.zip": zipped(files)} if packed else files)
    assert (glucose(found), about["first"]) == ([100, 180.2], "2024-01-13T10:00:00+01:00")
    assert found.person.startswith("wearer-")
    assert not about["warnings"]


def test_typed_values_and_a_meters_are_not_readings(tmp_path):
    typed = record("BloodGlucose", 201, "mg/dL", "10:02", HKWasUserEntered=1)
    meter = [
        record("BloodGlucose", 202, "mg/dL", clock, app="Meter") for clock in ("8:00", "12:00")
    ]
    found, _ = read_one(tmp_path, {"export.xml": export(*READINGS, typed, *meter)})
    assert glucose(found) == [100, 180.2]
    assert events(found, "finger_stick") == [("08:00", 202), ("10:02", 201), ("12:00", 202)]


def test_insulin_goes_by_its_reason_and_span_and_a_meal_by_its_entry(tmp_path):
    text = export(
        *READINGS,
        record("InsulinDelivery", 0.4, "IU", "09:00", "09:20", HKInsulinDeliveryReason=1),
        record("InsulinDelivery", 18, "IU", "09:30", HKInsulinDeliveryReason=1),
        record("InsulinDelivery", 3, "IU", "10:00", "10:02", HKInsulinDeliveryReason=2),
        record("DietaryCarbohydrates", 40, "g", "09:00", created="10:10"),
        record("DietarySugar", 9, "g", "09:00"),
    )
    found, about = read_one(tmp_path, {"export.xml": text})
    assert events(found, "basal") == [("09:00", 1.2), ("09:20", None)]
    assert events(found, "long_insulin") == [("09:30", 18)]
    assert (events(found, "bolus"), events(found, "carbs")) == ([("10:02", 3)], [("10:10", 40)])
    assert "'DietarySugar' is not read" in about["warnings"]


def test_an_export_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(GlycastError, match="cut short"):
        read_one(tmp_path, {"export.xml": export(*READINGS)[:-30]})


def test_damage_inside_an_export_is_warned_of(tmp_path):
    _, about = read_one(tmp_path, {"export.xml": export(*READINGS, '<Record type="x <a>')})
    assert "the XML is damaged" in about["warnings"]


def test_memory_does_not_follow_the_size_of_the_export(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LOADED_BYTES", 0)
    monkeypatch.setattr(apple_health, "_BYTES_AT_A_TIME", 2**14)
    text = export(*READINGS, record("StepCount", 1, "count", "10:00", app="x" * 2000) * 2000)
    read_one(tmp_path, {"export.xml": export(*READINGS)})
    write(tmp_path, {"export.xml": text})
    tracemalloc.start()
    read_one(tmp_path, {})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(text) / 5
