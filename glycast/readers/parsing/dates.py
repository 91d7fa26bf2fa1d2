"""Parses columns of text as times. The order of day and month is decided once per column."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import DAY, HOUR, MINUTE, Events, Floats, Mask, events_at
from glycast.readers.parsing.tables import TextTable
from glycast.readers.parsing.values import is_blank, parse_numbers, tidy
from glycast.settings import DateOrder

_STAMP = (
    r"^(?P<first>\d{1,4})[-/.] ?(?P<second>\d{1,2})[-/.] ?(?P<third>\d{1,4})\.?"
    r"(?:[-t ,_:]+(?P<hour>\d{1,2})[:.h](?P<minute>\d\d?)(?:[:.](?P<seconds>\d\d?)(?:[.,]\d+)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?$"
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[t ]?(\d\d):?(\d\d):?"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPREADSHEET_DAYS_TO_1970 = 25569
_YEARS = (1800, 2250)


def parse_times(cells: pa.Array, order: DateOrder | None, *, required: bool = True) -> Events:
    """Return an event for each cell, with its time and any offset from UTC.

    An unreadable time is NaN. If most times are unreadable, that is an error unless `required` is
    False. `order` is used only if the dates allow both the day and the month to come first.
    """
    stamps = _parse(cells, order, required)
    known = stamps["time"][np.isfinite(stamps["time"])]
    hours = np.flatnonzero(np.bincount((known % DAY // HOUR).astype(int)))
    if np.array_equal(hours, np.arange(1, 13)) and np.ptp(known) > DAY:
        raise GlycastError(
            "every time lies between 1:00 and 12:59, so AM and PM seem to be lost: export the "
            "file again"
        )
    return stamps


def _parse(cells: pa.Array, order: DateOrder | None, required: bool) -> Events:
    """Parse the cells as ISO times, or else as other text, or else as numbers."""
    try:
        # A failing cast of a whole column is slow, so try the first cell alone.
        cells[:1].cast(pa.timestamp("s"))
        iso = cells.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy()
        return events_at(_in_range(iso))
    except pa.ArrowInvalid:
        stamps = _from_text(tidy(cells), order)
    unreadable = np.isnan(stamps["time"])
    if unreadable.all():
        stamps = _from_numbers(parse_numbers(cells))
        unreadable = np.isnan(stamps["time"])
    if required and unreadable.any():
        filled = ~is_blank(cells)
        if (unreadable & filled).sum() > filled.sum() / 2:
            row = int(np.argmax(unreadable & filled))
            # Show only the cell's shape, since a misplaced column could hold a name or a serial
            # number.
            shape = re.sub(r"\d", "9", re.sub(r"[^\W\d]", "x", cells[row].as_py()[:30]))
            raise GlycastError(
                f"most times cannot be read, first in data row {row + 1} (shaped {shape!r}): "
                "write them like 2024-01-31 23:55:00"
            )
    return stamps


def in_utc(stamps: Events, wall_offset: Floats | None = None) -> Events:
    """Convert the times to UTC, in place. A time without an offset is taken to be in UTC.

    `wall_offset` is the wearer's own offset in seconds, for a source that gives it separately.
    """
    stamps["time"] -= np.nan_to_num(stamps["offset"])
    stamps["offset"] = 0
    if wall_offset is not None:
        stamps["wall_offset"] = np.where(np.abs(wall_offset) <= 15 * HOUR, wall_offset, np.nan)
    return stamps


def first_in_utc(table: TextTable, *names: str) -> Events:
    """Return each row's time in UTC, from the first of the named columns that has one."""
    stamps = events_at(np.full(len(table), np.nan))
    for name in names:
        other = parse_times(table.cells(name), "month_first", required=False)
        stamps = np.where(np.isnan(stamps["time"]), other, stamps)
    return in_utc(stamps)


