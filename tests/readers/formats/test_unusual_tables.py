"""Plain tables whose times, values or sections are laid out in an app's own way."""

import pandas as pd
import pytest

from glycast.errors import GlycastError
from tests.readers.exports import events, glucose, read_one, table, times, trace, workbook

TWO_READINGS = [("23:55", 100), ("00:00", 110)]
LAYOUTS = {
    "a date and a clock with unusual names": "ReadingDay_Date,ClockTimeText,Value,UnitOfMeasure\n"
    "14-January-2024,12:00 AM,110,mg/dL\n13-January-2024,11:55 PM,100,mg/dL",
    "a long name for the time": "Time of measurement [local], Measurement(mg/dL)\n"
    "2024-01-13T23:55-04:00,100\n2024-01-14T00:00-04:00,110",
    "an index with no name": ",Value_interp (mg/dl),Value (mg/dl)\n"
    "2024-01-13 23:50:00,95,\n2024-01-13 23:55:00,100,100\n2024-01-14 00:00:00,110,110",
    "an index that pandas named": "Unnamed: 0,sgv\n2024-01-13 23:55,100\n2024-01-14 00:00,110",
    "an index in a workbook": workbook(
        {"a": [[None, "CGM"], *zip(times(2, "2024-01-13 23:55"), [100, 110], strict=True)]}
    ),
    "no name above the last column": workbook(
        {"a": [["CGM"], [100, "13 Jan 2024 23:55"], [110, "14 Jan 2024 00:00"]]}
    ),
    "words under `time`": "time,glucose,updated_at,logged_at\n"
    "night,100,2024-02-01 10:00,2024-01-13 23:55\n,110,2024-02-01 10:00,2024-01-14 00:00",
    "an empty `time`": "time,glucose,when\n,100,2024-01-13 23:55\n,110,2024-01-14 00:00",
    "a receiver's own clock first": "systemTime,displayTime,value\n"
    "2024-01-14T07:55:41,2024-01-13T23:55:00,100\n2024-01-14T08:00:41,2024-01-14T00:00:00,110",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_time_column_is_found_by_what_it_holds(tmp_path, layout):
    record, about = read_one(tmp_path, {"p1": LAYOUTS[layout]})
    assert events(record, "glucose", "local") == TWO_READINGS
    assert about["first"].startswith("2024-01-13")
    assert not about["warnings"]


def test_a_table_of_people_with_their_birthdays_is_no_record(tmp_path):
    with pytest.raises(GlycastError, match="no known format"):
        read_one(tmp_path, {"a.csv": "id,date_of_birth,glucose\n1,1980-02-03,100"})


def test_a_choice_between_unusual_time_columns_is_warned_of(tmp_path):
    text = "seen_at,synced_at,glucose\n2024-01-13 10:00,2024-01-13 10:07,100"
    record, about = read_one(tmp_path, {"a.csv": text})
    assert events(record, "glucose") == [("10:00", 100)]
    assert "several columns hold times" in about["warnings"]


def test_tables_side_by_side_each_go_by_their_own_times(tmp_path):
    text = """carb_time,carbs,cgm_time,cgm,meter_time,meter
2024-01-14 12:00,40,2024-01-13 23:55,100,2024-01-14 07:00,90
,,2024-01-14 00:00,110,,"""
    record, _ = read_one(tmp_path, {"a.csv": text})
    assert events(record, "glucose") == TWO_READINGS
    assert events(record, "carbs") + events(record, "finger_stick") == [
        ("12:00", 40),
        ("07:00", 90),
    ]


@pytest.mark.parametrize(
    "names", [("Time (UTC)", "Time (Local)"), ("timestamp_utc", "device_time"), ("utc", "time")]
)
@pytest.mark.parametrize("utc_first", [True, False])
def test_a_local_time_beside_utc_gives_both_clocks(tmp_path, names, utc_first):
    # The wearer's clock goes back an hour after the second reading.
    utc = times(4, "2023-11-05 06:50", zone="UTC")
    clocks = (utc.tz_localize(None), utc.tz_convert("America/Chicago").tz_localize(None))
    frame = pd.DataFrame(dict(zip(names, clocks, strict=True))).iloc[:, :: 1 if utc_first else -1]
    text = frame.assign(glucose=[100, 110, 120, 130]).to_csv(index=False)
    record, about = read_one(tmp_path, {"a.csv": text})
    assert record.readings["steady"].tolist() == clocks[0].tolist()
    assert record.readings["local"].tolist() == clocks[1].tolist()
    assert not about["warnings"]


def test_a_second_column_in_utc_does_not_pass_for_the_wearers_clock(tmp_path):
    text = "time,created_at,glucose\n2024-01-13T10:00:00Z,2024-01-13 10:00:02,100"
    assert "zone is unknown" in read_one(tmp_path, {"a.csv": text})[1]["warnings"]


def with_odd_rows(column, usual, odd):
    rows = [f"{time},100,{usual}" for time in times(8, minutes=15)]
    rows += [f"2024-01-13 {clock},200,{odd}" for clock in ("00:07", "01:22")]
    return {"a.csv": "\n".join([f"time,glucose,{column}", *rows])}


@pytest.mark.parametrize(
    "kinds",
    [
        ("Type of Reading", "timeseries", "directRead"),
        ("record_type", "0", "1"),
        ("Typ", "Verlauf", "Gescannt"),
        ("source", "automatic", "manual scan"),
        ("is_scan", "False", "True"),
    ],
)
def test_scans_are_counted_and_are_no_readings(tmp_path, kinds):
    record, about = read_one(tmp_path, with_odd_rows(*kinds))
    assert glucose(record) == [100] * 8
    assert about["ignored"] == {"scan": {"not an automatic reading": 2}}


def test_a_rare_type_of_reading_in_unknown_words_is_warned_of(tmp_path):
    _, about = read_one(tmp_path, with_odd_rows("type", "periodic", "tapped"))
    assert "2 readings are of a type of their own" in about["warnings"]


def long_table(column, labels, values):
    rows = [f"{label},{value}" for label, value in zip(labels, values, strict=True)]
    return {"a.csv": table(times(len(rows)), rows, f"timestamp,{column},value")}


@pytest.mark.parametrize("column", ["class", "type", "metric", "measurement_type"])
@pytest.mark.parametrize(
    "labels",
    [
        "GlucoseMeasurement BloodGlucoseMeasurement StepCount RunningDistance Carbs Bolus Lantus",
        "cgm fingerstick steps weight carbohydrates insulin_bolus long_acting_insulin",
    ],
)
def test_one_column_of_values_is_read_by_the_kind_of_each_row(tmp_path, column, labels):
    values = [100, 171, 640, 80, 45, 4, 20]
    record, about = read_one(tmp_path, long_table(column, labels.split(), values))
    assert record.events.set_index("signal")["value"].to_dict() == {
        "glucose": 100,
        "finger_stick": 171,
        "steps": 640,
        "carbs": 45,
        "bolus": 4,
        "long_insulin": 20,
    }
    assert not about["warnings"]


def test_blood_glucose_is_the_sensors_where_nothing_else_is(tmp_path):
    files = long_table("type", ["BloodGlucose", "BloodGlucose", "Basal"], [100, 110, 20])
    record, about = read_one(tmp_path, files)
    assert (glucose(record), about["signals"]) == ([100, 110], {})
    assert "1 values are not read" in about["warnings"]


def test_a_file_per_signal_names_its_column_of_values(tmp_path):
    files = {
        f"s01/{name}.csv": table(times(2), values, header)
        for name, header, values in [
            ("Glucose", ",Value (mg/dl)", [100, 110]),
            ("Carbohidrates", ",Value (g)", ["", 30]),
            ("Heart Rate", ",Value", [70, ""]),
            ("Insulin", ",Basal Rate (U/5min),Bolus (U)", ["0.1,", "0.05,2"]),
        ]
    }
    record, _ = read_one(tmp_path, files)
    assert (glucose(record), events(record, "carbs")) == ([100, 110], [("00:05", 30)])
    assert events(record, "basal") == [("00:00", 1.2), ("00:05", 0.6)]


def test_readings_out_of_range_on_no_stated_side_are_warned_of(tmp_path):
    record, about = read_one(tmp_path, {"a.csv": table(times(2), [190, "Out of range"])})
    assert (glucose(record), "not on which side" in about["warnings"]) == ([190], True)


SECTIONS = {
    "titles and lines of units": """
Meal *********
Time                 CHO
(dd/mm/yyyy hh:mm)   (g)

Insulin_bolus *********
Time                 Bolus    Duration
(dd/mm/yyyy hh:mm)   (U)      (min)
02/01/2024 08:00\t4\t -
02/01/2024 09:00\t2\t10

Insulin_infusion *********
Time                 Rate
(dd/mm/yyyy hh:mm)   (U/h)
02/01/2024 08:00\t0.8

Glucose_concentration *********
Time                 conc
(dd/mm/yyyy hh:mm)   (mg/dL)
02/01/2024 08:00\t100

Fingerstick_glucose_concentration *********
Time                 conc
(dd/mm/yyyy hh:mm)   (mg/dL)
02/01/2024 08:10\t120 c

Refill_event *********
Time
(dd/mm/yyyy hh:mm)
02/01/2024 07:00
""",
    "headers alone": """time,glucose
2024-01-02 08:00,100
time,bolus,duration_min
2024-01-02 08:00,4,
2024-01-02 09:00,2,10
time,basal
2024-01-02 08:00,0.8
time,finger_stick
2024-01-02 08:10,120""",
    "one header below each title": """[CGM]\ntime;value\n2024-01-02 08:00;100
[Bolus]\ntime;value\n2024-01-02 08:00;4\n2024-01-02 09:05;1\n2024-01-02 09:10;1
[Basal]\ntime;value\n2024-01-02 08:00;0,8\n[Meter]\ntime;value\n2024-01-02 08:10;120""",
}


@pytest.mark.parametrize("layout", SECTIONS)
def test_each_section_of_a_log_is_a_table_of_one_person(tmp_path, layout):
    record, about = read_one(tmp_path, {"p1.txt": SECTIONS[layout]})
    assert (record.person, about["first"], glucose(record)) == ("p1", "2024-01-02T08:00:00", [100])
    assert events(record, "bolus") == [("08:00", 4), ("09:05", 1), ("09:10", 1)]
    assert events(record, "basal") + events(record, "finger_stick") == [
        ("08:00", 0.8),
        ("08:10", 120),
    ]


def test_a_note_of_two_lines_opens_no_section(tmp_path):
    rows = [f"{value}," for value in trace(3)]
    rows[0] += '"felt low,\ntime, to eat"'
    assert (
        read_one(tmp_path, {"a.csv": table(times(3), rows, "time,glucose,note")})[1]["readings"]
        == 3
    )


def test_a_log_on_the_wearers_clock_joins_readings_that_have_both_clocks(tmp_path):
    files = {
        "s01/cgm.csv": "timestamp,time_utc,glucose\n2024-01-13 10:00,2024-01-13 15:00,100",
        "s01/meals.csv": "time,carbs\n2024-01-13 12:00,40",
    }
    assert events(read_one(tmp_path, files)[0], "carbs", "steady") == [("17:00", 40)]


@pytest.mark.parametrize("other", ["sensor_raw", "GlucoseRateOfChange", "insulin sensitivity"])
def test_a_label_that_only_mentions_a_signal_gives_none(tmp_path, other):
    record, about = read_one(tmp_path, long_table("type", ["sensor_glucose", other], [100, 50]))
    assert (glucose(record), about["signals"]) == ([100], {})


@pytest.mark.parametrize(
    ("column", "labels", "readings"),
    [("type", ["auto", "auto", "meal"], [100, 110]), ("event", ["", "", "carbs"], [100, 110, 45])],
)
def test_a_column_that_is_called_glucose_loses_only_rows_of_other_kinds(
    tmp_path, column, labels, readings
):
    files = long_table(column, labels, [100, 110, 45])
    assert glucose(read_one(tmp_path, files, columns={"glucose": "value"})[0]) == readings


@pytest.mark.parametrize("other", ["dose", "rate", "level"])
def test_a_files_name_does_not_rename_a_column_beside_the_readings(tmp_path, other):
    files = {"cgm.csv": table(times(1), ["100,4"], f"time,glucose,{other}")}
    assert glucose(read_one(tmp_path, files)[0]) == [100]
