import io

import pandas as pd
import pytest

from glycast.errors import GlycastError
from tests.readers.exports import events, glucose, read_all, read_one, table, times, trace

CLEAN = "time,glucose\n2024-01-13 23:55:00,5.5\n2024-01-14 00:00:00,6.0\n2024-01-14 13:05:00,7.5\n"
SAVED = {
    "utf-16": CLEAN.encode("utf-16"),
    "doubled mark": "\ufeff\ufeff" + CLEAN.replace("\n", "\r\n"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs and capitals": CLEAN.replace(",", "\t").upper(),
    "title and empty rows": "My export, 2024\n\n" + CLEAN.replace("\n", "\n,\n\n"),
    "12 hours, reversed": "Time,Glucose\n1/14/24 1:05 PM,7.5\n1/14/24,6\n1/13/24 11:55 PM,5.5",
    "German in a code page": (
        "Datum;Uhrzeit;Glukosewert (mmol/l);Gerät\n13.01.2024;23:55;5,5\n14.01.2024;00:00;6\n"
        "14.01.2024;13:05;7,5"
    ).encode("cp1252"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, form):
    records, _ = read_all(tmp_path, {"clean.csv": CLEAN, "saved.txt": SAVED[form]})
    assert glucose(records["clean"]) == [99.1, 108.1, 135.1]
    pd.testing.assert_frame_equal(records["saved"].events, records["clean"].events)


@pytest.mark.parametrize("method", ["to_excel", "to_parquet"])
def test_workbooks_and_parquet_read_like_text(tmp_path, method):
    content = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(CLEAN), parse_dates=["time"]).set_index("time"), method)(
        content
    )
    records, _ = read_all(tmp_path, {"clean.csv": CLEAN, "saved.bin": content.getvalue()})
    pd.testing.assert_frame_equal(records["saved"].events, records["clean"].events)


def test_an_iglu_table_keeps_its_ids_as_text(tmp_path):
    rows = ['"","id","time","gl"', '"1","007",2015-06-06,153', '"2","007",2015-06-06 00:05:00,NA']
    records, _ = read_all(tmp_path, {"a.csv": "\n".join([*rows, '"3","Subject 1",2015-06-06,90'])})
    assert {person: glucose(r) for person, r in records.items()} == {
        "007": [153],
        "Subject 1": [90],
    }


def test_an_id_column_that_numbers_the_rows_names_no_people(tmp_path):
    content = table([f"{n},{time}" for n, time in enumerate(times(4))], trace(4), "id,time,gl")
    assert read_one(tmp_path, {"p1.csv": content})[0].person == "p1"


def test_unusual_columns_are_mapped_by_the_settings(tmp_path):
    files = {"a.csv": "Wann,Wert,Einheiten,carbs\n2024-01-13 10:00,100,2.5,30"}
    columns = {"time": "wann", "glucose": "Wert", "bolus": "Einheiten"}
    record, _ = read_one(tmp_path, files, columns=columns)
    assert (glucose(record), events(record, "bolus")) == ([100], [("10:00", 2.5)])
    with pytest.raises(GlycastError, match=r"data\.columns\.basal .*'Rate'"):
        read_one(tmp_path, files, columns=columns | {"basal": "Rate"})


def test_a_basal_rate_of_zero_is_a_rate_and_a_blank_is_not(tmp_path):
    rows = table(times(4), ["100,1.2", "101,0", "102,", "103,0.8"], "time,glucose,basal")
    record, _ = read_one(tmp_path, {"a.csv": rows})
    assert events(record, "basal") == [("00:00", 1.2), ("00:05", 0), ("00:15", 0.8)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,glucose\n", "holds no CGM readings"),
        ("time,glucose\n2024-01-13 10:00,5,5", "row 1 has more cells than the header"),
        ('time,glucose\n2024-01-13 10:00,"5\n2024-01-13 10:05,6\n', "line 2: a quotation mark"),
        ("time,glucose,glucose\n2024-01-13 10:00,90,91", "two columns are called"),
        ("id,time,gl\na,2024-01-13 10:00,90\n,2024-01-13 10:05,91", "row 2 has no person id"),
    ],
)
def test_a_table_that_would_be_misread_is_refused_by_name(tmp_path, content, cause):
    with pytest.raises(GlycastError, match=rf"^p1\.csv: .*{cause}"):
        read_one(tmp_path, {"p1.csv": content})


def rows_of(cell, values, start="2024-01-13"):
    stamps = times(len(values), start)
    return "".join(f"{cell},{time},{value}\n" for time, value in zip(stamps, values, strict=True))


def test_rows_marked_as_calibrations_are_not_readings(tmp_path):
    text = "RecordType,DeviceDtTm,GlucoseValue\n" + rows_of("CGM", [100, 110])
    record, _ = read_one(tmp_path, {"p.csv": text + "Calibration,2024-01-13 00:02:00,222"})
    assert glucose(record) == [100, 110]
    assert events(record, "finger_stick") == [("00:02", 222)]


@pytest.mark.parametrize(("most", "odd"), [(150, 21.5), (8.3, 150)])
def test_one_person_in_another_unit_is_refused(tmp_path, most, odd):
    text = "id,time,glucose\n" + rows_of("a", [most] * 300) + rows_of("b", [odd] * 12)
    with pytest.raises(GlycastError, match="row 301 is not in the unit"):
        read_all(tmp_path, {"all.csv": text})


