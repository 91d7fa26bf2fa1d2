from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glycast.errors import GlycastError
from glycast.readers.parsing.dates import parse_times

STYLES = {
    "%Y-%m-%dT%H:%M:%S": None,
    "%Y/%m/%d %H:%M:%S.250": None,
    "%Y%m%d%H%M%S": None,
    "%d-%m-%Y %H:%M:%S": "day_first",
    "%d.%m.%y %H:%M:%S": "day_first",
    "%m/%d/%Y %I:%M:%S %p": "month_first",
    "%d-%b-%Y %H:%M:%S": None,
    "%A, %B %d, %Y %I:%M:%S %p": None,
}


def read(*cells, order=None):
    seconds = parse_times(pa.array(cells), order)["time"]
    return ["" if np.isnan(s) else str(np.datetime64(int(s), "s")) for s in seconds]


@pytest.mark.parametrize("style", STYLES)
@given(st.lists(st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=4))
def test_whatever_strftime_writes_is_read_back(style, moments):
    cells = pa.array([moment.strftime(style) for moment in moments])
    expected = [moment.replace(microsecond=0, tzinfo=UTC).timestamp() for moment in moments]
    assert parse_times(cells, STYLES[style])["time"].tolist() == expected


@given(st.lists(st.text("0123456789-/.: TZ+apmé\n", max_size=24), min_size=1, max_size=5))
def test_any_text_gives_times_or_a_clear_error(cells):
    try:
        stamps = parse_times(pa.array(cells), "day_first")
    except GlycastError:
        return
    assert len(stamps) == len(cells)


def test_a_bare_date_is_midnight():
    assert read("1/13/24 23:55", "1/14/24")[1] == "2024-01-14T00:00:00"


def test_one_order_holds_for_the_whole_file_even_against_the_setting():
    found = read("12/01/2024 9:00", "13/01/2024 9:00", "14/01/2024 9:00", order="month_first")
    assert found[0] == "2024-01-12T09:00:00"


def test_a_trace_that_runs_through_midnight_settles_the_order():
    assert read("02/03/2024 23:55", "03/03/2024 00:00")[0] == "2024-03-02T23:55:00"
    assert read("03/02/2024 23:55", "03/03/2024 00:00")[0] == "2024-03-02T23:55:00"


def test_dates_that_fit_both_orders_name_the_setting_that_decides():
    with pytest.raises(GlycastError, match=r"data\.date_order \(--date-order\)"):
        read("02/03/2024 10:00", "02/03/2024 10:05")
    assert read("02/03/2024 10:00", order="month_first") == ["2024-02-03T10:00:00"]


def test_a_file_with_both_orders_is_refused():
    with pytest.raises(GlycastError, match="row 1 has the day first and row 2 the month"):
        read("13/01/2024 10:00", "01/13/2024 10:05")


def test_dates_outside_the_calendar_are_unreadable_and_do_not_roll_over():
    good = ["2023-02-28 10:00"] * 2
    assert read(*good, "2023-02-29 10:00", "2023-03-01 25:00")[2:] == ["", ""]


def test_offsets_are_kept_beside_the_time():
    cells = ["2024-01-13T10:00:00Z", "2024-01-13 10:00-0700", "2024-01-13 10:00+05:30"]
    assert parse_times(pa.array(cells), None)["offset"].tolist() == [0, -25200, 19800]


@pytest.mark.parametrize("number", ["45304,5", "1705147200", "1705147200000.4"])
def test_spreadsheet_and_epoch_numbers_are_times(number):
    assert read(number) == ["2024-01-13T12:00:00"]


def test_an_unreadable_column_shows_only_the_shape_of_a_cell():
    with pytest.raises(GlycastError, match="'xxx 99'"):
        read("Ada 71")


@pytest.mark.parametrize("days", [("24-01-13", "24-01-14"), ("13-01-24", "14-01-24")])
def test_midnight_shows_where_a_two_digit_year_stands(days):
    assert read(f"{days[0]} 23:55", f"{days[1]} 00:00") == [
        "2024-01-13T23:55:00",
        "2024-01-14T00:00:00",
    ]


def test_a_12_hour_clock_without_its_halves_is_refused():
    morning = [f"2024-01-13 {hour:02}:00" for hour in range(1, 13)]
    assert all(read(*morning))
    with pytest.raises(GlycastError, match="AM and PM"):
        read(*morning, "2024-01-14 12:00")


def test_a_time_as_sas_writes_it_is_read():
    assert read("13JAN2024:22:05:00") == ["2024-01-13T22:05:00"]
