"""Reads Medtronic CareLink CSV, in the current layout with sections and in the legacy one."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pyarrow as pa

from glycast.readers.events import DAY, HOUR, SUSPENDED, TEMP_FACTOR, TEMP_RATE, Events
from glycast.readers.parsing.dates import parse_times, with_clock
from glycast.readers.parsing.limits import EVENT_DAYS
from glycast.readers.parsing.tables import Page, Row, TextTable, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import (
    extract,
    has_word,
    is_blank,
    matches,
    parse_durations,
    parse_glucose,
    parse_meter,
    parse_numbers,
    unit_named_in,
)
from glycast.readers.parsing.words import ANY, GRAMS
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "Medtronic CareLink"

_GLUCOSE = "sensor glucose.*"
_DELIVERED = "bolus volume delivered.*"
_TOTALS = "in daily totals"  # a column that this reader adds, to mark the rows of that section
# These columns hold settings, advice and totals, which are not read.
_SKIPPED = "bwz (?!carb input).*|sensor calibration.*|daily insulin total.*|preset .*"
# In a translated legacy table, columns are found by position. These are counted from 1.
_LEGACY_WIDTH = 39
_LEGACY = {
    2: "Date",
    3: "Time",
    5: "New Device Time",
    6: "BG Reading",
    8: "Temp Basal Amount",
    9: "Temp Basal Type",
    10: "Temp Basal Duration",
    11: "Bolus Type",
    13: "Bolus Volume Delivered",
    14: "Bolus Duration",
    17: "Suspend",
    24: "BWZ Carb Input",
    31: "Sensor Glucose",
    34: "Raw-Type",
    35: "Raw-Values",
}


def recognises(page: Page, source: Source) -> bool:
    in_english = _is_header(page.names) and find(page.names, f"{_GLUCOSE}|{_DELIVERED}")
    return bool(in_english) or _is_translated(page.names)


def read(page: Page, source: Source) -> Iterator[Part]:
    if _is_translated(page.names):
        table = page.in_english([_LEGACY.get(n, "") for n in range(1, _LEGACY_WIDTH + 1)]).table()
    else:
        page.opened.append(table := _all_sections(page))
    table.skip(_SKIPPED)
    table = table.where(~is_blank(table.cells("date")))
    stamps = parse_times(
        with_clock(table.cells("date"), table.cells("time")), source.data.date_order
    )
    # A pump's export has no readings if its wearer uses another maker's sensor.
    part = Part(
        source.wearer(_identity(page)),
        may_lack_readings=bool(is_blank(table.cells(_GLUCOSE)).all()),
    )
    label = table.find(_GLUCOSE)
    part.add("glucose", parse_glucose(stamps, table.cells(_GLUCOSE), label, source.data.unit, 400))
    failed = is_blank(table.cells(_GLUCOSE)) & ~is_blank(table.cells("sensor exception"))
    part.tally.count("ignored", "glucose", "a sensor exception without a value", failed)
    meter = table.find("bg reading.*")
    part.add("finger_stick", stamps, parse_meter(table.cells(meter), meter))
    _read_basal(part, table, stamps)
    _read_boluses(part, table, stamps)

    in_grams = table.find(f"bwz carb input .*{GRAMS}.*")
    part.add("carbs", stamps, table.numbers(in_grams))
    exchanges = table.numbers(f"(?!{in_grams}$)bwz carb input.*") > 0
    part.tally.count("dropped", "carbs", "in exchanges of unknown size", exchanges)
    markers = table.cells("event marker")
    unread = matches(markers, "[1-9]") & has_word(
        markers, rf"insul|meal|{ANY.servings}|.*\dg|{GRAMS}"
    )
    doses, meals = (
        parse_numbers(extract(markers, pattern.format(r"(?P<found>[\d.,]+)")))
        for pattern in ("^insulin[ae]? ?: ?{}", "^meal: ?{} ?gram")
    )
    part.add_doses_of_no_kind(stamps, doses)
    part.add("carbs", stamps, meals)
    unread &= np.isnan(doses) & np.isnan(meals)
    part.tally.count("dropped", "other", "a logged dose or meal in words not known", unread)

    order = source.data.date_order or "month_first"
    part.add_clock_settings(
        stamps, parse_times(table.cells("new device time"), order, required=False)
    )
    yield part


def _is_header(names: list[str]) -> bool:
    return {"index", "date", "time"} <= set(names)


def _is_translated(names: list[str]) -> bool:
    """Return whether the header is a legacy one in another language, by where its units are."""
    if len(names) < _LEGACY_WIDTH or _is_header(names):
        return False
    return all(unit_named_in(names[place - 1]) for place in (6, 30, 31))


def _all_sections(page: Page) -> TextTable:
    """Join the file's sections, which each have their own header, into one table."""
    tables, names = [], page.names
    in_totals = bool(page.preamble) and _opens_totals(page.preamble[-1])
    for is_data, rows in groupby(filter(any, page.rows()), lambda row: not _is_heading(row)):
        if is_data:
            table = TextTable.from_rows(names, rows)
            mark = pa.repeat("yes" if in_totals else "", len(table))
            tables.append(TextTable([*names, _TOTALS], [*table.columns, mark]))
            continue
        for row in rows:
            if "---" in row[0] + row[-1]:
                in_totals = _opens_totals(row)
            else:
                names = [simplify(cell) for cell in row]
    every_name = list(dict.fromkeys(name for table in tables for name in table.names if name))
    if not tables:
        return TextTable.from_rows(names, [])
    return TextTable(
        every_name, [pa.concat_arrays([t.cells(name) for t in tables]) for name in every_name]
    )


