"""FreeStyle Libre: LibreView CSV, and the text exports of the desktop software and Libre Pro."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from glycast.readers.events import Part
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, Table, find
from glycast.readers.parsing.values import is_blank, parse_glucose, unit_named_in
from glycast.readers.source import Source

NAME = "FreeStyle Libre"

_HISTORIC = "(historic glucose|glukosewert verlauf|historique d[eu] |historial de glucosa).*"
_TYPE = "record type|aufzeichnungstyp|tipo de registro|type d enregistrement"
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

    def column(pattern: str, places_on: int) -> str:
        """A column by its English or German name, or else by its place."""
        known = table.find(pattern) or "record type" in table.names or len(table.names) < 15
        return pattern if known else table.name_at(historic + places_on)

    time = table.find(_TIME) or table.name_at(historic - 2)
    stamps = parse_times(table.cells(time), source.data.date_order)
    part = Part(source.wearer(_identity(page, table)))
    # Only automatic readings fill this column, whatever a file calls their record type.
    cells, label = table.columns[historic], table.names[historic]
    part.add("glucose", parse_glucose(stamps, cells, label, source.data.unit, _CEILING))
    scans = ~is_blank(table.cells(column("scan glucose.*|glukose scan.*", 1)))
    part.tally.count("ignored", "scan", "not an automatic reading", scans)

    dose = table.numbers(column("rapid acting insulin.*|schnellwirkendes insulin einheiten", 3))
    # The calculator's three parts are the whole dose where no total is given.
    pieces = [
        table.numbers(pattern if is_desktop else column(pattern, 12 + number))
        for number, pattern in enumerate(_PIECES_OF_A_DOSE)
    ]
    calculated = np.where(np.isnan(pieces).all(axis=0), np.nan, np.nansum(pieces, axis=0))
    part.add("bolus", stamps, np.where(np.isnan(dose), calculated, dose))
    grams = table.numbers(column("carbohydrates grams|kohlenhydrate gramm", 5))
    part.add("carbs", stamps, grams)
    if not is_desktop:
        servings = table.numbers(column("carbohydrates servings", 6)) > 0
        part.tally.count(
            "dropped", "carbs", "in servings of unknown size", servings & np.isnan(grams)
        )
    long_acting = column("long acting insulin.*|depotinsulin einheiten", 7 if is_desktop else 8)
    part.add("long_insulin", stamps, table.numbers(long_acting))
    strip = column("strip glucose.*", 9 if is_desktop else 10)
    part.add_meter(stamps, table.numbers(strip), label)

    if table.find("updated time"):
        before, after = (
            parse_times(table.cells(name), source.data.date_order or "day_first", required=False)
            for name in ("previous time", "updated time")
        )
        part.add_clock_settings(before, after)
    yield part


def _historic_column(names: list[str]) -> int:
    """In any language, the automatic readings and the scans are the first two with a unit."""
    if name := find(names, _HISTORIC):
        return names.index(name)
    pairs = enumerate(pairwise(map(unit_named_in, names[:6])))
    return next((place for place, (one, other) in pairs if one and one == other), -1)


def _identity(page: Page, table: Table) -> str:
    """The wearer's name from the lines above the header, or else the device's serial number."""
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
