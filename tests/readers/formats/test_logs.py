"""Doses, meals, activities and stops, as devices and their apps log them."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.exports import (
    CLARITY_HEADER,
    clarity,
    entries,
    events,
    glucose,
    ohio,
    read_one,
    table,
    times,
    trace,
)

DAY = "2024-01-13"
STUDIO_TEXT = f"""PatientInfoField,PatientInfoValue,GlucoseInternalTime,GlucoseDisplayTime,\
GlucoseValue,MeterDisplayTime,MeterValue,EventLoggedDisplayTime,EventTime,EventType,EventDescription
SerialNumber,SM123,{DAY} 18:00:41,{DAY} 10:00:00,Low,{DAY} 07:00:00,99,{DAY} 12:30:00,\
{DAY} 12:00:00,Carbs,Carbs 45 grams
,,{DAY} 18:05:41,{DAY} 10:05:00,48,,,{DAY} 13:00:00,{DAY} 13:00:00,Insulin,Insulin 4.50 units
""".replace(",", "\t")
STUDIO_XML = f"""<Patient SerialNumber="SM123"><MeterReadings>
<Meter DisplayTime="{DAY} 07:00:00" Value="99"/></MeterReadings><GlucoseReadings>
<Glucose InternalTime="{DAY} 18:00:41" DisplayTime="{DAY} 10:00:00" Value="Low"/>
<Glucose InternalTime="{DAY} 18:05:41" DisplayTime="{DAY} 10:05:00" Value="48"/></GlucoseReadings>
<EventMarkers><Event DisplayTime="{DAY} 12:30:00" EventTime="{DAY} 12:00:00" EventType="Carbs"
Decription="Carbs 45 grams"/><Event DisplayTime="{DAY} 13:00:00" EventTime="{DAY} 13:00:00"
EventType="Insulin" Decription="Insulin 4.50 units"/></EventMarkers></Patient>"""


@pytest.mark.parametrize("export", [STUDIO_TEXT, STUDIO_XML], ids=["text", "XML"])
def test_each_table_of_dexcom_studio_has_its_own_times(tmp_path, export):
    record, about = read_one(tmp_path, {"Quill.txt": export})
    assert events(record, "glucose") == [("10:00", 40), ("10:05", 48)]
    assert events(record, "finger_stick") == [("07:00", 99)]
    assert events(record, "carbs") + events(record, "bolus") == [("12:30", 45), ("13:00", 4.5)]
    assert "kind of insulin" in about["warnings"]
    assert record.person.startswith("wearer-")


def test_dexcom_studios_internal_clock_shows_that_the_other_was_set(tmp_path):
    internal = times(4)
    shown = internal + pd.to_timedelta([0, 0, 3, 3], "h")
    rows = [f"{one},{other}" for one, other in zip(internal, shown, strict=True)]
    text = table(rows, trace(4), "GlucoseInternalTime,GlucoseDisplayTime,GlucoseValue")
    assert read_one(tmp_path, {"a.csv": text})[0].readings["steady"].tolist() == internal.tolist()


@pytest.mark.parametrize(
    "labels",
    [
        "Fast Insuli,Long Insuli,Carbohydra,Blood,Walk,Dextro",
        "Ins schnell,Langes Insu,Kohlenhydra,Blut,radeln,Dextrose",
        "Insuli snel,Insuli lang,Koolhydraat,Bloed,Fietsen,Dextro",
        "Ins. rapide,Ins. basale,Glucides,Sang,Vélo,Dextrose",
        "Rapida,Lenta,Carboidrati,Capillare,Bici,Glucosio",
        "Fiasp,Tresiba,Carbs,Finger prick,Exercise,Juice",
    ],
)
def test_jugglucos_amounts_are_read_by_their_labels(tmp_path, labels):
    amounts = zip([4.5, 14, 50, 6, 25, 3], labels.split(","), strict=True)
    rows = [f"0\t{n}\t1705140000\t1\t{value}\t{label}" for n, (value, label) in enumerate(amounts)]
    files = {
        "s01/a.tsv": "\n".join(["Source\tnr\tUnixTime\tTZ\tValue\tLabel", *rows]),
        "s01/b.tsv": "Sensorid\tnr\tUnixTime\tTZ\tmg/dL\nX\t1\t1705140000\t1\t100",
    }
    record, about = read_one(tmp_path, files)
    assert record.events.set_index("signal")["value"].round(1).to_dict() == {
        "glucose": 100,
        "bolus": 4.5,
        "long_insulin": 14,
        "carbs": 50,
        "finger_stick": 108.1,
    }
    assert "1 values are not read" in about["warnings"]


@pytest.mark.parametrize(
    ("stop", "start", "stops"),
    [
        ("Basal Suspension", "Basal Resume", True),
        ("Insulin Delivery Suspended", "Insulin Delivery Resumed", True),
        ("pump_stop", "pump_start", True),
        ("Suspend", "Resume", True),
        ("Sensor Stop", "Sensor Start", False),
        ("Loop Suspended", "Loop Resumed", False),
    ],
)
def test_nightscout_knows_a_stop_of_the_pump_by_any_name(tmp_path, stop, start, stops):
    treatments = [
        {"eventType": "Temp Basal", "created_at": f"{DAY}T00:00Z", "rate": 1, "duration": 60},
        {"eventType": stop, "created_at": f"{DAY}T00:10Z"},
        {"eventType": start, "created_at": f"{DAY}T00:20Z"},
    ]
    record, _ = read_one(tmp_path, {"a.json": [*entries(times(1), [100]), *treatments]})
    during = [("00:10", 0), ("00:20", 1)] if stops else []
    assert events(record, "basal") == [("00:00", 1), *during, ("01:00", None)]


def test_a_finger_stick_that_is_logged_at_each_stage_counts_once(tmp_path):
    stages = ["10:00:05,148", "10:00:13,148", "10:01:36,148", "10:01:50,151", "10:20:00,148"]
    header = "Index,Date,Time,BG Reading (mg/dL),Sensor Glucose (mg/dL)"
    text = "\n".join([header, *(f"1,2024/01/13,{row}," for row in stages), "1,2024/01/13,9:00,,99"])
    record, _ = read_one(tmp_path, {"a.csv": text})
    assert events(record, "finger_stick") == [("10:00", 148), ("10:01", 151), ("10:20", 148)]


@pytest.mark.parametrize(
    "export",
    [
        "Index,Date,Time,Sensor Glucose (mg/dL),Event Marker\n1,2024/01/13,10:00,99,Insulin: 4.00",
        clarity(
            [
                (DAY + "T10:00:00", *row)
                for row in [("EGV", "", 99, "", ""), ("Insulin", "", "", 4, "")]
            ]
        ),
    ],
    ids=["CareLink", "Clarity"],
)
def test_an_injection_of_no_stated_kind_is_a_bolus_with_a_warning(tmp_path, export):
    record, about = read_one(tmp_path, {"a.csv": export})
    assert events(record, "bolus") == [("10:00", 4)]
    assert "without their kind of insulin" in about["warnings"]


@pytest.mark.parametrize(("at_night", "is_warned_of"), [([24] * 4, True), ([5, 12, 20, 3], False)])
def test_a_large_bolus_every_night_may_be_long_acting(tmp_path, at_night, is_warned_of):
    doses = np.column_stack([np.full((4, 3), 4), at_night]).ravel()
    text = table(times(16, "2024-01-13 04:00", 360), [f"99,{d}" for d in doses], "time,cgm,insulin")
    assert (
        "may be a long-acting" in read_one(tmp_path, {"a.csv": text})[1]["warnings"]
    ) == is_warned_of


@pytest.mark.parametrize(
    ("kind", "subtype", "effort"),
    [
        ("活動", "軽い", 1),
        ("活動", "ミディアム", 2),
        ("Activité", "Intense", 3),
        ("Ejercicio", "Moderado", 2),
        ("Activity", "", None),
        ("Δραστηριότητα", "Έντονη", None),
    ],
)
def test_claritys_activities_are_read_in_any_language(tmp_path, kind, subtype, effort):
    rows = [
        f"1,{DAY}T09:00:00,EGV,,,,,99,,,,,",
        f"2,{DAY}T10:00:00,{kind},{subtype},,,,,,,00:20:00,,",
    ]
    alert = "3,,Alert,Signal Loss,,,,,,,00:20:00,,"
    record, about = read_one(tmp_path, {"a.csv": "\n".join([CLARITY_HEADER, alert, *rows])})
    assert events(record, "exercise") == [("10:00", effort or 1), ("10:20", 0)]
    assert ("unknown effort" in about["warnings"]) == (effort is None)


def test_an_ohio_illness_without_an_end_lasts_a_day(tmp_path):
    illness = '<illness><event ts_begin="13-01-2024 09:00:00" ts_end=""/></illness>'
    record, about = read_one(tmp_path, {"559.xml": ohio(times(2), [100, 110], illness)})
    rows = record.events[record.events["signal"] == "illness"]
    assert list(zip(rows["time"].dt.day, rows["value"], strict=True)) == [(13, 1), (14, 0)]
    assert (glucose(record), about["dropped"]) == ([100, 110], {})
