"""What Loop, Trio, AndroidAPS and xDrip+ write to Nightscout, and Tidepool's other layouts."""

import json

import pandas as pd
import pytest

from glycast.errors import GlycastError
from tests.readers.exports import entries, events, glucose, read_one, times, trace, workbook

READINGS = entries(times(72, "2024-01-13 08:00", zone="UTC"), trace(72))
SCHEDULE = {"basal": [{"time": "00:00", "value": 0.5}, {"time": "10:00", "value": 1}]}


def at(clock):
    return f"2024-01-13T{clock}:00Z"


def treatment(clock, kind, **fields):
    return {"created_at": at(clock), "eventType": kind, **fields}


def profile(start="00:00", zone="UTC", schedule=SCHEDULE, **fields):
    store = {"Day": schedule | {"timezone": zone}}
    return {"startDate": at(start), "defaultProfile": "Day", "store": store, **fields}


def site(folder, *treatments, profiles=None):
    files = {"entries.json": READINGS, "profile.json": profiles or [profile()]}
    return read_one(folder, files | ({"treatments.json": treatments} if treatments else {}))


@pytest.mark.parametrize(
    ("fields", "rates"),
    [
        ({"percentage": 150, "duration": 120}, [("09:00", 0.75), ("10:00", 1.5), ("11:00", 1)]),
        ({"percentage": 100, "timeshift": 7_200_000}, [("12:00", 1)]),
        ({"percentage": 100, "timeshift": 2, "CircadianPercentageProfile": True}, [("12:00", 1)]),
    ],
)
@pytest.mark.parametrize("carried", [{}, {"profileJson": json.dumps(SCHEDULE)}])
def test_a_switch_scales_and_shifts_its_schedule(tmp_path, fields, rates, carried):
    switch = treatment("09:00", "Profile Switch", profile="Day (150%,2h)", **fields, **carried)
    note = treatment("09:01", "Note", profileJson=json.dumps(SCHEDULE), originalPercentage=150)
    assert events(site(tmp_path, switch, note)[0], "basal") == [("00:00", 0.5), *rates]


@pytest.mark.parametrize(("app", "last"), [("AndroidAPS", ("10:00", 1)), ("Loop", ("11:00", 2))])
def test_a_new_profile_ends_a_switch_only_in_apps_that_run_it_at_once(tmp_path, app, last):
    switch = treatment("09:00", "Profile Switch", profile="Day", profileJson=json.dumps(SCHEDULE))
    edited = profile("11:00", schedule={"basal": [{"time": "00:00", "value": 2}]}, enteredBy=app)
    assert events(site(tmp_path, switch, profiles=[profile(), edited])[0], "basal")[-1] == last


@pytest.mark.parametrize(
    ("zone", "change"), [("ETC/GMT+2", "12:00"), ("GMT+0130", "08:30"), ("UTC+1", "09:00")]
)
def test_a_fixed_offset_has_the_sign_of_its_spelling(tmp_path, zone, change):
    record, _ = site(tmp_path, profiles=[profile(zone=zone)])
    assert events(record, "basal")[-1] == (change, 1)
    assert events(record, "basal", "local")[-1] == ("10:00", 1)


def test_each_profiles_zone_holds_for_its_own_period(tmp_path):
    record, _ = site(tmp_path, profiles=[profile(), profile("11:00", "ETC/GMT-3")])
    ahead = record.readings["local"] - record.readings["steady"]
    assert (ahead / pd.Timedelta(hours=1)).tolist() == [0] * 36 + [3] * 36


def test_readings_before_the_oldest_profile_have_no_basal_and_a_warning(tmp_path):
    record, about = site(tmp_path, profiles=[profile("09:00")])
    assert events(record, "basal")[0] == ("09:00", 0.5)
    assert "12 readings come before the oldest profile" in about["warnings"]


@pytest.mark.parametrize(
    "suspension",
    [
        [("08:10", "Note", {"notes": "PumpSuspend"}), ("08:40", "Note", {"notes": "PumpResume"})],
        [("08:10", "Suspend Pump", {}), ("08:40", "Resume Pump", {})],
        [("08:10", "Suspend Pump", {"duration": 30})],
        [("08:10", "Temp Basal", {"absolute": 0, "duration": 30, "reason": "suspend"})],
    ],
)
def test_each_form_of_suspension_stops_delivery(tmp_path, suspension):
    record, _ = site(
        tmp_path, *(treatment(clock, kind, **rest) for clock, kind, rest in suspension)
    )
    assert events(record, "basal")[1:3] == [("08:10", 0), ("08:40", 0.5)]


@pytest.mark.parametrize(
    "bolus",
    [
        treatment("09:00", "Correction Bolus", type="square", insulin=1, duration=10),
        treatment("09:00", "Combo Bolus", relative=6, durationInMilliseconds=600_000),
        treatment("09:00", "Combo Bolus", enteredinsulin=1, splitExt=100, duration=10),
    ],
)
def test_an_extended_bolus_is_known_as_it_runs(tmp_path, bolus):
    assert events(site(tmp_path, bolus)[0], "bolus") == [("09:05", 0.5), ("09:10", 0.5)]


