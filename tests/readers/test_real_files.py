"""Public samples and cohorts, which are not part of the project."""

import pandas as pd
import pytest

from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary
from glycast.settings import DataSettings


def summarise(path, **settings):
    summary = Summary()
    list(read_people(DataSettings(path=path, **settings), summary))
    return summary


def test_every_sample_matches_an_independent_count(shared):
    expected = pd.read_csv(shared / "samples/EXPECTED.tsv", sep="\t")
    for row in expected[expected["cgm_readings"] > 0].itertuples():
        (found,) = summarise(shared / "samples" / row.file).people.values()
        assert found["readings_in_files"] == row.cgm_readings, row.file
        assert (found["first"], found["last"]) == (row.first, row.last), row.file
        if found["readings"] == row.cgm_readings:
            # That count leaves `Low` out of its mean, and here it is a reading of 40.
            total = row.mean_mg_dl * (row.cgm_readings - row.of_which_text) + 40 * row.of_which_text
            assert found["mean_glucose"] == pytest.approx(total / row.cgm_readings, abs=0.011)


def test_each_interpolated_record_is_noticed(shared):
    warnings = summarise(shared / "cohorts/hupa-interpolated").warnings
    assert sum("looks interpolated" in warning for warning in warnings) == 3


def test_no_raw_record_looks_interpolated_or_smoothed(shared):
    summary = summarise(shared / "cohorts/brist1d")
    assert len(summary.people) == 20
    assert not [warning for warning in summary.warnings if "the record looks" in warning]


def test_the_copy_of_2303_is_dropped_from_2304(shared):
    summary = summarise(shared / "cohorts/t1d-uom/Glucose Data")
    (warning,) = [warning for warning in summary.warnings if "the record" in warning]
    assert warning.startswith("person 2304: the record holds a copy of 14,1")
    assert "person 2303" in warning


def test_the_joined_libre_exports_of_dutch_youth_are_ten_people(shared):
    summary = summarise(shared / "cohorts/dutch-youth/Abbott.csv")
    assert len(summary.people) == 10
    assert sum(about["readings_in_files"] for about in summary.people.values()) == 51_039
