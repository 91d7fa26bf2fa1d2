import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glycast.errors import GlycastError
from glycast.readers.events import events_at
from glycast.readers.parsing.values import parse_durations, parse_glucose, parse_numbers


def readings(cells, label="", setting=None):
    return parse_glucose(events_at(np.arange(len(cells))), pa.array(cells), label, setting)


@given(st.floats(-1e9, 1e9), st.sampled_from(".,"))
def test_a_number_is_read_with_either_decimal_sign(number, sign):
    assert parse_numbers(pa.array([f" {number!r} ".replace(".", sign)]))[0] == number


@given(st.lists(st.text(max_size=12), min_size=1))
def test_any_text_gives_one_value_per_cell(cells):
    assert len(parse_numbers(pa.array(cells))) == len(cells)


def test_blank_cells_are_told_from_unreadable_ones():
    cells = ["", "NA", "oops", "1,234.5", "1.234,5", "120 mg/dL", "\uff11\uff12"]
    expected = [np.nan, np.nan, np.inf, 1234.5, 1234.5, 120, 12]
    np.testing.assert_array_equal(parse_numbers(pa.array(cells)), expected)


def test_durations_have_optional_seconds():
    np.testing.assert_array_equal(
        parse_durations(pa.array(["1:30:05", "0:45", ""])), [5405, 2700, np.nan]
    )


def test_unlabelled_values_of_20_to_28_are_high_in_mmol_and_not_severe_lows():
    assert readings(["20", "24.5", "27.8"])["value"].round().tolist() == [360, 441, 501]


def test_low_and_high_stay_as_flagged_readings_at_the_limits():
    found = readings(["Low", "5,5", "HIGH"], "mmol/L")
    assert found["value"].round().tolist() == [40, 99, 400]
    assert found["censored"].tolist() == [-1, 0, 1]


def test_values_that_fit_either_unit_need_the_setting():
    with pytest.raises(GlycastError, match=r"data\.unit \(--file-unit\)"):
        readings(["5.5", "6", "110", "120"])
    assert readings(["5.5", "6", "110", "120"], setting="mg/dL")["value"][-1] == 120


def test_a_label_that_the_values_contradict_is_an_error_until_the_unit_is_set():
    with pytest.raises(GlycastError, match="said to be in mg/dL"):
        readings(["5.5", "6"], "mg/dL")
    assert readings(["10"], "mg/dL", "mmol/L")["value"][0] == pytest.approx(180.16)
