"""The readers of research data sets: OhioT1DM, T1D-UOM and GluPredKit."""

import pandas as pd
import pytest

from glycast.errors import GlycastError
from tests.readers.exports import events, glucose, ohio, read_all, read_one, table, times, trace

DAY = "13-01-2024"


def ohio_with(tmp_path, sections):
    return read_one(tmp_path, {"a.xml": ohio(times(3), trace(3), sections)})[0]


def span(begin, end, attributes):
    return f'<event ts_begin="{DAY} {begin}:00" ts_end="{DAY} {end}:00" {attributes}/>'


def test_ohio_keeps_its_own_split_and_reads_the_day_first(tmp_path):
    stamps = times(6, "2024-02-01")
    files = {
        "b/559-ws-training.xml": ohio(stamps[:4], [90, 91, 92, 93], attributes='simulated="true"'),
        "a/559-ws-testing.xml": ohio(stamps[4:], [94, 95]),
    }
    record, _ = read_one(tmp_path, files)
    assert (record.person, record.simulated) == ("559", True)
    assert record.test_start == pd.Timestamp("2024-02-01 00:20")


def test_ohio_spreads_an_extended_bolus_and_stamps_each_piece_at_its_end(tmp_path):
    boluses = span("10:00", "10:00", 'dose="1.2"') + span("10:00", "10:12", 'dose="1.2"')
    record = ohio_with(tmp_path, f"<bolus>{boluses}</bolus>")
    assert events(record, "bolus") == [
        ("10:00", 1.2),
        ("10:05", 0.5),
        ("10:10", 0.5),
        ("10:12", 0.2),
    ]


def test_ohio_returns_to_the_scheduled_rate_after_a_temporary_one(tmp_path):
    basal = f'<event ts="{DAY} 00:00:00" value="1"/><event ts="{DAY} 10:30:00" value="2"/>'
    temporary = span("10:00", "11:00", 'value="0"')
    record = ohio_with(tmp_path, f"<basal>{basal}</basal><temp_basal>{temporary}</temp_basal>")
    assert events(record, "basal") == [("00:00", 1), ("10:00", 0), ("11:00", 2)]


def test_ohio_reads_life_events_and_the_wristband(tmp_path):
    at = f'ts="{DAY} 09:00:00"'
    record = ohio_with(
        tmp_path,
        f"<sleep>{span('07:00', '01:00', '')}</sleep><illness/><unknown><event/></unknown>"
        f'<basis_sleep><event tbegin="{DAY} 01:00:00" tend="{DAY} 02:00:00"/></basis_sleep>'
        f'<exercise><event {at} intensity="5" duration="30"/></exercise>'
        f'<meal><event {at} carbs="40"/><event {at} carbs=" "/></meal>'
        f'<basis_steps><event {at} value="7"/></basis_steps><hypo_event><event {at}/></hypo_event>',
    )
    assert events(record, "sleep") == [("01:00", 1), ("07:00", 0)]
    assert events(record, "band_sleep") == [("01:00", 1), ("02:00", 0)]
    assert events(record, "exercise") == [("09:00", 5), ("09:30", 0)]
    assert events(record, "carbs") == [("09:00", 40)]
    assert events(record, "steps") == [("09:05", 7)]
    assert events(record, "hypo_event") == [("09:00", 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ohio(times(3), trace(3))[:-20], "damaged or cut short.*line 1"),
        ('<!DOCTYPE p [<!ENTITY a "1">]>' + ohio(times(1), ["&a;"]), "entities are not allowed"),
        (ohio(times(1), [90], "<a>" * 30 + "</a>" * 30), "nested more than 20"),
        ('<patient id="1"><glucose_level/></patient>', "holds no CGM readings"),
    ],
)
def test_bad_ohio_xml_is_refused_by_name(tmp_path, content, cause):
    with pytest.raises(GlycastError, match=rf"^559\.xml: .*{cause}"):
        read_one(tmp_path, {"559.xml": content})


def test_the_files_of_people_who_are_not_wanted_are_not_parsed(tmp_path):
    files = {"a.xml": ohio(times(1), [90]), "b.xml": '<patient id="563"><broken'}
    assert list(read_all(tmp_path, files, people=["559"])[0]) == ["559"]


