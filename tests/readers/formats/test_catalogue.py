"""The formats that are a table of names, and the Shanghai data sets."""

import json
import struct

import pytest

from glycast.readers.parsing.sheets import old_workbook_sheets
from tests.readers.exports import events, glucose, read_all, read_one, workbook, zipped

PUMP = "t:slim X2 Insulin Pump,7712345"
BOLUS_HEADER = (
    "Type,Bolus Type,Bolus Delivery Method,BG (mmol/L),Serial Number,Completion Date Time,Insulin "
    "Delivered,Food Delivered,Correction Delivered,Completion Status Desc,Bolex Start Date Time,"
    "Bolex Completion Date Time,Bolex Insulin Delivered,Bolex Completion Status Desc,Standard "
    "Percent,Duration (mins),Carb Size,Target BG (mmol/L),Correction Factor,Carb Ratio"
)
# For each file, its header and its rows. The extended bolus was stopped after 10 of 60 minutes.
TANDEM_SOURCE = {
    "CGM": (
        "Device Type,Serial Number,Description,Event Date Time,Readings (mmol/L)",
        f"{PUMP},EGV,2024-01-13T10:00:00,5.0\n{PUMP},EGV,2024-01-13T10:05:00,10.0",
    ),
    "BG": (
        "Device Type,Serial Number,Description,Event Date Time,BG (mmol/L),Note",
        f"{PUMP},BG,2024-01-13T10:02:00,12.5,",
    ),
    "Basal-doses": (
        "Device Type,Serial Number,Event Date Time,Commanded Basal Dose (units of insulin)",
        f"{PUMP},2024-01-13T10:00:00,0.05\n{PUMP},2024-01-13T10:05:10,0",
    ),
    "Bolus": (
        BOLUS_HEADER,
        "Bolus,Food,Extended,7,7712345,2024-01-13T10:01:00,3,3,0,Completed,2024-01-13T10:01:00,"
        "2024-01-13T10:11:00,0.5,Aborted,50,60,45,6,2,8",
    ),
}


def in_another_language(header):
    cells = enumerate(header.split(","))
    return ",".join(f"Kolumn {n}{' (mmol/L)' * ('mmol' in cell)}" for n, cell in cells)


@pytest.mark.parametrize("form", ["zipped", "unpacked", "translated"])
def test_tandem_source_joins_its_files_and_hides_name_and_serial(tmp_path, form):
    stem = "adaquill_7712345_14Jan2024_0900"
    files = {
        f"{stem}-{kind}.csv": f"{in_another_language(top) if form == 'translated' else top}\n{rows}"
        for kind, (top, rows) in TANDEM_SOURCE.items()
    }
    files[f"{stem}-Hourly-basal-delivery.csv"] = "Serial Number,Event Date,12 AM\n7,2024-01-13,1"
    if form == "unpacked":
        files = {f"{stem}/{name}": text for name, text in files.items()}
    record, about = read_one(
        tmp_path, {f"{stem}.zip": zipped(files)} if form == "zipped" else files
    )
    assert glucose(record) == [90.1, 180.2]
    assert events(record, "finger_stick") == [("10:02", 225.2)]
    assert events(record, "basal") == [("10:00", 0.6), ("10:05", 0), ("10:12", None)]
    assert events(record, "bolus") == [("10:01", 3), ("10:06", 0.25), ("10:11", 0.25)]
    assert events(record, "carbs") == [("10:01", 45)]
    assert "is not read" not in about["warnings"]
    assert not any(text in record.person + json.dumps(about) for text in ("quill", "7712345"))


def test_tconnect_reads_its_sections_in_any_order(tmp_path):
    text = f"""Tandem Diabetes Care Inc.
Patient Name, Ada Quill

Type,EventDateTime,Pen Insulin
Pen,2024-01-13T08:00:00,4

Type,EventID,EventDateTime,IOB
IOB,81,2024-01-13T10:00:00,9.9,

Type,BG,CompletionDateTime,InsulinDelivered,BolexInsulinDelivered,RequestDateTime,CarbSize
Bolus,140,2024-01-13T10:04:00,2.5,,2024-01-13T10:02:00,30,,

Type,EventDateTime,BasalRate
Basal,2024-01-13T09:00:00,0.8,

DeviceType,SerialNumber,Description,EventDateTime,Readings (CGM / BGM)
{PUMP},EGV,2024-01-13T10:00:00,100,
{PUMP},BG,2024-01-13T10:01:00,222,
"""
    records, summary = read_all(tmp_path, {"a.csv": text, "b.csv": text.replace("Ada", "Bo")})
    record, _ = records.values()
    assert (glucose(record), events(record, "finger_stick")) == ([100], [("10:01", 222)])
    assert (events(record, "bolus"), events(record, "carbs")) == ([("10:04", 2.5)], [("10:02", 30)])
    assert events(record, "basal") == [("09:00", 0.8)]
    (warning,) = summary.warnings
    assert warning.startswith("the column 'pen insulin' is not read, in 2 files")


