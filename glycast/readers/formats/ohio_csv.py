"""Reads OhioT1DM as CSV on a 5-minute grid, in separate training and test files."""

import re
from collections.abc import Iterator

import numpy as np

from glycast.readers.events import MINUTE, events_at
from glycast.readers.parsing.tables import Page
from glycast.readers.parsing.values import parse_glucose
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "OhioT1DM CSV"

_TIME = "5minute intervals timestamp"
_SIGNALS = {
    "finger": "finger_stick",
    "basal": "basal",
    "bolus": "bolus",
    "carbinput": "carbs",
    "hr": "heart_rate",
    "gsr": "skin_conductance",
}


def recognises(page: Page, source: Source) -> bool:
    return _TIME in page.names and "cbg" in page.names


def read(page: Page, source: Source) -> Iterator[Part]:
    person = re.split(r"[-_ ](?:ws|train|test)", source.path.stem, flags=re.IGNORECASE)[0]
    part = Part(source.stated(person) if re.search(r"\d", person) else source.owner)
    if part.owner.wanted:
        table = page.table()
        slots = table.numbers(_TIME)
        # The column counts 5-minute units since 1970, with a fraction.
        stamps = events_at(np.rint(np.where(np.abs(slots) < 2e7, slots, np.nan) * 5 * MINUTE))
        readings = parse_glucose(stamps, table.cells("cbg"), "mg/dL", source.data.unit)
        readings["test"] = source.is_test
        filled = (table.numbers("missing cbg") == 1) & ~np.isnan(readings["value"])
        part.add("glucose", part.tally.drop("glucose", "marked as missing", readings, filled))
        for column, signal in _SIGNALS.items():
            part.add(signal, stamps, table.numbers(column))
    yield part
