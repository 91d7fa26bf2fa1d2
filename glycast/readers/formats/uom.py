"""Reads the T1D-UOM data set, which has a file per person and signal, with the id in its name."""

import re
from collections.abc import Iterator

import numpy as np

from glycast.readers.events import DAY, Events, Floats, delayed
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, TextTable, find
from glycast.readers.parsing.values import matches, parse_glucose, zero_as_blank
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "T1D-UOM"

_TIME = "(bg|basal|bolus|meal|activity|sleep|start date) ts"
# Logs cover only parts of a record, so a pump's last rate must not hold for ever.
_RATE_HOLDS = 2 * DAY


def recognises(page: Page, source: Source) -> bool:
    return bool(find(page.names, _TIME)) and len(page.names) > 1


def read(page: Page, source: Source) -> Iterator[Part]:
    named = re.match(r"uom[a-z]*(\d+)", source.path.name, re.IGNORECASE)
    owner = source.stated(named[1]) if named else source.owner
    part = Part(owner, may_lack_readings="bg ts" not in page.names)
    if owner.wanted:
        table = page.table()
        _read_table(part, table, parse_times(table.cells(_TIME), "day_first"), source)
    yield part


def _read_table(part: Part, table: TextTable, stamps: Events, source: Source) -> None:
    match table.find(_TIME).removesuffix(" ts"):
        case "bg":
            cells, unit = table.cells("value"), source.data.unit
            part.add_logged(
                "glucose", parse_glucose(stamps, cells, "mmol/L", unit, coded_limits=True)
            )
        case "basal":
            dose, injected = table.numbers("basal dose"), matches(table.cells("insulin kind"), "^l")
            part.add_logged("long_insulin", stamps[injected], dose[injected])
            part.add_logged("basal", stamps[~injected], dose[~injected], _RATE_HOLDS)
        case "bolus":
            part.add_logged("bolus", stamps, table.numbers("bolus dose"))
        case "meal":
            # A date without a time would put the meal at midnight, before it was eaten.
            stamps["time"][~matches(table.cells(_TIME), r"\d:\d")] = np.nan
            part.add_logged("carbs", stamps, table.numbers("carbs g"))
        case "activity":
            # Each row has the start time of the period that it sums, so move it to the end.
            length = table.numbers("duration s")
            ends = delayed(stamps, np.where((length >= 0) & (length <= DAY), length, np.nan))
            part.add("steps", _summed(ends, table.numbers("step count")))
        case "sleep":
            part.add("heart_rate", stamps, zero_as_blank(table.numbers("heart rate")))
        case "start date":
            night = table.numbers("duration in sec")
            part.add("band_sleep", stamps, 1, np.nan_to_num(night))


def _summed(stamps: Events, values: Floats) -> Events:
    """Sum the values that share a time.

    A period has a row for each kind of activity, so equal rows there are not duplicates.
    """
    _, first, interval = np.unique(stamps["time"], return_index=True, return_inverse=True)
    totals = stamps[first]
    totals["value"] = np.bincount(interval, np.nan_to_num(values, posinf=np.inf), len(first))
    return totals
