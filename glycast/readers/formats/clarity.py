"""Dexcom Clarity CSV, in any language."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Mask, is_sparse
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, Table, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import (
    SENSOR_FLOOR,
    efforts,
    insulin_kinds,
    is_blank,
    matches,
    out_of_range,
    parse_durations,
    parse_glucose,
    parse_meter,
    says,
)
from glycast.readers.parsing.words import ANY
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "Dexcom Clarity"

# The name spells out the form of a time, in each language's own letters.
_TIME = r".*(\w)\1{3} \w\w \w+ ?\w\w \w\w \w\w"
# Each column's English name, and its place after the time for other languages.
_COLUMNS = {
    "kind": ("event type", 1),
    "subtype": ("event subtype", 2),
    "patient": ("patient info", 3),
    "glucose": ("glucose value.*", 6),
    "insulin": ("insulin value.*", 7),
    "carbs": ("carb value.*", 8),
    "duration": ("duration.*", 9),
}
_CEILING = 400


def recognises(page: Page, source: Source) -> bool:
    return bool(find(page.names, _TIME)) and ("event type" in page.names or len(page.names) >= 11)


def read(page: Page, source: Source) -> Iterator[Part]:
    table = page.table()
    # Exports that were joined into one file repeat the header.
    table = table.where(~matches(table.cells(_TIME), r"\pL:\pL\pL:\pL"))
    name = _column_names(table)
    kind, subtype = table.cells(name["kind"]), table.cells(name["subtype"])
    stamps = parse_times(table.cells(_TIME), source.data.date_order)
    part = Part(source.wearer(_identity(table, name)))

    # Alert thresholds and calibrations share the glucose column with the readings.
    label, cells = table.find(name["glucose"]), table.cells(name["glucose"])
    has_value, is_meter = ~np.isnan(stamps["time"]) & ~is_blank(cells), says(kind, ANY.meter)
    is_reading = matches(kind, "^egv$")
    if not is_reading.any() and not table.find("event type"):
        is_reading = _commonest_kind(kind, stamps, has_value & ~is_meter)
    cells = cells.filter(is_reading)
    readings = parse_glucose(stamps[is_reading], cells, label, source.data.unit, _CEILING)
    _mark_limits(readings, cells, subtype.filter(is_reading))
    part.add_logged("glucose", readings)
    meter = table.cells(name["glucose"]).filter(is_meter)
    part.add("finger_stick", stamps[is_meter], parse_meter(meter, label))
    others = kind.filter(has_value & ~is_reading & ~is_meter).unique().to_pylist()
    part.unread += [f"the event type {other!r}" for other in others]

    fast, long = insulin_kinds(subtype)
    doses, unsorted = table.numbers(name["insulin"]), is_blank(subtype)
    part.add_doses(stamps, np.where(unsorted, np.nan, doses), fast, long)
    part.add_doses_of_no_kind(stamps[unsorted], doses[unsorted])
    if not re.search(rf"\b{ANY.servings}", table.find(name["carbs"])):
        part.add("carbs", stamps, table.numbers(name["carbs"]))
    # In any language, an activity is a row with a time and a duration. An alert has no time.
    duration = parse_durations(table.cells(name["duration"]))
    active = (duration > 0) & ~np.isnan(stamps["time"]) & ~has_value & ~says(kind, "al[ae]r[tm]")
    active |= says(kind, "exercise|activity")
    part.add_exercise(stamps[active], efforts(subtype)[active], np.nan_to_num(duration[active]))
    yield part


def _commonest_kind(kinds: pa.Array, stamps: Events, candidates: Mask) -> Mask:
    """Some languages translate `EGV`. It is the type that comes as often as a sensor reads."""
    counts = pc.value_counts(kinds.filter(candidates)).to_pylist()
    commonest = max(counts, key=lambda count: count["counts"], default={"values": ""})["values"]
    rows = candidates & pc.equal(kinds, commonest).to_numpy(zero_copy_only=False)
    return rows & (not is_sparse(stamps["time"][rows]))


def _mark_limits(readings: Events, cells: pa.Array, subtypes: pa.Array) -> None:
    """`Low` and `High`, by the subtype or, in a language that is not known, by the trace."""
    values = readings["value"]
    low, high = out_of_range(subtypes)
    beside = np.pad(np.where(np.isinf(values), np.nan, values), 1, constant_values=np.nan)
    for word in cells.filter(np.isinf(values) & ~matches(cells, r"\d|#|inf")).unique():
        rows = pc.equal(cells, word).to_numpy(zero_copy_only=False)
        near = np.append(beside[:-2][rows], beside[2:][rows])
        if len(near := near[~np.isnan(near)]):
            low |= rows & (np.median(near) < 60)
            high |= rows & (np.median(near) > 340)
    for marked, side, limit in ((low, -1, SENSOR_FLOOR), (high, 1, _CEILING)):
        readings["censored"][marked] = side
        values[marked & ~np.isfinite(values)] = limit


def _column_names(table: Table) -> dict[str, str]:
    """A pattern for each column."""
    if table.find("event type"):
        return {role: pattern for role, (pattern, _) in _COLUMNS.items()}
    time = table.names.index(table.find(_TIME))
    return {role: table.name_at(time + place) for role, (_, place) in _COLUMNS.items()}


def _identity(table: Table, name: dict[str, str]) -> str:
    """The wearer's names and year of birth. A spreadsheet may rewrite the rest of the date."""
    about = table.where(~is_blank(table.cells(name["patient"])))
    kinds, cells = (about.cells(name[role]).to_pylist() for role in ("kind", "patient"))
    if len(set(zip(kinds, map(simplify, cells), strict=True))) > len(set(kinds)):
        raise GlycastError("it joins the exports of several people: give each a file")
    dated = r"\d+[-/.]\d+[-/.]\d+"
    return " ".join(
        " ".join(re.findall(r"\d{4}", cell)) if re.match(dated, cell) else cell
        for cell in dict.fromkeys(cells)
    )
