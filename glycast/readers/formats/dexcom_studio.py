"""Reads Dexcom Studio's exports: XML, and text in which unrelated tables stand side by side."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from glycast.readers.events import MINUTE, Events, delayed
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.objects import parse_xml
from glycast.readers.parsing.tables import Page, TextTable, find
from glycast.readers.parsing.values import (
    efforts,
    extract,
    matches,
    parse_glucose,
    parse_meter,
    parse_numbers,
)
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "Dexcom Studio"

# For each column of the text export, the element and the attribute that hold it in the XML.
_IN_XML = {
    "glucoseinternaltime": ("Glucose", "InternalTime"),
    "glucosedisplaytime": ("Glucose", "DisplayTime"),
    "glucosevalue": ("Glucose", "Value"),
    "meterdisplaytime": ("Meter", "DisplayTime"),
    "metervalue": ("Meter", "Value"),
    "eventloggeddisplaytime": ("Event", "DisplayTime"),
    "eventtime": ("Event", "EventTime"),
    "eventtype": ("Event", "EventType"),
    "eventdescription": ("Event", "Decription"),  # the misspelling is Dexcom's
}
_CEILING = 400


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*(<\?.*?\?>\s*)?<Patient\b", text)) and "<GlucoseReadings" in text


def xml_page(text: str) -> Page:
    """Convert the XML export to the table that the text export would hold."""
    root = parse_xml(text)
    columns = {
        "patientinfofield": ["SerialNumber"],
        "patientinfovalue": [root.get("SerialNumber", "")],
    }
    for name, (tag, key) in _IN_XML.items():
        columns[name] = [element.get(key, "") for element in root.iter(tag)]
    rows = max(map(len, columns.values()))
    padded = [
        pa.array(cells + [""] * (rows - len(cells)), pa.string()) for cells in columns.values()
    ]
    table = TextTable(list(columns), padded)
    return Page(table.names, [], table.rows, lambda: table)


def recognises(page: Page, source: Source) -> bool:
    return all(find(page.names, name) for name in ("glucosedisplaytime", "glucosevalue"))


def read(page: Page, source: Source) -> Iterator[Part]:
    table = page.table()
    serial = table.cells("patientinfovalue").filter(
        matches(table.cells("patientinfofield"), "^serial")
    )
    part = Part(source.wearer(" ".join(serial.to_pylist())))

    def times(name: str) -> Events:
        # A few events rarely show whether the day or the month is first, so add the readings'
        # times.
        cells = pa.concat_arrays([table.cells(name), table.cells("glucosedisplaytime")])
        return parse_times(cells, source.data.date_order)[: len(table)]

    shown = times("glucosedisplaytime")
    cells = table.cells("glucosevalue")
    part.add("glucose", parse_glucose(shown, cells, "", source.data.unit, _CEILING))
    part.add("finger_stick", times("meterdisplaytime"), parse_meter(table.cells("metervalue"), ""))
    # The receiver's internal clock is never set, so a jump between the two clocks shows that the
    # wearer set the displayed one.
    ahead = shown["time"] - times("glucoseinternaltime")["time"]
    part.add_clock_settings(delayed(shown[1:], -np.diff(ahead)), shown[1:])
    _read_events(part, table, times("eventtime"), times("eventloggeddisplaytime"))
    yield part


def _read_events(part: Part, table: TextTable, stamps: Events, entered: Events) -> None:
    """Add meals, doses and exercise, whose amounts are part of a description.

    Descriptions look like `Carbs 45 grams`, `Insulin 4.00 units` or `(30 minutes)`.
    """
    described = table.cells("eventdescription")
    grams, units, minutes = (
        parse_numbers(extract(described, rf"(?P<found>\d[\d.,]*) ?{unit}"))
        for unit in ("gram", "unit", "minute")
    )
    meals = stamps.copy()
    meals["value"] = grams
    part.add("carbs", part.at_entry_time(meals, entered["time"]))
    part.add_doses_of_no_kind(stamps, units)
    active = minutes > 0
    part.add_exercise(stamps[active], efforts(described)[active], minutes[active] * MINUTE)
    unread = matches(table.cells("eventtype"), "carb|insul") & np.isnan(grams) & np.isnan(units)
    part.tally.count("dropped", "other", "a logged dose or meal in words not known", unread)