def count_days(clocks: pa.Array) -> Events:
    """Return times for a column that has only times of day, with its rows in time order.

    The first day is 1 January 2000, and each midnight starts the next.
    """
    stamps = _from_text(with_clock(pa.repeat("2000-01-01", len(clocks)), clocks), None)
    read = ~np.isnan(stamps["time"])
    steps = np.diff(stamps["time"][read])
    if not len(steps) or np.mean(steps % DAY <= 30 * MINUTE) < 0.9:
        raise GlycastError("it has times of day and no dates: add a column with the date")
    stamps["time"][read] += np.cumsum(np.append(0, steps < -HOUR)) * DAY
    return stamps


def with_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    """Join a column of dates and a column of times of day into one column of text.

    This undoes what a spreadsheet does to a date: adding a midnight, or making it a day number.
    """
    dates = pc.replace_substring_regex(tidy(dates), r"[ t]00:00(:00)?$", "")
    numbered = pc.match_substring_regex(dates, r"^\d{5}$")
    days = pc.subtract(pc.if_else(numbered, dates, "0").cast(pa.int32()), _SPREADSHEET_DAYS_TO_1970)
    as_dates = days.cast(pa.int32()).cast(pa.date32()).cast(pa.string())
    return pc.binary_join_element_wise(pc.if_else(numbered, as_dates, dates), tidy(clocks), " ")


def _from_numbers(numbers: Floats) -> Events:
    """Parse numbers as a spreadsheet's day numbers, or else as Unix times in UTC.

    A Unix time may be in seconds, milliseconds, microseconds or nanoseconds.
    """
    known = numbers[np.isfinite(numbers)]
    typical = np.median(known) if len(known) else 0
    if 20_000 < typical < 80_000 and (known % 1).any():
        return events_at(_in_range(np.rint((numbers - _SPREADSHEET_DAYS_TO_1970) * DAY)))
    # Two uploaders can write to one column in different units, so the unit is chosen for each row.
    scaled = numbers / np.array([[1], [1e3], [1e6], [1e9]])
    seconds = np.select(list((scaled > 5e8) & (scaled < 5e9)), list(np.floor(scaled)), np.nan)
    return events_at(seconds, np.nan if np.isnan(seconds).all() else 0)


def _in_range(seconds: Floats) -> Floats:
    """Return the times, with NaN for any whose year is implausible."""
    year = 1970 + seconds / (365.25 * DAY)
    return np.where((year > _YEARS[0]) & (year < _YEARS[1]), seconds, np.nan)


def _from_text(text: pa.Array, order: DateOrder | None) -> Events:
    """Parse dates and times that are written out, in any order of day, month and year."""
    if pc.any(pc.match_substring_regex(text, "|".join(MONTHS))).as_py():
        text, order = _number_the_months(text), "day_first"
    if pc.any(pc.match_substring_regex(text, _COMPACT)).as_py():
        text = pc.utf8_rtrim(pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:"), ":")
    fields = _fields(text)

    def equals(name: str, value: str) -> Mask:
        return pc.equal(fields[name], value).to_numpy(zero_copy_only=False)

    def number(name: str) -> Floats:
        return pc.ascii_lpad(fields[name], 1, "0").cast(pa.int32()).to_numpy().astype(float)

    hour, minute, seconds = number("hour"), number("minute"), number("seconds")
    on_12_hours = ~equals("half", "") & (hour <= 12)
    hour = np.where(on_12_hours, hour % 12 + 12 * equals("half", "p"), hour)
    clock = hour * HOUR + minute * MINUTE + seconds
    clock[(clock > DAY) | (minute > 59) | (seconds > 60)] = np.nan

    offset = number("zone_hour") * HOUR + number("zone_minute") * MINUTE
    offset = np.where(equals("sign", "-"), -offset, offset)
    offset[equals("sign", "") & equals("utc", "")] = np.nan
    clock[np.abs(offset) > 15 * HOUR] = np.nan

    first, second, third = number("first"), number("second"), number("third")
    year_first = _midnight(_full_year(first), second, third) + clock
    day_first, month_first = (
        np.where(first > 99, year_first, _midnight(_full_year(third), month, day) + clock)
        for month, day in ((second, first), (first, second))
    )
    # 24-01-13 may have its year first. Only readings that run through midnight can show that.
    has_short_years = (first <= 99).all() and (third <= 99).all()
    if has_short_years and all(
        _fits_better(year_first, other) for other in (day_first, month_first)
    ):
        return events_at(year_first, offset)
    return events_at(_choose_order(day_first, month_first, order), offset)


def _full_year(year: Floats) -> Floats:
    return np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)