def _is_heading(row: Row) -> bool:
    return any("---" in cell or cell.strip().lower() == "index" for cell in (row[0], row[-1]))


def _opens_totals(row: Row) -> bool:
    """Return whether a heading starts the section of daily totals."""
    return "aggregated" in " ".join(row).lower()


def _read_basal(part: Part, table: TextTable, stamps: Events) -> None:
    """Add the scheduled rates, the temporary rates and the suspensions."""
    rate = table.numbers("basal rate.*")
    starts = matches(table.cells("raw type"), "^basalprofilestart$")
    raw = extract(table.cells("raw values").filter(starts), r"\brate=(?P<found>\d+(?:[.,]\d+)?)")
    rate[starts] = parse_numbers(raw)
    # In automatic mode a pump still logs its schedule, but does not follow it. So a scheduled rate
    # holds only until the next day in that mode.
    automatic = matches(table.cells("bolus source"), "closed.loop") & ~np.isnan(stamps["time"])
    days = np.append(np.unique(stamps["time"][automatic] // DAY), np.inf) * DAY
    next_day = np.minimum(np.searchsorted(days + DAY, stamps["time"], "right"), len(days) - 1)
    valid_for = np.where(rate > 0, days[next_day] - stamps["time"], np.inf)
    unused = valid_for <= 0
    part.tally.count("dropped", "basal", "a schedule on a day in automatic mode", unused)
    valid_for[valid_for > EVENT_DAYS * DAY] = np.nan
    part.add("basal", stamps[~unused], rate[~unused], valid_for[~unused])

    amount = table.numbers("temp basal amount.*")
    duration = np.nan_to_num(parse_durations(table.cells("temp basal duration.*")))
    percent = matches(table.cells("temp basal type"), "p(er|ro|o[ur]+)[cz]ent|%")
    part.add(TEMP_FACTOR, stamps[percent], amount[percent] / 100, duration[percent])
    part.add(TEMP_RATE, stamps[~percent], amount[~percent], duration[~percent])

    state = table.cells("suspend")
    resumes = has_word(state, f"{ANY.resumed}|normal|restart")
    # The current layout has a code for each cause, such as PLGM_PREDICTED_LOW_SG.
    stops = ~resumes & (has_word(state, rf"\w*{ANY.suspended}") | matches(state, "_"))
    unknown = ~resumes & ~stops & ~is_blank(state)
    part.tally.count("dropped", "basal", "a suspension in words that are not known", unknown)
    part.add(SUSPENDED, stamps, np.select([resumes, stops], [0, 1], np.nan))


def _read_boluses(part: Part, table: TextTable, stamps: Events) -> None:
    dose = table.numbers(_DELIVERED)
    automatic = matches(table.cells("bolus source"), "closed.loop.auto.insulin") & ~np.isnan(dose)
    days, counts = np.unique(stamps["time"][automatic] // DAY, return_counts=True)
    alone_at_midnight = np.isin(stamps["time"], days[counts == 1] * DAY)
    # A day's total has the time of the midnight before it, and would reveal the rest of that day.
    total = ~np.isnan(dose) & (~is_blank(table.cells(_TOTALS)) | automatic & alone_at_midnight)
    part.tally.count("dropped", "bolus", "a daily total of automatic insulin", total)

    duration = parse_durations(table.cells("(programmed )?bolus duration.*"))
    duration[matches(table.cells("bolus type"), "norma")] = np.nan
    # A bolus has two rows with the same number: one when it starts, and one when it is confirmed.
    number, starts = table.numbers("bolus number"), stamps.copy()
    for row in np.flatnonzero((duration > 0) & ~np.isnan(dose) & ~np.isnan(number)):
        waited = stamps["time"][row] - stamps["time"]
        opening = (number == number[row]) & (waited > 0) & (waited <= duration[row] + HOUR)
        if (opening := opening & np.isnan(dose)).any():
            duration[row] = waited[opening].min()
            starts["time"][row] -= duration[row]
    part.add("bolus", starts[~total], dose[~total], duration[~total])


def _identity(page: Page) -> str:
    """Return the wearer's name from the lines above the header."""
    for names, values in zip(page.preamble, page.preamble[1:], strict=False):
        if simplify(names[0]) == "last name":
            return " ".join(values[:3])
    labelled = (row for row in page.preamble if len(row) > 1)
    return " ".join(row[1] for row in labelled if re.fullmatch(ANY.name, simplify(row[0])))
