"""Columns of text to times. The order of day and month is decided once per column."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import DAY, HOUR, MINUTE, Events, Floats, Mask, events_at
from glycast.readers.parsing.tables import Table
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
    """An event for each cell, with its time and any offset from UTC. Unreadable times are NaN.

    `order` settles day and month only where the dates themselves allow both.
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
    try:
        # A cast is slow to fail, so the first cell is tried alone.
        cells[:1].cast(pa.timestamp("s"))
        iso = cells.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy()
        return events_at(_in_range(iso))
    except pa.ArrowInvalid:
        stamps = _from_text(tidy(cells), order)
    unread = np.isnan(stamps["time"])
    if unread.all():
        stamps = _from_numbers(parse_numbers(cells))
        unread = np.isnan(stamps["time"])
    if required and unread.any():
        filled = ~is_blank(cells)
        if (unread & filled).sum() > filled.sum() / 2:
            row = int(np.argmax(unread & filled))
            # Only the shape is shown, since a misplaced column could hold a name or a serial.
            shape = re.sub(r"\d", "9", re.sub(r"[^\W\d]", "x", cells[row].as_py()[:30]))
            raise GlycastError(
                f"most times cannot be read, first in data row {row + 1} (shaped {shape!r}): "
                "write them like 2024-01-31 23:55:00"
            )
    return stamps


def in_utc(stamps: Events, wall_offset: Floats | None = None) -> Events:
    """Times on the clock of UTC, which those without an offset are on already.

    `wall_offset` is in seconds, where a source gives the wearer's offset in a field of its own.
    """
    stamps["time"] -= np.nan_to_num(stamps["offset"])
    stamps["offset"] = 0
    if wall_offset is not None:
        stamps["wall_offset"] = np.where(np.abs(wall_offset) <= 15 * HOUR, wall_offset, np.nan)
    return stamps


def first_in_utc(table: Table, *names: str) -> Events:
    """Times in UTC, each from the first of the columns that has one."""
    stamps = events_at(np.full(len(table), np.nan))
    for name in names:
        other = parse_times(table.cells(name), "month_first", required=False)
        stamps = np.where(np.isnan(stamps["time"]), other, stamps)
    return in_utc(stamps)


def count_days(clocks: pa.Array) -> Events:
    """Times of day in the order of a trace, on days that are counted from 1 January 2000."""
    stamps = _from_text(with_clock(pa.repeat("2000-01-01", len(clocks)), clocks), None)
    read = ~np.isnan(stamps["time"])
    steps = np.diff(stamps["time"][read])
    if not len(steps) or np.mean(steps % DAY <= 30 * MINUTE) < 0.9:
        raise GlycastError("it has times of day and no dates: add a column with the date")
    stamps["time"][read] += np.cumsum(np.append(0, steps < -HOUR)) * DAY
    return stamps


def with_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    """Two columns as one. A spreadsheet adds a midnight to a date, or makes a number of it."""
    dates = pc.replace_substring_regex(tidy(dates), r"[ t]00:00(:00)?$", "")
    numbered = pc.match_substring_regex(dates, r"^\d{5}$")
    days = pc.subtract(pc.if_else(numbered, dates, "0").cast(pa.int32()), _SPREADSHEET_DAYS_TO_1970)
    spelt = days.cast(pa.int32()).cast(pa.date32()).cast(pa.string())
    return pc.binary_join_element_wise(pc.if_else(numbered, spelt, dates), tidy(clocks), " ")


def _from_numbers(numbers: Floats) -> Events:
    """A spreadsheet's day numbers, or seconds, milli-, micro- or nanoseconds since 1970 in UTC."""
    known = numbers[np.isfinite(numbers)]
    typical = np.median(known) if len(known) else 0
    if 20_000 < typical < 80_000 and (known % 1).any():
        return events_at(_in_range(np.rint((numbers - _SPREADSHEET_DAYS_TO_1970) * DAY)))
    # Two uploaders can write one column in different units.
    scaled = numbers / np.array([[1], [1e3], [1e6], [1e9]])
    seconds = np.select(list((scaled > 5e8) & (scaled < 5e9)), list(np.floor(scaled)), np.nan)
    return events_at(seconds, np.nan if np.isnan(seconds).all() else 0)


def _in_range(seconds: Floats) -> Floats:
    year = 1970 + seconds / (365.25 * DAY)
    return np.where((year > _YEARS[0]) & (year < _YEARS[1]), seconds, np.nan)


