"""Finds which columns of a plain table hold its times, and which clock those are on."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from glycast.errors import GlycastError
from glycast.readers.events import HOUR, MINUTE, Events, Floats
from glycast.readers.formats.roles import DATE, usual_time_names
from glycast.readers.messages import message
from glycast.readers.parsing.dates import MONTHS, count_days, parse_times, with_clock
from glycast.readers.parsing.tables import Page, TextTable
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import is_blank, matches
from glycast.readers.parsing.words import ANY
from glycast.settings import DataSettings, DateOrder

_SAMPLED_ROWS = 1000
_CLOCK_ALONE = r"^\d\d?[:.]\d\d(:\d\d(\.\d+)?)? ?([ap]\.?m\.?)?$"
_DATE = rf"\d[-/.] ?\d+[-/.] ?\d|({'|'.join(MONTHS)})[a-z]*\W*\d"
# This matches a Unix time, or a spreadsheet's day number with its fraction of a day.
_NUMBERED = r"^1\d{9}(\d{3})*(\.\d+)?$|^[34]\d{4}[.,]\d+$"
_WITH_A_CLOCK = r"\d:\d"

# An unusual name counts only where its cells look like times too.
_LIKE_A_TIME = re.compile(rf"time|stamp|date|datum|\b{ANY.time}\b| at$|^(when|utc|local|epoch)\b")
_OF_SOMETHING_ELSE = re.compile(
    r"birth|diagnos|enrol|random|visit|updat|modif|upload|export|insert|expir|duration"
    r"|\b(end|stop)|(sensor|session|study) ?start"
)
_IN_UTC = re.compile(r"(utc|gmt)$|^(utc|gmt) ?[a-z]")
_LOCAL = re.compile("local|lokal|display|device|wall")
# A file may hold several tables side by side, each with its own time such as `MeterDisplayTime`.
_OWN_TIME = (
    "({0}) ?(display|local|event)? ?(date ?(time)?|time ?(stamp)?)|(time|date)\\w* (of )?({0})"
)
_OWN_TIME_OF = {
    "glucose": "glucose|cgm|sensor|sg|egv",
    "finger_stick": "meter|finger ?stick|smbg|calibration",
    "bolus": "bolus|insulin",
    "basal": "basal",
    "carbs": "carbs?|meal",
}


def has_times(page: Page) -> bool:
    """Return whether a column with an unusual name holds times in the page's first rows."""
    unusual = _unusual_names(page.names)
    top = TextTable.from_rows(page.names, page.below) if unusual else None
    return bool(top and any(_mostly(top.cells(name), f"{_DATE}|{_NUMBERED}") for name in unusual))


def row_times(
    table: TextTable, values: pa.Array, data: DataSettings, warnings: list[str]
) -> Events:
    """Return each row's time, from the best column that has times where `values` is filled.

    A date and a time of day in two columns are joined. Any warnings are added to `warnings`.
    """
    sample = _filled_rows(table, values)
    usual, unusual = usual_time_names(table.names), _unusual_names(table.names)
    candidates = [name for name in usual if _mostly(sample.cells(name), r"\d")]
    like_times = f"{_DATE}|{_NUMBERED}|{_CLOCK_ALONE}"
    candidates += [name for name in unusual if _mostly(sample.cells(name), like_times)]
    mapped = simplify(data.columns.get("time") or "")
    own = _own_time_name(sample, "glucose")
    name = next(
        name
        for name in (mapped, own, *candidates, *usual, *unusual)
        if name and name in table.names
    )
    others = [other for other in candidates if other != name]
    with_dates = [other for other in others if _has_date_and_time(sample.cells(other))]

    cells, clocks = table.cells(name), matches(sample.cells(name), _CLOCK_ALONE)
    if clocks.any():
        dates = (other for other in others if _mostly(sample.cells(other), _DATE))
        if date := table.find(DATE) or next((d for d in dates if d not in with_dates), ""):
            cells, name = with_clock(table.cells(date), cells), f"{date} {name}"
        elif with_dates:
            name = with_dates.pop(0)
            cells = table.cells(name)
        elif clocks.mean() > 0.5:
            warnings.append(
                message("the file has no dates, so its days are counted from 1 January 2000")
            )
            return count_days(cells)
    elif not matches(sample.cells(name), _WITH_A_CLOCK).any():
        if clock := next((c for c in others if matches(sample.cells(c), _CLOCK_ALONE).any()), ""):
            cells, name = with_clock(cells, table.cells(clock)), f"{name} {clock}"
        elif with_dates and _mostly(sample.cells(name), _DATE) and name != mapped:
            name = with_dates.pop(0)
            cells = table.cells(name)

    stamps = _parse(cells, name, data)
    paired = any(_pair_clocks(stamps, table, other, data) for other in with_dates)
    if name in unusual and name not in (mapped, own) and with_dates and not paired:
        warnings.append(
            message(
                "several columns hold times, and the first is used: to choose another, set "
                "data.columns.time (--column)"
            )
        )
    return stamps