def test_unread_columns_of_people_or_insulin_are_warned_of(tmp_path):
    text = "name,basal_units,time,glucose\n" + rows_of("Ada,0.1", trace(12))
    _, about = read_one(tmp_path, {"p.csv": text + rows_of("Bo,0.1", trace(12), "2024-02-13")})
    assert "'name' has 2 values" in about["warnings"]
    assert "'basal units' is not read" in about["warnings"]
    assert "Ada" not in about["warnings"]


def test_parquet_keeps_its_types_and_zone(tmp_path):
    stamps = times(3, "2024-03-31 01:55:00.250", zone="Europe/Berlin")
    frame = pd.DataFrame(
        {
            "id": pd.Categorical(["007"] * 3),
            "time": stamps,
            "glucose": pd.array([5.5, None, 6], "Float32"),
            "bolus": pd.array([None, 2, None], "Int64"),
        }
    )
    record, _ = read_one(tmp_path, {"a.parquet": frame.to_parquet()})
    assert (record.person, events(record, "bolus", "steady")) == ("007", [("01:00", 2)])
    assert events(record, "glucose", "local") == [("01:55", 99.088), ("03:05", 108.096)]


def test_record_ids_name_no_people_even_where_joined_downloads_repeat_them(tmp_path):
    rows = [f"r{n},{time}" for n, time in enumerate(times(4))] * 2
    assert read_one(tmp_path, {"p1.csv": table(rows, [100] * 8, "id,time,gl")})[0].person == "p1"


def test_cgmanalysis_fills_only_the_top_of_its_id_column(tmp_path):
    ids = ["Quill", "01/13/2024 00:00:00", "01/13/2024 00:15:00", ""]
    rows = [f"{cell},{time}" for cell, time in zip(ids, times(4), strict=True)]
    content = table(rows, trace(4), "subjectid,timestamp,sensorglucose")
    assert read_one(tmp_path, {"p1.csv": content})[0].person == "p1"


def test_times_of_day_without_dates_are_counted_through_midnight_or_refused(tmp_path):
    record, about = read_one(tmp_path, {"a.csv": "hora,glucemia\n23:55:00,99\n00:00:00,98"})
    assert record.readings["steady"].diff().iloc[-1] == pd.Timedelta(minutes=5)
    assert "no dates" in about["warnings"]
    with pytest.raises(GlycastError, match="times of day and no dates"):
        read_one(tmp_path, {"a.csv": "hora,glucemia\n00:00:00,98\n23:55:00,99"})


@pytest.mark.parametrize("kind", ["manual", "Finger-stick", "Kalibrierung", "glucemia capilar"])
def test_a_meters_rows_are_known_in_any_language(tmp_path, kind):
    text = "type,time,glucose\n" + rows_of("cgm", [100]) + rows_of(kind, [222], "2024-01-13 00:02")
    assert glucose(read_one(tmp_path, {"p.csv": text})[0]) == [100]


@pytest.mark.parametrize("kind", ["historical", "BG", "manual upload"])
def test_other_kinds_of_row_stay_readings(tmp_path, kind):
    text = "source,time,glucose\n" + rows_of(kind, [100, 110])
    assert glucose(read_one(tmp_path, {"p.csv": text})[0]) == [100, 110]


def test_tables_of_finger_sticks_give_no_readings(tmp_path):
    files = {
        "s01/glucose.csv": table(times(24), trace(24)),
        "s01/bg.csv": table(times(2, minutes=60), [222, 223]),
        "s02/glucose.csv": "type,time,glucose\n" + rows_of("BB", [5.5, 6]),
    }
    record, about = read_one(tmp_path, files)
    assert (len(record.readings), about["signals"]) == (24, {"finger_stick": 2})
    assert "s02 is left out" in about["warnings"]


@pytest.mark.parametrize(
    "doses",
    [
        "time,fast_insulin,slow_insulin\n{0},4,\n{0},,20",
        "time,insulin,insulin_type\n{0},4,Humalog\n{0},20,Lantus\n{0},9,NovoMix 30",
        "time,insulin,type\n{0},4,bolus\n{0},20,long-acting\n{0},0.9,Temp Basal",
    ],
)
def test_long_acting_insulin_is_no_bolus(tmp_path, doses):
    files = {"p/cgm.csv": CLEAN, "p/insulin.csv": doses.format("2024-01-14 08:00")}
    record, _ = read_one(tmp_path, files)
    assert events(record, "bolus") + events(record, "long_insulin") == [("08:00", 4), ("08:00", 20)]


def test_servings_are_not_grams(tmp_path):
    text = "time,glucose,carbs,carbs_unit\n2024-01-13 10:00,99,4,BE\n2024-01-13 10:05,99,30,g"
    record, about = read_one(tmp_path, {"a.csv": text})
    assert events(record, "carbs") == [("10:05", 30)]
    assert "servings of unknown size" in about["warnings"]


def test_a_column_of_mixed_values_gives_only_its_glucose(tmp_path):
    text = "type,time,value\n" + rows_of("glucose", [100]) + rows_of("carbs", [45], "2024-01-14")
    record, about = read_one(tmp_path, {"a.csv": text}, columns={"glucose": "value"})
    assert (glucose(record), "1 values are not read" in about["warnings"]) == ([100], True)
