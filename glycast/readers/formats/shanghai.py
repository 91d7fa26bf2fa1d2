"""Reads the Shanghai T1DM and T2DM data sets, which have a workbook for each stay."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from glycast.readers.events import MINUTE, Events
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, find
from glycast.readers.parsing.values import (
    insulin_kinds,
    is_blank,
    matches,
    parse_glucose,
    parse_meter,
    zero_as_blank,
)
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "Shanghai T1DM and T2DM"

_GLUCOSE, _METER, _INJECTED = "cgm( mg dl)?", "cbg( mg dl)?", "insulin dose s c"
_BOLUS, _BASAL = "csii bolus.*", "(csii basal|胰岛素泵基础量).*"
_INJECTION = re.compile(r"([^;]+?)[,\s]+(\d+(?:\.\d+)?) ?I?U\b", re.IGNORECASE)


def recognises(page: Page, source: Source) -> bool:
    return all(find(page.names, name) for name in ("date", _GLUCOSE, f"{_INJECTED}|{_BOLUS}"))


def read(page: Page, source: Source) -> Iterator[Part]:
    stay = re.fullmatch(r"(\d+)_\d+_\d{8}", source.path.stem)
    part = Part(source.stated(stay[1]) if stay else source.owner)
    if part.owner.wanted:
        table = page.table()
        stamps = parse_times(table.cells("date"), source.data.date_order)
        part.add("glucose", parse_glucose(stamps, table.cells(_GLUCOSE), "mg/dL", source.data.unit))
        part.add("finger_stick", stamps, parse_meter(table.cells(_METER), "mg/dL"))
        part.add("bolus", stamps, zero_as_blank(table.numbers(_BOLUS)))
        rate = np.where(matches(table.cells(_BASAL), "suspend|暂停"), 0, table.numbers(_BASAL))
        # A rate is written only where it changes, and must not hold into the next stay.
        end = np.nanmax(stamps["time"], initial=0) + 15 * MINUTE
        part.add("basal", stamps, rate, end - stamps["time"])
        _read_injections(part, stamps, table.cells(_INJECTED))
        meals = ~is_blank(table.cells("dietary intake"))
        part.tally.count("ignored", "carbs", "given as the weight of food", meals)
    yield part


def _read_injections(part: Part, stamps: Events, cells: pa.Array) -> None:
    """Add the injections in cells such as `Novolin R, 4 IU; insulin glargine, 10 IU`."""
    found = [_INJECTION.findall(cell) for cell in cells.to_pylist()]
    counts = np.array(list(map(len, found)), int)
    part.tally.count("dropped", "bolus", "unreadable value", (counts == 0) & ~is_blank(cells))
    products = pa.array([product for each in found for product, _ in each], pa.string())
    doses = np.array([units for each in found for _, units in each], float)
    part.add_doses(np.repeat(stamps, counts), doses, *insulin_kinds(products))
