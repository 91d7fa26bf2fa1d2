import numpy as np
import pandas as pd
import pytest

from glycast.errors import GlycastError
from glycast.timeline.grid import build_timeline
from tests.readers.exports import clarity_readings, entries, events, read_one, table, times, trace

NIGHTS = [
    ("Europe/London", "2023-10-28 20:00", 24),
    ("America/Chicago", "2023-11-04 20:00", 24),
    ("Europe/Berlin", "2024-03-30 20:00", 0),
    ("America/Chicago", "2024-03-09 20:00", 0),
]
# Each value is unique, so it tells which reading a row was.
VALUES = 60 + 2 * np.random.default_rng(0).permutation(150)


def assert_real_elapsed_time(record):
    seconds = (record.readings["steady"] - record.readings["steady"].iloc[0]).dt.total_seconds()
    assert seconds.tolist() == [300 * VALUES.tolist().index(v) for v in record.readings["value"]]


@pytest.mark.parametrize("zone_is_set", [True, False])
@pytest.mark.parametrize(("zone", "start", "lost"), NIGHTS)
def test_a_clock_change_is_never_elapsed_time(tmp_path, zone, start, lost, zone_is_set):
    wall = times(150, start, zone=zone).tz_localize(None)
    order = np.random.default_rng(1).permutation(150)
    files = {"a.csv": table(wall[order], VALUES[order])}
    record, about = read_one(tmp_path, files, timezone=zone if zone_is_set else None)
    assert_real_elapsed_time(record)
    assert about["readings"] == 150 - lost
    assert sum(about["dropped"].get("glucose", {}).values()) == lost
    assert ("the clock went" in about["warnings"]) != zone_is_set


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_device_that_keeps_its_clock_in_spring_loses_nothing(tmp_path, zone):
    files = {"a.csv": table(times(150, "2024-03-30 20:00"), VALUES)}
    record, about = read_one(tmp_path, files, timezone=zone)
    assert_real_elapsed_time(record)
    assert about["readings"] == 150


def test_a_stray_time_in_the_skipped_hour_is_dropped_and_counted(tmp_path):
    files = {
        "a.csv": table(["2024-03-31 01:55", "2024-03-31 02:30", "2024-03-31 03:00"], VALUES[:3])
    }
    _, about = read_one(tmp_path, files, timezone="Europe/Berlin")
    assert about["dropped"] == {"glucose": {"in an hour that the clock skipped": 1}}


def test_a_clock_set_back_by_hand_on_another_day_is_found(tmp_path):
    wall = times(150) - pd.to_timedelta(np.where(np.arange(150) >= 80, 2, 0), "h")
    record, about = read_one(tmp_path, {"a.csv": table(wall, VALUES)})
    assert_real_elapsed_time(record)
    assert "back by 120 minutes" in about["warnings"]


def test_offsets_keep_both_passes_of_the_repeated_hour(tmp_path):
    stamps = times(150, "2023-10-28 20:00", zone="Europe/London")
    record, about = read_one(tmp_path, {"a.csv": table(stamps, VALUES)})
    assert_real_elapsed_time(record)
    assert (about["readings"], about["first"]) == (150, "2023-10-28T20:00:00+01:00")


def test_local_and_utc_exports_of_one_person_merge_only_with_a_zone(tmp_path):
    stamps, values = times(20, zone="Asia/Tokyo"), trace(20)
    files = {
        "p/a.csv": clarity_readings(stamps[:15].tz_localize(None), values[:15]),
        "p/b.json": entries(stamps[10:], values[10:]),
    }
    with pytest.raises(GlycastError, match=r"person p: .*data\.timezone \(--timezone\)"):
        read_one(tmp_path, files)
    record, _ = read_one(tmp_path, files, timezone="Asia/Tokyo")
    assert record.readings["local"].tolist() == stamps.tz_localize(None).tolist()


def test_a_gap_of_days_stays_a_gap_on_the_timeline(tmp_path):
    stamps = times(10).append(times(10, "2024-01-16"))
    record, _ = read_one(tmp_path, {"a.csv": table(stamps, trace(20))})
    assert np.flatnonzero(build_timeline(record, 5).measured)[9:11].tolist() == [9, 3 * 288]


def test_times_that_lack_an_offset_only_in_the_repeated_hour_need_no_zone(tmp_path):
    stamps = times(150, "2023-10-28 20:00", zone="Europe/Berlin")
    cells = [t.tz_localize(None) if (t.day, t.hour) == (29, 2) else t for t in stamps]
    rows = [f"{value},{4 if n == 74 else ''}" for n, value in enumerate(VALUES)]
    record, about = read_one(tmp_path, {"a.csv": table(cells, rows, "time,glucose,bolus")})
    assert_real_elapsed_time(record)
    assert about["dropped"] == {"glucose": {"in an hour that the clock repeated": 24}}
    # 02:10 in the later pass is 01:10 in UTC.
    assert events(record, "bolus", "steady") == [("01:10", 4)]


@pytest.mark.parametrize("drift", [1, 2, 4])
def test_a_clock_set_back_is_found_though_a_slow_sensors_stamps_drift(tmp_path, drift):
    number = np.arange(150)
    shift = np.where(number >= 80, drift - 180, 0) - (number >= 88)
    wall = times(150, minutes=15) + pd.to_timedelta(shift, "min")
    _, about = read_one(tmp_path, {"a.csv": table(wall, VALUES)})
    assert "back by 180 minutes" in about["warnings"]
    assert about["readings"] == 150 - 2 * 12


@pytest.mark.parametrize(
    ("start", "count", "kept"),
    [
        ("2024-09-01", 36, True),
        ("2024-09-01", 3, True),
        ("2031-09-01", 36, True),
        ("2023-05-01", 36, True),
        ("2024-09-01", 1, False),
        ("2000-01-01", 36, False),
        ("2204-01-13", 36, False),
    ],
)
def test_a_run_of_readings_after_a_long_break_is_no_typing_error(tmp_path, start, count, kept):
    stamps = times(2000).append(times(count, start))
    _, about = read_one(tmp_path, {"a.csv": table(stamps, trace(len(stamps)))})
    assert about["readings"] == 2000 + count * kept
    assert ("impossible date" in about["warnings"]) != kept