def test_sidiary_tells_sensor_from_meter_and_long_insulin_from_boluses(tmp_path):
    text = """DAY;TIME;UDT_CGMS;BG_LEVEL;CH_GR;BOLUS;REMARK
01.02.2024;10:00;100
01.02.2024;10:05;110;;;;
01.02.2024;10:01;;222;;;
01.02.2024;10:02;;;30;2,5;bread; cheese
01.02.2024;10:03;;;;18;Tresiba"""
    record, about = read_one(tmp_path, {"a.zip": zipped({"export20240202-090000.csv": text})})
    assert (glucose(record), about["first"]) == ([100, 110], "2024-02-01T10:00:00")
    found = [events(record, name) for name in ("finger_stick", "carbs", "bolus", "long_insulin")]
    assert found == [[("10:01", 222)], [("10:02", 30)], [("10:02", 2.5)], [("10:03", 18)]]


def test_juggluco_is_in_utc_with_an_offset_in_hours(tmp_path):
    text = "Sensorid,nr,UnixTime,YYYY-mm-ddTHH:MM:SS,TZ,Min,mg/dL\nA,1,1705140000,x,5.5,60,99"
    record, _ = read_one(tmp_path, {"stream.tsv": text.replace(",", "\t")})
    assert events(record, "glucose", "steady") == [("10:00", 99)]
    assert events(record, "glucose", "local") == [("15:30", 99)]


def test_sibionics_has_the_day_first_and_an_offset_in_its_text(tmp_path):
    rows = [["Time", "Sensor Reading(mmol/L)"], ["01-02-2024 10:00 GMT+8", "5.5"]]
    record, about = read_one(tmp_path, {"a.xls": workbook({"Sensor Glucose": rows})})
    assert (glucose(record), about["first"]) == ([99.1], "2024-02-01T10:00:00+08:00")


def test_yourloops_counts_a_meals_bolus_once_and_knows_the_meal_when_entered(tmp_path):
    top, stamp = "timestamp,timezoneOffSet", "2024-01-13T10:00:00Z,60"
    files = {
        "cbg.csv": f"{top},value,units,cgmModel\n{stamp},5.5,mmol/L,",
        "meals.csv": f"{top},inputTimestamp,carbsValue,carbUnit,bolus.delivered\n"
        f"{stamp},2024-01-13T10:20:00.500Z,40,grams,3",
        "rescuecarbs.csv": f"{top},confirmedCarbs,prescriptor,recommendedCarbs\n{stamp},15,auto,20",
        "bolus.csv": f"{top},delivered,required,insulinOnBoard,prescriptor\n{stamp},3,4,1,auto",
        "basal.csv": f"{top},duration_in_milliseconds,rate,deliveryType\n{stamp},600000,0,temp",
    }
    record, about = read_one(tmp_path, files)
    assert events(record, "glucose", "local") == [("11:00", 99.088)]
    assert events(record, "carbs") == [("10:00", 15), ("10:20", 40)]
    assert events(record, "bolus") == [("10:00", 3)]
    assert events(record, "basal") == [("10:00", 0), ("10:10", None)]
    assert not about["warnings"]


@pytest.mark.parametrize(
    ("title", "time"), [("Name and glucose", "Time"), ("Namn och glukos", "Tid")]
)
def test_diasends_sheets_are_one_persons_meter_sensor_and_pump(tmp_path, title, time):
    pump = ["Basal Amount (U/h)", "Bolus Volume (U)", "Extended Volume (U)", "Duration (min)"]
    sheets = {
        title: [["Name", "Ada Quill"], [time, "mg/dl"], ["13/01/2024 10:02", 222]],
        "CGM": [[time, "mg/dl"], ["13/01/2024 10:00", 100]],
        "Pump": [[time, *pump, "Carbs(g)"], ["13/01/2024 10:00", 0.8, 3, 1, 10, 45]],
    }
    record, _ = read_one(tmp_path, {"quill.xlsx": workbook(sheets)})
    assert record.person.startswith("wearer-")
    assert (glucose(record), events(record, "finger_stick")) == ([100], [("10:02", 222)])
    assert events(record, "bolus") == [("10:00", 2), ("10:05", 0.5), ("10:10", 0.5)]
    assert (events(record, "basal"), events(record, "carbs")) == ([("10:00", 0.8)], [("10:00", 45)])


def test_an_old_workbook_gives_its_cells_as_text():
    def record(code, body):
        return struct.pack("<HH", code, len(body)) + body

    label = record(4, struct.pack("<HH3xB", 0, 0, 3) + b"CGM")
    number = record(3, struct.pack("<HH3xd", 1, 0, 101))
    (sheet,) = old_workbook_sheets(record(9, b"\0\0\x10\0") + label + number + record(10, b""))
    assert (sheet.top[0], list(sheet.rows_after(0))) == (["CGM"], [["101"]])


