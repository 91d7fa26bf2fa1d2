"""The readers of Nightscout and Tidepool."""

import json

from tests.readers.exports import entries, events, glucose, read_one, times, trace

READINGS = entries(times(2, "2024-01-13 08:00", minutes=240), [100, 110])


def treatment(clock, kind="Temp Basal", **fields):
    return {"eventType": kind, "created_at": f"2024-01-13T{clock}Z", **fields}


def profile(zone):
    store = {
        "usual": {
            "timezone": zone,
            "basal": [{"time": "00:00", "value": 1}, {"time": "12:00", "value": "2"}],
        },
        "ill": {"basal": [{"timeAsSeconds": 0, "value": 3}]},
    }
    return [{"startDate": "2024-01-13T00:00:00Z", "defaultProfile": "usual", "store": store}]


def nightscout(tmp_path, treatments, zone="UTC"):
    files = {"entries.json": READINGS, "treatments.json": treatments, "profile.json": profile(zone)}
    return read_one(tmp_path, files)[0]


def test_meters_calibrations_and_error_codes_are_not_readings(tmp_path):
    records = entries(times(7), [100, 5, 38, 43, 38, 32, 401])
    date = records[0]["date"]
    records += [
        {"type": "mbg", "mbg": 222, "date": date},
        {"type": "cal", "slope": 1, "date": date},
    ]
    record, about = read_one(tmp_path, {"a.json": records})
    assert glucose(record) == [100, 43, 38, 32, 401]
    assert about["dropped"] == {"glucose": {"error code": 2}}
    assert events(record, "finger_stick") == [("00:00", 222)]


def test_a_reading_from_two_uploaders_counts_once_at_its_first_time(tmp_path):
    first, values = times(30), trace(30)
    second = times(30, "2024-01-13 00:00:10")
    record, about = read_one(tmp_path, {"a.json": entries(second, values) + entries(first, values)})
    assert record.readings["time"].tolist() == first.tolist()
    assert about["merged"] == {"glucose": {"same value under a minute later": 30}}


def test_a_sensor_that_reads_every_minute_keeps_its_equal_readings(tmp_path):
    records = [{"type": "sgv", "sgv": 100, "date": 1705104000000 + 59_000 * n} for n in range(9)]
    assert read_one(tmp_path, {"a.json": records})[1]["readings"] == 9


def test_a_database_dump_has_one_wrapped_record_per_line(tmp_path):
    lines = [json.dumps(r | {"date": {"$numberLong": str(r["date"])}}) for r in READINGS]
    assert glucose(read_one(tmp_path, {"a.json": "\n".join(lines)})[0]) == [100, 110]


def test_an_offset_of_zero_is_not_trusted_and_the_profiles_zone_follows_a_clock_change(tmp_path):
    records = entries(times(2, "2024-03-31 00:55"), [100, 110], utcOffset=0)
    assert "data.timezone" in read_one(tmp_path, {"entries.json": records})[1]["warnings"]
    record, about = read_one(tmp_path, {"profile.json": profile("Europe/Berlin")})
    assert events(record, "glucose", "local") == [("01:55", 100), ("03:00", 110)]
    assert (about["last"], about["warnings"]) == ("2024-03-31T01:00:00+00:00", "")


def test_a_bolus_stored_under_two_ids_counts_once(tmp_path):
    clocks = ("10:00:00", "10:00:02", "10:03:00")
    record = nightscout(
        tmp_path, [treatment(clock, "Bolus", insulin=2, _id=clock) for clock in clocks]
    )
    assert events(record, "bolus") == [("10:00", 2), ("10:03", 2)]


def test_a_temporary_rate_ends_the_one_before_it_and_zero_is_a_rate(tmp_path):
    treatments = [
        treatment("09:00:00", duration=120, absolute=1.5),
        treatment("09:10:00", duration=20, absolute=0),
        treatment("10:00:00", duration=120, percent=-50),
        treatment("11:30:00", duration=0),
    ]
    record = nightscout(tmp_path, treatments, "Europe/Berlin")
    assert events(record, "basal") == [
        *[("00:00", 1), ("09:00", 1.5), ("09:10", 0), ("09:30", 1)],
        *[("10:00", 0.5), ("11:00", 1), ("11:30", 2)],
    ]


def test_a_profile_switch_holds_for_its_duration(tmp_path):
    record = nightscout(
        tmp_path, [treatment("09:00:00", "Profile Switch", profile="ill", duration=60)]
    )
    assert events(record, "basal") == [("00:00", 1), ("09:00", 3), ("10:00", 1), ("12:00", 2)]


def test_back_dated_carbs_are_known_when_entered_and_a_combo_bolus_comes_in_pieces(tmp_path):
    treatments = [
        treatment("09:00:00", "", carbs=25, insulin=None, creation_date="2024-01-13T10:00:00Z"),
        treatment("09:00:00", "", carbs=99, isValid=False),
        treatment("11:00:00", "Combo Bolus", insulin=1, enteredinsulin=2, relative=6, duration=10),
    ]
    record = nightscout(tmp_path, treatments)
    assert events(record, "carbs") == [("10:00", 25)]
    assert events(record, "bolus") == [("11:00", 1), ("11:05", 0.5), ("11:10", 0.5)]


def test_tidepool_takes_units_per_record_and_only_what_was_delivered(tmp_path):
    def item(kind, clock, **fields):
        return {
            "type": kind,
            "time": f"2024-01-13T{clock}:00.000Z",
            "timezoneOffset": -480,
            **fields,
        }

    low = [{"code": "bg/out-of-range", "value": "low", "threshold": 40}]
    record, about = read_one(
        tmp_path,
        {
            "a.json": [
                item("cbg", "10:00", value=10, units="mmol/L"),
                item("cbg", "10:05", value=39, units="mg/dL", annotations=low),
                item("cbg", "10:10", value=None),
                item("smbg", "10:10", value=5, units="mmol/L"),
                item("bolus", "10:00", normal=1, expectedNormal=5, extended=2, duration=600_000),
                item(
                    "basal", "09:00", deliveryType="temp", rate=1.3, percent=1.3, duration=3_600_000
                ),
                item("basal", "10:00", deliveryType="suspend", duration=1_800_000),
                item("wizard", "10:00", carbInput=30),
                item("food", "10:02", nutrition={"carbohydrate": {"net": 30}}),
                item("food", "11:00", nutrition={"carbohydrate": {"net": 15}}),
                item("pumpSettings", "09:00", units={"bg": "mg/dL"}),
            ]
        },
    )
    assert events(record, "glucose", "local") == [("02:00", 180.156), ("02:05", 39)]
    assert about["dropped"] == {"glucose": {"blank value": 1}}
    assert events(record, "bolus") == [("10:00", 1), ("10:05", 1), ("10:10", 1)]
    assert events(record, "basal") == [("09:00", 1.3), ("10:00", 0), ("10:30", None)]
    assert events(record, "carbs") == [("10:00", 30), ("11:00", 15)]