def _from_text(text: pa.Array, order: DateOrder | None) -> Events:
    if pc.any(pc.match_substring_regex(text, "|".join(MONTHS))).as_py():
        text, order = _number_the_months(text), "day_first"
    if pc.any(pc.match_substring_regex(text, _COMPACT)).as_py():
        text = pc.utf8_rtrim(pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:"), ":")
    fields = _fields(text)

    def holds(name: str, value: str) -> Mask:
        return pc.equal(fields[name], value).to_numpy(zero_copy_only=False)

    def number(name: str) -> Floats:
        return pc.ascii_lpad(fields[name], 1, "0").cast(pa.int32()).to_numpy().astype(float)

    hour, minute, seconds = number("hour"), number("minute"), number("seconds")
    on_12_hours = ~holds("half", "") & (hour <= 12)
    hour = np.where(on_12_hours, hour % 12 + 12 * holds("half", "p"), hour)
    clock = hour * HOUR + minute * MINUTE + seconds
    clock[(clock > DAY) | (minute > 59) | (seconds > 60)] = np.nan

    offset = number("zone_hour") * HOUR + number("zone_minute") * MINUTE
    offset = np.where(holds("sign", "-"), -offset, offset)
    offset[holds("sign", "") & holds("utc", "")] = np.nan
    clock[np.abs(offset) > 15 * HOUR] = np.nan

    first, second, third = number("first"), number("second"), number("third")
    year_first = _midnight(_full_year(first), second, third) + clock
    day_first, month_first = (
        np.where(first > 99, year_first, _midnight(_full_year(third), month, day) + clock)
        for month, day in ((second, first), (first, second))
    )
    # 24-01-13 may have its year first. Only a trace that runs through midnight shows it.
    short = (first <= 99).all() and (third <= 99).all()
    if short and all(_fits_better(year_first, other) for other in (day_first, month_first)):
        return events_at(year_first, offset)
    return events_at(_choose(day_first, month_first, order), offset)


def _full_year(year: Floats) -> Floats:
    return np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)


def _fits_better(one: Floats, other: Floats) -> bool:
    """Whether `one` reads every date that `other` does, and tears less or reads twice as many."""
    read, also_read = ~np.isnan(one), ~np.isnan(other)
    better = _breaks(one) < _breaks(other) or read.sum() > 2 * also_read.sum()
    return bool(better and read[also_read].all())


def _fields(text: pa.Array) -> dict[str, pa.Array]:
    """The groups of `_STAMP` in each cell, all blank where it does not match."""
    pattern, first = re.compile(_STAMP, re.ASCII), text[0].as_py()
    shape = "^" + re.sub("[0-9]", r"\\d", re.escape(first)) + "$"
    if (found := pattern.fullmatch(first)) and pc.all(
        pc.match_substring_regex(text, shape)
    ).as_py():
        # Cutting cells of one shape is several times faster than matching them.
        cells = text.cast(pa.binary())
        cuts = {name: np.maximum(found.span(name), 0) for name in pattern.groupindex}
        return {name: pc.binary_slice(cells, *cut).view(pa.string()) for name, cut in cuts.items()}
    groups = pc.extract_regex(text, _STAMP)
    return {name: pc.struct_field(groups, name).fill_null("") for name in pattern.groupindex}


def _number_the_months(text: pa.Array) -> pa.Array:
    text = pc.replace_substring_regex(text, r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,]+", "")
    for number, name in enumerate(MONTHS, 1):
        for pattern in (
            rf"^(\d{{1,4}})[-/. ]*{name}[a-z]*[-/., ]*",
            rf"^{name}[a-z]*[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/., ]+",
        ):
            text = pc.replace_substring_regex(text, pattern, rf"\1-{number}-")
    return text


def _midnight(year: Floats, month: Floats, day: Floats) -> Floats:
    """Seconds since 1970, or NaN for a date that is not in the calendar."""
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (
        edge.astype("datetime64[D]").astype(np.int64)
        for edge in (months, months + np.timedelta64(1, "M"))
    )
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return _in_range(np.where(exists, (start + day - 1) * DAY, np.nan))


def _choose(day_first: Floats, month_first: Floats, order: DateOrder | None) -> Floats:
    if np.array_equal(day_first, month_first, equal_nan=True):
        return day_first
    only_day_first = np.isnan(month_first) & ~np.isnan(day_first)
    only_month_first = np.isnan(day_first) & ~np.isnan(month_first)
    if min(only_day_first.mean(), only_month_first.mean()) > 0.01:
        raise GlycastError(
            f"data row {np.argmax(only_day_first) + 1} has the day first and row "
            f"{np.argmax(only_month_first) + 1} the month: export the file again"
        )
    # It takes more than one date to decide, since that one may be mistyped.
    breaks = [_breaks(times) for times in (day_first, month_first)]
    evidence = int(only_day_first.sum()) - int(only_month_first.sum())
    if abs(evidence) > 1:
        return day_first if evidence > 0 else month_first
    if order:
        return day_first if order == "day_first" else month_first
    if breaks[0] != breaks[1] or evidence:
        return day_first if (breaks[0], -evidence) < (breaks[1], 0) else month_first
    raise GlycastError(
        "the dates can be read with the day or the month first: set data.date_order "
        "(--date-order) to day_first or month_first"
    )


def _breaks(times: Floats) -> int:
    """The wrong order tears a record apart at every midnight that it runs through."""
    known = np.sort(times[~np.isnan(times)])
    return int((np.diff(known) > 2 * HOUR).sum()) + (not len(known))