def own_times(
    table: TextTable, values: Mapping[str, pa.Array], stamps: Events, data: DataSettings
) -> dict[str, Events]:
    """Return the times of each signal that has a time column of its own."""
    found = {}
    for signal, cells in values.items():
        name = _own_time_name(_filled_rows(table, cells), signal)
        if name and name != simplify(data.columns.get("time") or ""):
            own = _parse(table.cells(name), name, data)
            found[signal] = np.where(np.isnan(own["time"]), stamps, own)
    return found


def _unusual_names(names: list[str]) -> list[str]:
    """Return other names that suggest a time, such as `occurred_at`, with local times first."""
    usual = usual_time_names(names)
    found = (n for n in names if _LIKE_A_TIME.search(n) and not _OF_SOMETHING_ELSE.search(n))
    # A record is created after the moment that it describes, so such a column comes last.
    return sorted(
        (name for name in found if name not in usual),
        key=lambda name: ("created" in name, not _LOCAL.search(name)),
    )


def _own_time_name(sample: TextTable, signal: str) -> str:
    """Return the name of the time column that belongs to one signal, or an empty string."""
    name = sample.find(_OWN_TIME.format(_OWN_TIME_OF[signal])) if signal in _OWN_TIME_OF else ""
    return name if name and _has_date_and_time(sample.cells(name)) else ""


def _filled_rows(table: TextTable, values: pa.Array) -> TextTable:
    """Return a sample: the first rows that have a value, or the first rows if none has."""
    filled = np.flatnonzero(~is_blank(values))
    rows = (filled if len(filled) else np.arange(len(table)))[:_SAMPLED_ROWS]
    return replace(table.take(rows), used=set())


def _mostly(cells: pa.Array, pattern: str) -> bool:
    return bool(2 * matches(cells, pattern).sum() > len(cells))


def _has_date_and_time(cells: pa.Array) -> bool:
    """Return whether most cells hold both a date and a time of day.

    A column of midnights does not count, since a spreadsheet adds a midnight to a bare date.
    """
    at_midnight = _mostly(cells, r"[ t]00:00(:00)?$")
    return _mostly(cells, f"({_DATE}).*{_WITH_A_CLOCK}|{_NUMBERED}") and not at_midnight


def _parse(cells: pa.Array, name: str, data: DataSettings) -> Events:
    """Parse a column of times, using any date order or mention of UTC in its name."""
    stamps = parse_times(cells, data.date_order or _order_named_in(name))
    if _IN_UTC.search(name):
        stamps["offset"] = np.nan_to_num(stamps["offset"])
    return stamps


def _order_named_in(name: str) -> DateOrder | None:
    """Return the date order that a name such as `Time (dd/mm/yyyy)` spells out, or None."""
    if re.search(r"\b(dd|tt|jj) mm (yy|jj|aa)", name):
        return "day_first"
    return "month_first" if re.search(r"\bmm dd yy", name) else None


def _pair_clocks(stamps: Events, table: TextTable, other: str, data: DataSettings) -> bool:
    """Add the wearer's offsets to `stamps`, if it and the column `other` are UTC and local.

    Return whether the two columns are such a pair, in either order.
    """
    with suppress(GlycastError):
        other_stamps = _parse(table.cells(other), other, data)
        if _is_in_utc(stamps) and not _is_in_utc(other_stamps):
            offsets = _offsets(other_stamps, stamps)
            # A column that merely repeats UTC says nothing of the wearer's zone.
            if offsets is not None and (offsets.any() or _LOCAL.search(other)):
                stamps["wall_offset"] = offsets
                return True
        elif np.isnan(stamps["offset"]).all() and _is_in_utc(other_stamps):
            offsets = _offsets(stamps, other_stamps)
            if offsets is not None and offsets.any():
                stamps["offset"] = stamps["wall_offset"] = offsets
            return offsets is not None
    return False


def _is_in_utc(stamps: Events) -> bool:
    offsets = stamps["offset"][~np.isnan(stamps["time"])]
    return len(offsets) > 0 and bool((offsets == 0).all())


def _offsets(local: Events, utc: Events) -> Floats | None:
    """Return the seconds by which `local` is ahead of `utc` in each row.

    Return None unless nearly all the differences are whole quarters of an hour.
    """
    ahead = local["time"] - utc["time"]
    offsets = np.rint(ahead / (15 * MINUTE)) * 15 * MINUTE
    fits = (np.abs(ahead - offsets) < MINUTE) & (np.abs(offsets) <= 15 * HOUR)
    if not fits.any() or fits.sum() < 0.95 * (~np.isnan(ahead)).sum():
        return None
    return pd.Series(np.where(fits, offsets, np.nan)).ffill().bfill().to_numpy()
