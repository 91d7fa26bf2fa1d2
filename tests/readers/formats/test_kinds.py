"""A meter's value is never a reading, and a slow insulin never a bolus, in any format."""

import pytest

from tests.readers.exports import entries, events, glucose, read_one, times

WHEN = "2024-01-13T00:00:00"
WITH_A_NOTE = {
    "plain": lambda note: f"time,glucose,insulin,comment\n{WHEN},100,18,{note}",
    "SiDiary": lambda note: f"DAY;TIME;UDT_CGMS;BOLUS;REMARK\n13.01.2024;00:00;100;18;{note}",
    "Nightscout": lambda note: [
        *entries(times(1), [100]),
        {"eventType": "Correction Bolus", "created_at": WHEN, "insulin": 18, "notes": note},
    ],
}


@pytest.mark.parametrize("format_", WITH_A_NOTE)
@pytest.mark.parametrize(
    ("note", "signal"),
    [
        ("Tresiba", "long_insulin"),
        ("Basal", "long_insulin"),
        ("long-acting", "long_insulin"),
        ("mixed salad after a long walk", "bolus"),
        ("NovoMix 30", None),
    ],
)
def test_a_note_can_give_a_dose_its_kind(tmp_path, format_, note, signal):
    _, about = read_one(tmp_path, {"a": WITH_A_NOTE[format_](note)})
    assert about["signals"] == ({signal: 1} if signal else {})
    assert ("fast- " in about["warnings"]) == (signal is None)


@pytest.mark.parametrize("kind", ["Prime", "Temp Basal"])
def test_nightscouts_insulin_is_no_bolus_where_it_fills_the_tubing_or_sums_a_rate(tmp_path, kind):
    records = [*entries(times(1), [100]), {"eventType": kind, "created_at": WHEN, "insulin": 9}]
    assert events(read_one(tmp_path, {"a": records})[0], "bolus") == []


@pytest.mark.parametrize(
    ("column", "kind"), [("method", "fingerstick"), ("device", "glucometer"), ("Typ", "Blut")]
)
def test_any_column_that_tells_a_meter_from_the_sensor_counts(tmp_path, column, kind):
    text = f"time,glucose,{column}\n{WHEN},100,CGM\n2024-01-13T00:02:00,200,{kind}"
    record, _ = read_one(tmp_path, {"a.csv": text})
    assert (glucose(record), events(record, "finger_stick")) == ([100], [("00:02", 200)])


def test_a_column_of_values_is_glucose_only_on_the_rows_that_say_so(tmp_path):
    text = f"time,type,value\n{WHEN},cgm,100\n2024-01-13T00:02:00,weight,80"
    record, about = read_one(tmp_path, {"a.csv": text}, columns={"glucose": "value"})
    assert (glucose(record), "1 values are not read" in about["warnings"]) == ([100], True)


@pytest.mark.parametrize(("basal", "is_warned_of"), [(18, True), (0.07, True), (0.8, False)])
def test_a_basal_that_is_unlike_a_rate_is_warned_of(tmp_path, basal, is_warned_of):
    _, about = read_one(tmp_path, {"a.csv": f"time,glucose,basal\n{WHEN},100,{basal}"})
    assert ("basal is read as U/h" in about["warnings"]) == is_warned_of


def test_glooko_finds_a_rate_from_its_amount_and_warns_of_insulin_among_medications(tmp_path):
    title = "Name:Ada Quill,Date Range:2024-01-01 \u2013 2024-01-20\nTimestamp"
    files = {
        "cgm_data_1.csv": f"{title},CGM Glucose Value (mg/dl)\n{WHEN},100",
        "basal_data_1.csv": f"{title},Duration (minutes),Rate,Insulin Delivered\n{WHEN},30,,0.4",
        "medication_data_1.csv": f"{title},Name,Value\n{WHEN},Lantus,18",
    }
    record, about = read_one(tmp_path, files)
    assert events(record, "basal") == [("00:00", 0.8), ("00:30", None)]
    assert "a medication is not read" in about["warnings"]


def test_a_note_leaves_a_bolus_alone_where_long_insulin_has_its_own_column(tmp_path):
    text = f"time,glucose,fast_insulin,slow_insulin,comment\n{WHEN},100,4,18,Lantus"
    record, _ = read_one(tmp_path, {"a.csv": text})
    assert events(record, "bolus") + events(record, "long_insulin") == [("00:00", 4), ("00:00", 18)]


def test_apple_healths_basal_of_one_minute_is_an_injection(tmp_path):
    start = f'<Record startDate="{WHEN}" type="HKQuantityTypeIdentifier'
    text = f"""<HealthData>{start}BloodGlucose" unit="mg/dL" value="100"/>
    {start}InsulinDelivery" endDate="2024-01-13T00:01:00" value="18">
    <MetadataEntry key="HKInsulinDeliveryReason" value="1"/></Record></HealthData>"""
    assert read_one(tmp_path, {"export.xml": text})[1]["signals"] == {"long_insulin": 1}


def test_tidepools_value_without_a_unit_is_judged_by_its_size(tmp_path):
    records = [{"type": kind, "time": WHEN, "value": 120} for kind in ("cbg", "smbg")]
    record, _ = read_one(tmp_path, {"a.json": records})
    assert (glucose(record), events(record, "finger_stick")) == ([120], [("00:00", 120)])


@pytest.mark.parametrize(
    ("marker", "lost"),
    [
        ("Meal: 4 exchanges", True),
        ("Mahlzeit: 40 Gramm", True),
        ("Meal: 40grams", False),
        ("Exercise: 30minutes", False),
    ],
)
def test_carelinks_logged_meal_is_read_or_warned_of(tmp_path, marker, lost):
    text = f"Index,Date,Time,Sensor Glucose (mg/dL),Event Marker\n1,2024/01/13,10:00,99,{marker}"
    assert ("logged dose or meal" in read_one(tmp_path, {"a.csv": text})[1]["warnings"]) == lost