def _fits_better(one: Floats, other: Floats) -> bool:
    """Return whether `one` is clearly the better of two ways to parse the same dates.

    It must parse every date that `other` does, and either leave fewer long gaps or parse over twice
    as many dates.
    """
    read, also_read = ~np.isnan(one), ~np.isnan(other)
    better = _count_gaps(one) < _count_gaps(other) or read.sum() > 2 * also_read.sum()
    return bool(better and read[also_read].all())


def _fields(text: pa.Array) -> dict[str, pa.Array]:
    """Return the text of each group of `_STAMP`, per cell. It is blank where nothing matches."""
    pattern, first = re.compile(_STAMP, re.ASCII), text[0].as_py()
    shape = "^" + re.sub("[0-9]", r"\\d", re.escape(first)) + "$"
    if (found := pattern.fullmatch(first)) and pc.all(
        pc.match_substring_regex(text, shape)
    ).as_py():
        # If all cells have the same shape, slicing them is several times faster than matching each.
        cells = text.cast(pa.binary())
        cuts = {name: np.maximum(found.span(name), 0) for name in pattern.groupindex}
        return {name: pc.binary_slice(cells, *cut).view(pa.string()) for name, cut in cuts.items()}
    groups = pc.extract_regex(text, _STAMP)
    return {name: pc.struct_field(groups, name).fill_null("") for name in pattern.groupindex}


def _number_the_months(text: pa.Array) -> pa.Array:
    """Rewrite `31 Jan 2024` and `Jan 31, 2024` as `31-1-2024`, and drop any weekday."""
    text = pc.replace_substring_regex(text, r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,]+", "")
    for number, name in enumerate(MONTHS, 1):
        for pattern in (
            rf"^(\d{{1,4}})[-/. ]*{name}[a-z]*[-/., ]*",
            rf"^{name}[a-z]*[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/., ]+",
        ):
            text = pc.replace_substring_regex(text, pattern, rf"\1-{number}-")
    return text


def _midnight(year: Floats, month: Floats, day: Floats) -> Floats:
    """Return each date as seconds since 1970, or NaN if the calendar has no such date."""
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (
        edge.astype("datetime64[D]").astype(np.int64)
        for edge in (months, months + np.timedelta64(1, "M"))
    )
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return _in_range(np.where(exists, (start + day - 1) * DAY, np.nan))


def _choose_order(day_first: Floats, month_first: Floats, order: DateOrder | None) -> Floats:
    """Choose between the day-first and the month-first times, or raise if nothing decides.

    Dates that are valid in only one order decide first, then `order`, then the number of gaps.
    """
    if np.array_equal(day_first, month_first, equal_nan=True):
        return day_first
    only_day_first = np.isnan(month_first) & ~np.isnan(day_first)
    only_month_first = np.isnan(day_first) & ~np.isnan(month_first)
    if min(only_day_first.mean(), only_month_first.mean()) > 0.01:
        raise GlycastError(
            f"data row {np.argmax(only_day_first) + 1} has the day first and row "
            f"{np.argmax(only_month_first) + 1} the month: export the file again"
        )
    # One date is not enough to decide, since it may be mistyped.
    gaps = [_count_gaps(times) for times in (day_first, month_first)]
    evidence = int(only_day_first.sum()) - int(only_month_first.sum())
    if abs(evidence) > 1:
        return day_first if evidence > 0 else month_first
    if order:
        return day_first if order == "day_first" else month_first
    if gaps[0] != gaps[1] or evidence:
        return day_first if (gaps[0], -evidence) < (gaps[1], 0) else month_first
    raise GlycastError(
        "the dates can be read with the day or the month first: set data.date_order "
        "(--date-order) to day_first or month_first"
    )


def _count_gaps(times: Floats) -> int:
    """Count the gaps of over two hours. The wrong date order opens one at every midnight."""
    known = np.sort(times[~np.isnan(times)])
    return int((np.diff(known) > 2 * HOUR).sum()) + (not len(known))
