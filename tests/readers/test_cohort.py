import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from glycast.errors import GlycastError
from glycast.readers import cohort, shelf
from glycast.readers.cohort import read_people
from glycast.readers.parsing import limits
from glycast.settings import DataSettings
from tests.readers.exports import (
    clarity_readings,
    entries,
    glucose,
    ohio,
    read_all,
    read_one,
    table,
    times,
    trace,
    workbook,
    zipped,
)

STAMPS, VALUES = times(600), trace(600)


def test_a_folder_may_mix_formats_and_documents(tmp_path):
    files = {
        "README.txt": "time,glucose",
        "ages.csv": "id,age\n1,30",
        "mine.csv": "person,origin,step,time,glucose,forecast\np9,0,1,2024-01-13 10:00,99,98",
        "p1.csv": table(STAMPS[:3], VALUES[:3]),
        "x.xml": ohio(STAMPS[:3], VALUES[:3]),
        "clinic 4/export.json": entries(STAMPS[:3], VALUES[:3]),
    }
    records, summary = read_all(tmp_path, files)
    assert list(records) == ["559", "clinic 4", "p1"]
    assert summary.passed_over == 1
    assert summary.warnings[0].startswith("*.csv (file 1 by name, 11 bytes) is skipped")


def test_overlapping_exports_of_one_wearer_merge_and_anothers_stay_apart(tmp_path):
    files = {
        "january.csv": clarity_readings(STAMPS[:20], VALUES[:20]),
        "february.csv": clarity_readings(STAMPS[10:30], VALUES[10:30]),
        "other.csv": clarity_readings(STAMPS[:5], VALUES[:5], name="Bo,Reed"),
    }
    people = read_all(tmp_path, files)[1].people.values()
    assert sorted((p["readings"], p["readings_in_files"]) for p in people) == [(5, 5), (30, 40)]


def test_two_peoples_exports_in_one_sub_folder_are_not_interleaved(tmp_path):
    files = {f"p/{seed}.csv": clarity_readings(STAMPS, trace(600, seed)) for seed in (0, 3)}
    with pytest.raises(GlycastError, match="two files cover the same time and differ"):
        read_all(tmp_path, files)


def test_another_persons_file_is_refused_even_if_a_third_file_starts_between_them(tmp_path):
    files = {
        "p1/a.csv": table(STAMPS, VALUES),
        "p1/b.csv": table(STAMPS[50:100], VALUES[50:100]),
        "p1/c.csv": table(STAMPS[300:], VALUES[300:] + 80),
    }
    with pytest.raises(GlycastError, match="two files cover the same time and differ by 80"):
        read_all(tmp_path, files)


def test_six_shared_hours_tell_two_people_apart_on_15_minute_sensors_too(tmp_path):
    stamps, values = STAMPS[::3], VALUES[::3]
    files = {"p1/a.csv": table(stamps, values), "p1/b.csv": table(stamps[-24:], values[-24:] + 80)}
    with pytest.raises(GlycastError, match="two files cover the same time and differ by 80"):
        read_all(tmp_path, files)


def test_an_id_that_matches_nobody_is_an_error(tmp_path):
    with pytest.raises(GlycastError, match=r"nobody has the id 'p01' \(did you mean 'p1'"):
        read_all(tmp_path, {"p1.csv": table(STAMPS, VALUES)}, people=["p01"])


def test_an_empty_folder_is_an_error(tmp_path):
    with pytest.raises(GlycastError, match="holds no data files"):
        read_all(tmp_path, {"README.md": ""})


def test_a_pool_of_workers_reads_the_same_records(tmp_path, monkeypatch):
    files = {f"p{seed}.csv": table(STAMPS, trace(600, seed)) for seed in range(2)}
    alone, _ = read_all(tmp_path, files)
    monkeypatch.setenv("GLYCAST_WORKERS", "2")
    monkeypatch.setattr(shelf, "_MIN_BYTES_FOR_WORKERS", 0)
    monkeypatch.setattr(cohort, "_BYTES_KEPT_IN_MEMORY", 1)
    pooled, _ = read_all(tmp_path, files)
    for person in ("p0", "p1"):
        pd.testing.assert_frame_equal(pooled[person].events, alone[person].events)


def test_conflicts_are_never_averaged(tmp_path):
    stamps = STAMPS[[0, 0, 1, 1, 2, 2]]
    record, about = read_one(tmp_path, {"a.csv": table(stamps, [100, 100, 110, 104, 90, 200])})
    assert glucose(record) == [100, 104]
    assert about["dropped"] == {"glucose": {"conflicting values at one time": 2}}


@given(st.lists(st.tuples(st.integers(0, 900), st.integers(95, 125)), min_size=1), st.randoms())
@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_row_order_changes_nothing_and_every_row_is_accounted_for(tmp_path, rows, random):
    rows = [(STAMPS[0] + pd.Timedelta(seconds=s), value) for s, value in [*rows, (2000, 100)]]
    files = {
        name: table(*zip(*order, strict=True))
        for name, order in (("a.csv", rows), ("b.csv", random.sample(rows, len(rows))))
    }
    records, summary = read_all(tmp_path, files)
    pd.testing.assert_frame_equal(records["a"].events, records["b"].events)
    assert records["a"].readings["steady"].is_unique
    assert summary.people["a"]["readings_in_files"] == len(rows)