def test_ohio_csv_counts_five_minute_units_and_skips_filled_values(tmp_path):
    header = "5minute_intervals_timestamp,missing_cbg,cbg,finger,basal,hr,gsr,carbInput,bolus\n"
    files = {
        "559-ws-training_processed.csv": header + "5683680.4,0,100,,1,,,30,\n5683681.4,1,105,,,,,,",
        "559-ws-testing_processed.csv": header + "5683682.4,0,110,,,,,,",
    }
    record, _ = read_one(tmp_path, files)
    assert (record.person, glucose(record)) == ("559", [100, 110])
    assert record.test_start == pd.Timestamp("2024-01-13 00:12")


def test_uom_joins_a_persons_files_and_knows_steps_only_at_the_end_of_their_interval(tmp_path):
    files = {
        "README.md": "bg_ts,value",
        "Glucose Data/UoMGlucose7.csv": "bg_ts,value\n01/02/2024 10:00,10\n01/02/2024 10:05,0.1",
        "Insulin/UoMBasal7.csv": "basal_ts,basal_dose,insulin_kind\n01/02/2024 09:00,9,L",
        "UoMMeal7.csv": "meal_ts,carbs_g\n01/02/2024,5\n01/02/2204 09:00,6\n01/02/2024 09:00,7",
        "UoMActivity7.csv": "activity_ts,step_count,duration_s" + "\n01/02/2024 09:00,20,900" * 2,
    }
    record, about = read_one(tmp_path, files)
    assert (record.person, about["first"], glucose(record)) == (
        "7",
        "2024-02-01T10:00:00",
        [180.2, 40],
    )
    assert events(record, "long_insulin") == [("09:00", 9)]
    assert events(record, "carbs") == [("09:00", 7)]
    assert events(record, "steps") == [("09:15", 40)]
    assert sum(about["dropped"]["carbs"].values()) == 2


@pytest.mark.parametrize("basal", [0.1, 1.2])
def test_glupredkit_basal_is_per_hour_whichever_way_it_is_written(tmp_path, basal):
    rows = [f"1,100,2.1,{basal},2,False", f"1,110,0.1,{basal},0,True"]
    content = table(times(2), rows, "date,id,CGM,insulin,basal,bolus,is_test")
    record, _ = read_one(tmp_path, {"a.csv": content})
    assert events(record, "basal") == [("00:00", 1.2)]
    assert events(record, "bolus") == [("00:00", 2), ("00:05", 0)]
    assert record.test_start == pd.Timestamp("2024-01-13 00:05")


@pytest.mark.parametrize("person", ["id", "patient"])
def test_a_plain_table_with_glupredkits_names_keeps_its_meaning(tmp_path, person):
    rows = ["a,100,2,0.8", "a,110,,0.8", "a,120,0,0.8"]
    record, _ = read_one(
        tmp_path, {"x.csv": table(times(3), rows, f"date,{person},cgm,insulin,basal")}
    )
    assert (record.person, events(record, "basal")) == ("a", [("00:00", 0.8)])
    assert events(record, "bolus")[0] == ("00:00", 2)


AZT1D = (
    "EventDateTime,DeviceMode,BolusType,Basal,CorrectionDelivered,TotalBolusInsulinDelivered,"
    """FoodDelivered,CarbSize,CGM
2024-03-01 07:53:00,,,0.5,,,,,100
2024-03-01 07:58:00,,,1250.0,,,,,110
2024-03-01 08:03:00,,Standard/Correction,1250.0,1.0,4.0,3.0,30.0,120
2024-03-01 08:03:00,,Standard/Correction,1250.0,1.0,4.0,3.0,30.0,120
2024-03-01 08:07:59,sleep,,1250.0,,,,,130
2024-03-01 08:13:00,sleep,,1.25,,,,,140
2024-03-01 08:13:00,sleep,,2.0,,,,,140
"""
)


@pytest.mark.parametrize("column", ["CGM", "Readings (CGM / BGM)"])
def test_azt1d_delays_what_would_reveal_the_future(tmp_path, column):
    record, _ = read_one(tmp_path, {"Subject 4/Subject 4.csv": AZT1D.replace("CGM", column)})
    assert record.person == "Subject 4"
    assert glucose(record) == [100, 110, 120, 130, 140]
    assert events(record, "basal") == [("08:58", 0.5), ("09:03", 1.25), ("09:27", None)]
    assert events(record, "bolus") == [("08:07", 4)]
    assert events(record, "carbs") == [("08:07", 30)]