def test_a_nightscout_report_has_entries_above_treatments(tmp_path):
    text = """# CGM ENTRIES
Date,Time,Glucose (mg/dL),Type,Device,Trend,ID
1/13/2024,1:05:00 PM,222,mbg,,,b
1/13/2024,1:00:00 PM,100,sgv,,,a

# TREATMENTS (Insulin, Carbs, Exercise)
Date,Time,Event Type,Insulin (U),Carbs (g),Notes,ID
1/13/2024,1:02:00 PM,Meal Bolus,2,30,,c"""
    record, _ = read_one(tmp_path, {"a.csv": text})
    found = [events(record, name) for name in ("glucose", "finger_stick", "bolus", "carbs")]
    assert found == [[("13:00", 100)], [("13:05", 222)], [("13:02", 2)], [("13:02", 30)]]


def test_simglucoses_rates_become_amounts_at_the_end_of_their_step(tmp_path):
    text = """Time,BG,CGM,CHO,insulin,LBGI,HBGI,Risk
2024-01-13 10:00:00,90,100,8,0.02,0,0,0
2024-01-13 10:05:00,91,101,,,0,0,0"""
    record, _ = read_one(tmp_path, {"adult#001.csv": text})
    assert (record.person, record.simulated, glucose(record)) == ("adult#001", True, [100, 101])
    assert (events(record, "carbs"), events(record, "bolus")) == ([("10:05", 40)], [("10:05", 0.1)])
    assert glucose(read_one(tmp_path, {}, columns={"glucose": "BG"})[0]) == [90, 91]


def test_hupas_basal_is_per_five_minutes_and_its_servings_are_not_grams(tmp_path):
    top = "time;glucose;calories;heart_rate;steps;basal_rate;bolus_volume_delivered;carb_input"
    record, about = read_one(tmp_path, {"a.csv": f"{top}\n2024-01-13T10:00:00;99;5;70;0;0.1;2;4"})
    assert [events(record, name) for name in ("basal", "carbs")] == [[("10:00", 1.2)], []]
    assert "'carb input' is not read" in about["warnings"]


def test_shanghai_joins_a_persons_stays_and_sorts_injections_by_product(tmp_path):
    top = ["Date", "CGM ", "CBG ", "Insulin dose - s.c.", "胰岛素泵基础量", "Insulin dose - i.v."]
    first = [
        ["2024-01-13 10:00", 100, 222, "Novolin R, 4 IU; insulin glargine, 10 IU", 0.6],
        ["2024-01-13 10:15", 110, "", "Novolin 30R, 12 IU", "temporarily suspend insulin delivery"],
    ]
    second = [["2024-02-13 11:00", 120, "", "", "", "Novolin R 6 IU"]]
    files = {
        "2001_0_20240113.xlsx": workbook({"a": [top, *first]}),
        "2001_1_20240213.xlsx": workbook({"a": [top, *second]}),
    }
    record, about = read_one(tmp_path, {"Shanghai_T2DM.zip": zipped(files)})
    assert (record.person, glucose(record)) == ("2001", [100, 110, 120])
    assert events(record, "basal") == [("10:00", 0.6), ("10:15", 0), ("10:30", None)]
    assert events(record, "bolus") + events(record, "long_insulin") == [("10:00", 4), ("10:00", 10)]
    assert about["dropped"] == {"bolus": {"not known to be fast- or long-acting": 1}}
    assert "'insulin dose i v' is not read" in about["warnings"]


@pytest.mark.parametrize(
    ("delivered", "extended", "total", "assumed"),
    [(3, 1, 4, False), (4, 1, 4, False), (3, 0.4, 3.4, True)],
)
def test_tandems_split_tells_whether_the_dose_holds_its_extended_part(
    tmp_path, delivered, extended, total, assumed
):
    start, end = "2024-01-13T10:01:00", "2024-01-13T10:11:00"
    bolus = f"Bolus,Food,Extended,7,1,{start},{delivered},,,,{start},{end},{extended},,75,10,0,,,"
    files = {"s01/a.csv": "\n".join(TANDEM_SOURCE["CGM"]), "s01/b.csv": f"{BOLUS_HEADER}\n{bolus}"}
    record, about = read_one(tmp_path, files)
    assert sum(dose for _, dose in events(record, "bolus")) == pytest.approx(total)
    assert ("assumed to leave out" in about["warnings"]) == assumed


def test_hupas_people_stay_apart_in_the_folder_that_it_comes_in(tmp_path):
    header = "time;glucose;calories;basal_rate;bolus_volume_delivered;carb_input"
    files = {
        f"Preprocessed/HUPA000{n}P.csv": f"{header}\n2024-01-1{n}T10:00:00;100;5;0.05;0;0"
        for n in (3, 4)
    }
    records, _ = read_all(tmp_path, files)
    assert [events(record, "basal") for record in records.values()] == [[("10:00", 0.6)]] * 2