def test_only_fast_insulin_that_reached_the_wearer_is_a_bolus(tmp_path):
    doses = (("Tresiba", 20), ("FIASP", 3), ("NovoMix 30", 9))
    listed = json.dumps([{"insulin": name, "units": units} for name, units in doses])
    record, about = site(
        tmp_path,
        treatment("09:00", "<none>", insulin=32, insulinInjections=listed),
        treatment("09:30", "Correction Bolus", insulin=0.7, type="PRIMING"),
    )
    assert events(record, "bolus") + events(record, "long_insulin") == [("09:00", 3), ("09:00", 20)]
    assert about["dropped"] == {"bolus": {"not known to be fast- or long-acting": 1}}


@pytest.mark.parametrize(
    ("fields", "known"),
    [
        ({"userEnteredAt": at("08:00")}, [("09:00", 10)]),
        ({"userEnteredAt": at("09:40")}, [("09:40", 10)]),
        ({"userEnteredAt": at("09:00"), "userLastModifiedAt": at("11:00")}, [("11:00", 10)]),
        ({"userEnteredAt": "2024-01-15T09:00:00Z"}, []),
        ({"duration": 50}, [("09:00", 3), ("09:15", 4), ("09:30", 3)]),
        ({"duration": 1_800_000}, [("09:00", 5), ("09:15", 5)]),
        ({"duration": 45, "creation_date": at("09:20")}, [("09:20", 7), ("09:30", 3)]),
    ],
)
def test_a_meal_is_never_known_before_it_is_entered_or_due(tmp_path, fields, known):
    record, _ = site(tmp_path, treatment("09:00", "Carb Correction", carbs=10, **fields))
    assert events(record, "carbs") == known


def test_the_unit_of_a_date_is_judged_for_each_entry(tmp_path):
    mixed = [READINGS[0], READINGS[1] | {"date": READINGS[1]["date"] // 1000}]
    record, _ = read_one(tmp_path, {"entries.json": mixed})
    assert [clock for clock, _ in events(record, "glucose")] == ["08:00", "08:05"]


@pytest.mark.parametrize(
    "header", ["", "My site\n\n", "Date String\tDate\tSGV\tDirection\tDevice\n"]
)
def test_nightscouts_tables_read_like_its_json(tmp_path, header):
    rows = f'"{at("10:05")}"\t1705140300000\t\t\t\r\n"{at("10:00")}"\t1705140000000\t99\t"Flat"\t'
    doses = f"_id,eventType,created_at,insulin\n{'a' * 24},Bolus,{at('10:02')},2"
    record, _ = read_one(tmp_path, {"entries.tsv": header + rows, "treatments.csv": doses})
    assert events(record, "glucose") + events(record, "bolus") == [("10:00", 99), ("10:02", 2)]


def test_a_table_of_entries_keeps_the_name_that_its_user_gave_it(tmp_path):
    text = f"dateString,date,sgv\n{at('10:00')},1705140000000,99"
    assert read_one(tmp_path, {"p1.csv": text})[0].person == "p1"


def tidepool(minute):
    """An account whose durations have `minute` units to the minute."""
    shared = {"time": at("10:00"), "timezoneOffset": -300}
    return [
        shared | {"type": "cbg", "value": 100, "units": "mg/dL"},
        shared | {"type": "basal", "deliveryType": "temp", "rate": 0.8, "duration": 30 * minute},
        shared | {"type": "bolus", "normal": 2, "extended": 1, "duration": 10 * minute},
        shared | {"type": "wizard", "carbInput": 40, "bgInput": 100},
    ]


def tidepool_workbook():
    words = {"time": "Zulu Time", "type": "Tidepool Data Type", "duration": "Duration (mins)"}
    return workbook(
        {r["type"]: [[words.get(key, key) for key in r], list(r.values())] for r in tidepool(1)}
    )


@pytest.mark.parametrize(
    "content",
    [tidepool(60_000), tidepool(1), pd.DataFrame(tidepool(60_000)).to_csv(), tidepool_workbook()],
    ids=["API", "website", "table", "workbook"],
)
def test_tidepools_layouts_read_alike(tmp_path, content):
    record, about = read_one(tmp_path, {"export": content})
    assert events(record, "glucose", "local") == [("05:00", 100)]
    assert events(record, "basal") == [("10:00", 0.8), ("10:30", None)]
    assert events(record, "bolus") == [("10:00", 2), ("10:05", 0.5), ("10:10", 0.5)]
    assert (events(record, "carbs"), about["warnings"]) == ([("10:00", 40)], "")


def test_a_tidepool_table_of_several_people_is_refused(tmp_path):
    content = pd.DataFrame(tidepool(1)).assign(patient_id=list("aabb")).to_csv()
    with pytest.raises(GlycastError, match="several people"):
        read_one(tmp_path, {"all.csv": content})


@pytest.mark.parametrize("written", [dict, json.dumps])
def test_tidepool_knows_food_when_it_was_last_typed_and_sorts_injections(tmp_path, written):
    food = {
        "nutrition": written({"carbohydrate": {"net": 25, "units": "grams"}}),
        "payload": written({"userCreatedDate": at("10:30"), "userUpdatedDate": at("11:00")}),
    }
    pen = {"dose": written({"total": 18}), "formulation": {"simple": {"actingType": "long"}}}
    records = [
        tidepool(1)[0],
        {"type": "food", "time": at("10:00"), **food},
        {"type": "insulin", "time": at("10:00"), **pen},
        {"exportError": "timeout"},
    ]
    record, about = read_one(tmp_path, {"a.json": records})
    assert (glucose(record), events(record, "carbs")) == ([100], [("11:00", 25)])
    assert events(record, "long_insulin") == [("10:00", 18)]
    assert "cut this export short" in about["warnings"]
