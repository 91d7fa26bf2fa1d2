"""Dexcom Clarity CSV, in any language."""

import re
from collections.abc import Iterator

import numpy as np

from glycast.errors import GlycastError
from glycast.readers.events import Part
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, Table, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import is_blank, matches, parse_durations, parse_glucose
from glycast.readers.source import Source

NAME = "Dexcom Clarity"

_TIME = r".*\w{4} mm \w+ ?hh mm ss"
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
_FAST = "fast|rapid|rápid|schnell|kurz|snel|snabb|hurtig"
_LONG = "long|lang|lång|lent|lung"
_EFFORTS = ("light|leicht", "medium|mittel", "heavy|schwer|intensiv")


def recognises(page: Page, source: Source) -> bool:
    return bool(find(page.names, _TIME)) and ("event type" in page.names or len(page.names) >= 11)


def read(page: Page, source: Source) -> Iterator[Part]:
    table = page.table()
    # Exports that were joined into one file repeat the header.
    table = table.where(~matches(table.cells(_TIME), "hh:mm:ss"))
    name = _column_names(table)
    kind, subtype = table.cells(name["kind"]), table.cells(name["subtype"])
    stamps = parse_times(table.cells(_TIME), source.data.date_order)
    part = Part(source.wearer(_identity(table, name)))

    # Alert thresholds and calibrations share the glucose column with the readings.
    label, is_reading = table.find(name["glucose"]), matches(kind, "^egv$")
    cells = table.cells(name["glucose"]).filter(is_reading)
    readings = parse_glucose(stamps[is_reading], cells, label, source.data.unit, ceiling=400)
    for word, side, limit in (("low|niedrig", -1, 40), ("high|hoch", 1, 400)):
        marked = matches(subtype, f"^({word})$")[is_reading]
        readings["censored"][marked] = side
        readings["value"][marked & ~np.isfinite(readings["value"])] = limit
    part.add_logged("glucose", readings)
    is_meter = matches(kind, "^[ck]alib|talonnage")
    part.add_meter(stamps[is_meter], table.numbers(name["glucose"])[is_meter], label)

    dose, lasts = table.numbers(name["insulin"]), matches(subtype, _LONG)
    fast = ~lasts & (matches(subtype, _FAST) | is_blank(subtype))
    part.add("bolus", stamps[fast], dose[fast])
    part.add("long_insulin", stamps[lasts], dose[lasts])
    unknown = (dose > 0) & ~fast & ~lasts
    part.tally.count("dropped", "bolus", "not known to be fast- or long-acting", unknown)
    part.add("carbs", stamps, table.numbers(name["carbs"]))
    effort = np.select([matches(subtype, f"^({words})$") for words in _EFFORTS], [1, 2, 3], np.nan)
    duration = np.nan_to_num(parse_durations(table.cells(name["duration"])))
    part.add("exercise", stamps, effort, duration)
    yield part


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
