"""Reads Dexcom Clarity CSV, in any language."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Mask, is_sparse
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, TextTable, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import (
    SENSOR_FLOOR,
    efforts,
    has_word,
    insulin_kinds,
    is_blank,
    matches,
    out_of_range,
    parse_durations,
    parse_glucose,
    parse_meter,
)
from glycast.readers.parsing.words import ANY
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "Dexcom Clarity"

# The time column's name includes a pattern such as `YYYY-MM-DDThh:mm:ss`, in the export's language.
_TIME = r".*(\w)\1{3} \w\w \w+ ?\w\w \w\w \w\w"
# Each column's English name, and how many columns after the time it stands in other languages.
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
    has_value, is_meter = ~np.isnan(stamps["time"]) & ~is_blank(cells), has_word(kind, ANY.meter)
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
    doses, has_no_kind = table.numbers(name["insulin"]), is_blank(subtype)
    part.add_doses(stamps, np.where(has_no_kind, np.nan, doses), fast, long)
    part.add_doses_of_no_kind(stamps[has_no_kind], doses[has_no_kind])
    if not re.search(rf"\b{ANY.servings}", table.find(name["carbs"])):
        part.add("carbs", stamps, table.numbers(name["carbs"]))
    # In any language, an activity is a row with a time and a duration. An alert has no time.
    duration = parse_durations(table.cells(name["duration"]))
    active = (
        (duration > 0) & ~np.isnan(stamps["time"]) & ~has_value & ~has_word(kind, "al[ae]r[tm]")
    )
    active |= has_word(kind, "exercise|activity")
    part.add_exercise(stamps[active], efforts(subtype)[active], np.nan_to_num(duration[active]))
    yield part


def _commonest_kind(kinds: pa.Array, stamps: Events, candidates: Mask) -> Mask:
    """Mark the rows that are readings, in a language that translates the event type `EGV`.

    They are the rows of the most common type, as long as those come as often as a sensor reads.
    """
    counts = pc.value_counts(kinds.filter(candidates)).to_pylist()
    commonest = max(counts, key=lambda count: count["counts"], default={"values": ""})["values"]
    rows = candidates & pc.equal(kinds, commonest).to_numpy(zero_copy_only=False)
    return rows & (not is_sparse(stamps["time"][rows]))


def _mark_limits(readings: Events, cells: pa.Array, subtypes: pa.Array) -> None:
    """Mark `Low` and `High` readings in place, by their subtype.

    In an unknown language, a word counts as one of them if the readings beside it are near a limit.
    """
    values = readings["value"]
    low, high = out_of_range(subtypes)
    padded = np.pad(np.where(np.isinf(values), np.nan, values), 1, constant_values=np.nan)
    for word in cells.filter(np.isinf(values) & ~matches(cells, r"\d|#|inf")).unique():
        rows = pc.equal(cells, word).to_numpy(zero_copy_only=False)
        neighbours = np.append(padded[:-2][rows], padded[2:][rows])
        if len(neighbours := neighbours[~np.isnan(neighbours)]):
            low |= rows & (np.median(neighbours) < 60)
            high |= rows & (np.median(neighbours) > 340)
    for marked, side, limit in ((low, -1, SENSOR_FLOOR), (high, 1, _CEILING)):
        readings["censored"][marked] = side
        values[marked & ~np.isfinite(values)] = limit


def _column_names(table: TextTable) -> dict[str, str]:
    """Return the pattern that finds each column: by name in English, or else by position."""
    if table.find("event type"):
        return {role: pattern for role, (pattern, _) in _COLUMNS.items()}
    time = table.names.index(table.find(_TIME))
    return {role: table.name_at(time + place) for role, (_, place) in _COLUMNS.items()}


def _identity(table: TextTable, name: dict[str, str]) -> str:
    """Return the wearer's names and year of birth.

    The rest of the date is left out, because a spreadsheet may have rewritten it.
    """
    patient_rows = table.where(~is_blank(table.cells(name["patient"])))
    kinds, cells = (patient_rows.cells(name[role]).to_pylist() for role in ("kind", "patient"))
    if len(set(zip(kinds, map(simplify, cells), strict=True))) > len(set(kinds)):
        raise GlycastError("it joins the exports of several people: give each a file")
    dated = r"\d+[-/.]\d+[-/.]\d+"
    return " ".join(
        " ".join(re.findall(r"\d{4}", cell)) if re.match(dated, cell) else cell
        for cell in dict.fromkeys(cells)
    )