def test_a_stretch_copied_from_another_person_is_dropped_from_the_larger_record(tmp_path):
    between = STAMPS[100:400] + pd.Timedelta(minutes=2)
    own = STAMPS[:100].append(between).append(STAMPS[400:])
    files = {
        "small.csv": table(STAMPS[100:400], VALUES[100:400]),
        "large.csv": table(own.append(STAMPS[100:400]), [*trace(600, 1), *VALUES[100:400]]),
        "third.csv": table(STAMPS, trace(600, 2)),
    }
    records, summary = read_all(tmp_path, files)
    assert [len(records[name].readings) for name in ("small", "large", "third")] == [300, 301, 600]
    assert not records["large"].readings["time"].between(STAMPS[100], STAMPS[399]).any()
    assert (
        "person large: the record holds a copy of 300 readings of person small"
        in summary.warnings[0]
    )


@pytest.mark.parametrize("stray", ["1900-01-01 00:00", "2204-01-13 00:00", "9999-01-01 00:00"])
def test_one_stray_date_does_not_stretch_a_record(tmp_path, stray):
    _, about = read_one(tmp_path, {"a.csv": table([*STAMPS[:20], stray], VALUES[:21])})
    assert (about["first"][:10], about["last"][:10]) == ("2024-01-13", "2024-01-13")
    assert "dropped 1 glucose" in about["warnings"]


def test_a_record_of_more_than_30_years_is_refused(tmp_path):
    with pytest.raises(GlycastError, match=r"years of readings: 44 is over the limit of 30"):
        read_one(tmp_path, {"a.csv": table(times(9, "1980-01-01").append(times(9)), VALUES[:18])})


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(GlycastError, match=r"bytes: .* over the limit"):
        read_all(tmp_path, {})


def test_a_zip_is_refused_by_its_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "0" * 1001)
    with pytest.raises(GlycastError, match="unpacked bytes: 1,001"):
        read_all(tmp_path, {})


def test_a_zip_inside_a_zip_is_refused(tmp_path):
    with pytest.raises(GlycastError, match="archives inside a ZIP"):
        read_all(tmp_path, {"a.zip": zipped({"b.zip": zipped({"c.csv": ""})})})


def test_deeply_nested_json_is_refused(tmp_path):
    with pytest.raises(GlycastError, match="nested too deeply"):
        read_all(tmp_path, {"a.json": "[" * 100_000})


def test_an_error_finds_a_device_export_without_naming_it(tmp_path):
    files = {"a.csv": table(STAMPS, VALUES), "p/Ada Quill.csv": clarity_readings(["Quill"], [90])}
    with pytest.raises(GlycastError, match=r"^p/\*\.csv \(file 1 by name, \d+ bytes\)") as error:
        read_all(tmp_path, files)
    assert "Quill" not in str(error.value)


@pytest.mark.parametrize(
    "content",
    [
        table(STAMPS[:5], VALUES[:5]).encode(),
        clarity_readings(STAMPS[:5], VALUES[:5]).encode(),
        ohio(STAMPS[:5], VALUES[:5]).encode(),
        json.dumps(entries(STAMPS[:5], VALUES[:5])).encode(),
        workbook({"a": [line.split(",") for line in table(STAMPS[:5], VALUES[:5]).split("\n")]}),
    ],
    ids=["plain", "clarity", "ohio", "nightscout", "workbook"],
)
def test_a_damaged_file_gives_valid_records_or_a_clear_error(tmp_path, content):
    rng, path = np.random.default_rng(0), tmp_path / "a"
    for _ in range(25):
        start = rng.integers(len(content))
        path.write_bytes(
            content[:start] + rng.bytes(rng.integers(3)) + content[start + rng.integers(40) :]
        )
        try:
            records = list(read_people(DataSettings(path=path)))
        except GlycastError:
            continue
        assert all(record.readings["value"].between(12, 700).all() for record in records)


def test_a_folder_named_after_its_wearer_gets_a_pseudonym(tmp_path):
    files = {
        "cgm_data_1.csv": "Name:Ada Quill,Date Range:2024-01-01 - 2024-01-20\n"
        "Timestamp,CGM Glucose Value (mg/dl)\n2024-01-13 10:00,100",
        "treatments.json": [
            {"eventType": "Bolus", "insulin": 2, "created_at": "2024-01-13T10:00Z"}
        ],
        "notes.txt": "",
    }
    files = {f"export_AdaQuill/{name}": content for name, content in files.items()}
    records, summary = read_all(tmp_path, files, timezone="UTC")
    assert "quill" not in json.dumps(summary.as_json()).lower()
    chosen, _ = read_all(tmp_path, {}, timezone="UTC", people=list(records))
    for (record,) in (records.values(), chosen.values()):
        assert record.events["value"].tolist() == [100, 2]


def test_tracked_warnings_name_no_day_of_wear(tmp_path):
    stamps = times(80, "2024-03-30 23:00", zone="Europe/Berlin").tz_localize(None)
    _, summary = read_all(tmp_path, {"p.csv": table(stamps, trace(80))})
    assert "2024-03-31" in summary.warnings[0]
    assert "2024" not in json.dumps(summary.as_json(dates=False))


def test_a_span_without_an_end_is_counted(tmp_path):
    work = '<work><event ts_begin="13-01-2024 00:00:00" ts_end="" intensity="3"/></work>'
    _, about = read_one(tmp_path, {"559.xml": ohio(times(3), trace(3), work)})
    assert about["dropped"] == {"work": {"no end time": 1}}
