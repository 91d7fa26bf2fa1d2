"""Reads FreeStyle Libre exports: LibreView CSV, and text from Libre desktop and Libre Pro."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from glycast.readers.events import Events
from glycast.readers.formats.roles import column_roles
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, TextTable, find
from glycast.readers.parsing.values import is_blank, parse_glucose, parse_meter, unit_named_in
from glycast.readers.parsing.words import ANY, GRAMS
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "FreeStyle Libre"

_HISTORIC = (
    rf"((histor|storic)\w+ (\w+ ){{0,3}}{ANY.glucose}|historique d[eu] |過去|履歴|历史|歷史"
    rf"|(\w+ )?{ANY.glucose}\w* (verlauf|storic|histor)).*"
)
_TYPE = (
    "record type|aufzeichnungstyp|art des eintrags|tip[oa] d[ei] regist\\w+|type d enregistrement"
    "|gegevenstype|記録.*|记录.*"
)
_TIME = "(device |meter )?time(stamp)?|geratezeitstempel|horodatage.*|heure|sello de tiempo.*"
_PIECES_OF_A_DOSE = ("meal insulin.*", "correction insulin.*", "user change insulin.*")
_CEILING = 500


def recognises(page: Page, source: Source) -> bool:
    if find(page.names, _HISTORIC):
        return bool(find(page.names, f"{_TYPE}|id|serial number")) or len(page.names) > 15
    return len(page.names) > 15 and _historic_column(page.names) in (3, 4)


def read(page: Page, source: Source) -> Iterator[Part]:
    table = page.table()
    historic = _historic_column(table.names)
    is_desktop = "id" in table.names

    def column(pattern: str, distance: int) -> str:
        """Find a column by its English or German name, or else by its distance from `historic`."""
        known = table.find(pattern) or "record type" in table.names or len(table.names) < 15
        return pattern if known else table.name_at(historic + distance)

    # Exports that a study has joined into one file may have columns added or renamed.
    usual = table.find(column_roles(table.names, source.data.columns).get("time", ""))
    time = table.find(_TIME) or usual or table.name_at(historic - 2)
    stamps = parse_times(table.cells(time), source.data.date_order)
    part = Part(source.wearer(_identity(page, table)))
    # Only automatic readings fill this column, whatever a file calls their record type.
    label = table.names[historic]
    part.add(
        "glucose", parse_glucose(stamps, table.cells(label), label, source.data.unit, _CEILING)
    )
    scans = ~is_blank(table.cells(column("scan glucose.*|glukose scan.*", 1)))
    part.tally.count("ignored", "scan", "not an automatic reading", scans)

    dose = table.numbers(column("rapid acting insulin.*|schnellwirkendes insulin einheiten", 3))
    # Where no total is given, the dose is the sum of the calculator's three parts.
    pieces = [
        table.numbers(column(pattern, (11 if is_desktop else 12) + number))
        for number, pattern in enumerate(_PIECES_OF_A_DOSE)
    ]
    calculated = np.where(np.isnan(pieces).all(axis=0), np.nan, np.nansum(pieces, axis=0))
    part.add("bolus", stamps, np.where(np.isnan(dose), calculated, dose))
    carbs = [name for name in table.names if re.match(ANY.carbs, name)]
    carbs = carbs or [column("", place) for place in ((5,) if is_desktop else (5, 6))]
    _read_carbs(part, table, stamps, carbs)
    long_acting = column("long acting insulin.*|depotinsulin einheiten", 7 if is_desktop else 8)
    part.add("long_insulin", stamps, table.numbers(long_acting))
    strip = column("strip glucose.*", 9 if is_desktop else 10)
    part.add("finger_stick", stamps, parse_meter(table.cells(strip), label))

    if is_desktop:
        order = source.data.date_order or "day_first"
        before, after = (
            parse_times(table.cells(column(name, place)), order, required=False)
            for name, place in (("previous time", 14), ("updated time", 15))
        )
        part.add_clock_settings(before, after)
    yield part


def _read_carbs(part: Part, table: TextTable, stamps: Events, columns: list[str]) -> None:
    """Add carbohydrate in grams, and count what is given only in servings.

    Of two columns, the first is in grams. A single column may hold either, so it must name its
    unit.
    """
    in_grams = [name for name in columns if re.search(GRAMS, name)]
    by_place = len(columns) > 1 and not re.search(rf"\b{ANY.servings}", columns[0])
    name = next(iter(in_grams), columns[0] if by_place else "")
    grams = table.numbers(name)
    part.add("carbs", stamps, grams)
    for other in set(columns) - {name}:
        lost = (table.numbers(other) > 0) & np.isnan(grams)
        part.tally.count("dropped", "carbs", "in servings of unknown size", lost)


def _historic_column(names: list[str]) -> int:
    """Return the index of the column of automatic readings, or -1.

    In any language, the automatic readings and the scans are the first two columns with a unit.
    """
    if name := find(names, _HISTORIC):
        return names.index(name)
    pairs = enumerate(pairwise(map(unit_named_in, names[:6])))
    return next((place for place, (one, other) in pairs if one and one == other), -1)


def _identity(page: Page, table: TextTable) -> str:
    """Return the wearer's name from above the header, or else the device's serial number."""
    lines = [[cell for cell in row if cell.strip()] for row in page.preamble]
    lines = [cells for cells in lines if cells and not cells[0].lower().startswith("sep=")]
    if "id" in table.names:
        return " ".join(cells[0] for cells in lines[-2:])
    if lines and len(lines[-1]) >= 5:
        return lines[-1][4]
    if len(lines) > 1 and len(lines[-1]) <= 2:
        # A clinic's export names the clinician in its title, and the wearer below it.
        return " ".join([lines[-1][0], *re.findall(r"\d{4}", " ".join(lines[-1][1:]))])
    return min(table.cells("serial number|seriennummer").unique().to_pylist(), default="")
