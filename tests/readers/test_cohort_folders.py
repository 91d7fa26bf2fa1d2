"""Several cohorts in one run."""

from dataclasses import replace

import pandas as pd
import pytest

from glycast import paths
from glycast.errors import GlycastError
from glycast.pipeline.ingest import read_events
from glycast.readers import shelf
from glycast.records import read_record
from glycast.settings import DataSettings
from tests.readers.exports import clarity_readings, read_all, table, times, trace, write

FILES = {
    path: table(times(20), trace(20, seed))
    for seed, path in enumerate(["a/p1.csv", "a/p2.csv", "b/p1/Quill.csv", "unused/p9.csv"])
}


def test_each_cohort_is_read_as_if_it_were_alone(tmp_path):
    records, _ = read_all(tmp_path, FILES, cohorts=["b/", "a"])
    assert list(records) == ["a/p1", "a/p2", "b/p1"]
    for cohort in "ab":
        for person, alone in read_all(tmp_path / cohort, {})[0].items():
            assert records[f"{cohort}/{person}"].attributes == {"cohort": cohort}
            pd.testing.assert_frame_equal(records[f"{cohort}/{person}"].events, alone.events)


@pytest.mark.parametrize(
    ("people", "found"),
    [
        (["a/p2", "b/p1"], ["a/p2", "b/p1"]),
        (["a", "b/p1"], ["a/p1", "a/p2", "b/p1"]),
        (["b/"], ["b/p1"]),
    ],
)
def test_people_are_chosen_by_their_full_id_or_their_cohort(tmp_path, people, found):
    records, summary = read_all(tmp_path, FILES, cohorts=["a", "b"], people=people)
    assert list(records) == found
    assert any("cohort a is not read" in text for text in summary.warnings) == (len(found) == 1)


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"people": ["p1"]}, "'p1' is in no cohort. Write cohort/id, such as 'a/p1'"),
        ({"people": ["a/p02"]}, r"nobody has the id 'a/p02' \(did you mean 'a/p2'"),
        ({"cohorts": ["a", "unsued"]}, r"no sub-folder 'unsued' \(did you mean 'unused'"),
        ({"cohorts": ["a", "a/"]}, "listed twice"),
        ({"cohorts": ["../a"]}, "must be a sub-folder"),
        ({"cohorts": ["b", "b/p1"]}, "cohort b/p1 are also in cohort b|could give the same ids"),
    ],
)
def test_a_fault_in_the_choice_of_cohorts_is_explained(tmp_path, settings, error):
    with pytest.raises(GlycastError, match=error):
        read_all(tmp_path, FILES, **{"cohorts": ["a", "b"]} | settings)


def test_a_fault_in_a_file_names_its_cohort(tmp_path):
    with pytest.raises(GlycastError, match=r"^cohort b: p2\.csv: most times"):
        read_all(tmp_path, FILES | {"b/p2.csv": "time,glucose\nsoon,100"}, cohorts=["a", "b"])


def test_cohorts_may_be_files_or_folders_anywhere(tmp_path):
    write(tmp_path, FILES)
    cohorts = {"north": tmp_path / "a", "south": tmp_path / "unused/p9.csv"}
    read_events(DataSettings(), tmp_path / "run", cohorts)
    stored = map(read_record, (tmp_path / "run" / paths.EVENTS).glob("*.parquet"))
    assert {record.person: record.attributes["cohort"] for record in stored} == {
        "north/p1": "north",
        "north/p2": "north",
        "south/p9": "south",
    }


@pytest.mark.parametrize("other", ["a/p2.csv", "b/x7.csv"])
def test_the_same_readings_in_two_cohorts_are_called_a_leak(tmp_path, other):
    stamps, values = times(600), trace(600)
    files = {
        "a/p1.csv": table(stamps[:400], values[:400]),
        "b/p1.csv": table(stamps, trace(600, 1)),
        other: table(stamps, (values / 18.016).round(2), "time,glucose mmol/L"),
    }
    records, summary = read_all(tmp_path, files, cohorts=["a", "b"])
    assert len(records[other[:-4]].readings) == 200
    leaks = [text for text in summary.as_json(dates=False)["warnings"] if "leak" in text]
    assert ["a/p1 = b/x7" in text for text in leaks] == ([True] if other[0] == "b" else [])


def test_one_wearers_exports_in_two_cohorts_are_called_a_leak_whatever_their_days(tmp_path):
    files = {
        "a/s01/Quill.csv": clarity_readings(times(9), trace(9)),
        "b/s07/Quill.csv": clarity_readings(times(9, "2024-06-01"), trace(9, 1)),
        "b/s01/Reed.csv": clarity_readings(times(9), trace(9, 2), name="Bo,Reed"),
    }
    (warning,) = read_all(tmp_path, files, cohorts=["a", "b"])[1].warnings
    assert "exports: a/s01 = b/s07. That is a leak" in warning


def test_a_pooled_data_set_brings_its_own_cohorts(tmp_path, monkeypatch):
    def read_pooled(source, read=shelf.read_source):
        contents = read(source)
        for part in contents.parts:
            study = part.owner.person.partition("/")[0]
            part.owner = replace(part.owner, attributes={"cohort": study, "age": 30.0})
        return contents

    monkeypatch.setattr(shelf, "read_source", read_pooled)
    ids = ("HarbourView/1", "HarbourView/2", "Flair/1")
    rows = [f"{id_},{time},100" for id_ in ids for time in times(3)]
    files = {"pool/all.csv": "\n".join(["id,time,gl", *rows])}
    records, summary = read_all(tmp_path, files, people=["HarbourView"])
    assert (list(records), summary.warnings) == (["HarbourView/1", "HarbourView/2"], [])
    records, _ = read_all(tmp_path, {}, cohorts=["pool"], people=["pool/Flair"])
    assert records["pool/Flair/1"].attributes == {"cohort": "pool/Flair", "age": 30}
