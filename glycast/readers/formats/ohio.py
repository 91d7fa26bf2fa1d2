"""Reads OhioT1DM XML, in the layouts of 2018 and 2020."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from lxml import etree

from glycast.readers.events import DAY, MINUTE, TEMP_RATE, Events, Floats, delayed
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.objects import parse_xml
from glycast.readers.parsing.unread import unread_kind
from glycast.readers.parsing.values import parse_glucose, parse_numbers
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "OhioT1DM XML"

# Each section's signal, and the attribute that holds its value. `_SPANS` also have a duration.
_POINTS = {
    "finger_stick": ("finger_stick", "value"),
    "basal": ("basal", "value"),
    "meal": ("carbs", "carbs"),
    "basis_heart_rate": ("heart_rate", "value"),
    "basis_gsr": ("skin_conductance", "value"),
    "basis_skin_temperature": ("skin_temperature", "value"),
    "basis_air_temperature": ("air_temperature", "value"),
    "acceleration": ("acceleration", "value"),
}
_SPANS = {
    "temp_basal": (TEMP_RATE, "value"),
    "bolus": ("bolus", "dose"),
    "work": ("work", "intensity"),
    # The quality of sleep is rated afterwards and would leak, so these are read as only on or off.
    "sleep": ("sleep", None),
    "basis_sleep": ("band_sleep", None),
    "illness": ("illness", None),
}
_REPORTS = {"stressors": "stress", "hypo_event": "hypo_event"}
_ROOT = re.compile(r"<patient\b[^>]*")
_ID = re.compile(r"""\sid\s*=\s*["']([^"'&]*)["']""")


def recognises(text: str) -> bool:
    return bool(re.match(r"\s*<", text) and _ROOT.search(text, 0, 100_000))


def read(text: str, source: Source) -> Iterator[Part]:
    opening = _ROOT.search(text)
    stated = _ID.search(opening.group()) if opening else None
    if stated and stated[1].strip() and not (owner := source.stated(stated[1].strip())).wanted:
        yield Part(owner)
        return
    root = parse_xml(text)
    person = root.get("id", "").strip() or source.path.stem.split("-ws")[0]
    part = Part(source.stated(person), simulated=root.get("simulated", "").lower() == "true")
    for section in root.iterchildren(etree.Element):
        _read_section(part, section, source)
    yield part


def _read_section(part: Part, section: etree._Element, source: Source) -> None:
    events = section.findall("event")

    def cells(key: str) -> pa.Array:
        return pa.array([event.get(key, "") for event in events], pa.string())

    def times(key: str) -> Events:
        return parse_times(cells(key), "day_first")

    def numbers(key: str) -> Floats:
        return parse_numbers(cells(key))

    if not events:
        return
    if section.tag == "glucose_level":
        readings = parse_glucose(times("ts"), cells("value"), "mg/dL", source.data.unit)
        readings["test"] = source.is_test
        part.add_logged("glucose", readings)
    elif section.tag in _POINTS:
        signal, key = _POINTS[section.tag]
        part.add_logged(signal, times("ts"), numbers(key))
    elif section.tag in _REPORTS:
        part.add(_REPORTS[section.tag], times("ts"), 1)
    elif section.tag == "basis_steps":
        # A count covers five minutes, and its time may be their start.
        part.add_logged("steps", delayed(times("ts"), 5 * MINUTE), numbers("value"))
    elif section.tag == "exercise":
        intensity = np.nan_to_num(numbers("intensity"), nan=1, posinf=1)
        part.add("exercise", times("ts"), intensity, np.nan_to_num(numbers("duration") * MINUTE))
    elif section.tag in _SPANS:
        signal, value_key = _SPANS[section.tag]
        keys = ("tbegin", "tend") if "tbegin" in events[0].attrib else ("ts_begin", "ts_end")
        begin, end = map(times, keys)
        duration = np.nan_to_num(end["time"] - begin["time"])
        has_no_end = np.isnan(end["time"])
        if signal == "illness":
            # People report that they feel ill, and hardly ever that it is over.
            duration[has_no_end] = DAY
            part.tally.count("flagged", signal, "no end time, so taken to last a day", has_no_end)
        elif signal != "bolus":
            part.tally.count("dropped", signal, "no end time", has_no_end)
        if section.tag == "sleep":
            # Some files have the begin and the end of sleep the wrong way round.
            begin, duration = delayed(begin, np.minimum(duration, 0)), np.abs(duration)
        values = numbers(value_key) if value_key else np.ones(len(events))
        part.add_logged(signal, begin, values, duration)
    else:
        part.unread += unread_kind(section.tag, [dict(event.attrib) for event in events])
