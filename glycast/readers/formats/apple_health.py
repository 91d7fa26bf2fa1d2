"""Reads Apple Health's export.xml. The file can be gigabytes long, so it is streamed."""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import IO

import numpy as np
from lxml import etree

from glycast.errors import GlycastError
from glycast.readers.events import HOUR, Events, is_sparse, join
from glycast.readers.messages import message
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import TextTable
from glycast.readers.parsing.text import wide_encoding
from glycast.readers.parsing.unread import looks_like_a_signal, simplify_camel_case
from glycast.readers.parsing.values import matches, readings_of, zero_as_blank
from glycast.readers.parts import Part
from glycast.readers.source import Source
from glycast.settings import MG_DL_PER_MMOL_L

NAME = "Apple Health"

_PREFIX = "HKQuantityTypeIdentifier"
_GLUCOSE, _INSULIN, _CARBS = "BloodGlucose", "InsulinDelivery", "DietaryCarbohydrates"
_REASON, _TYPED = "HKInsulinDeliveryReason", "HKWasUserEntered"
_FIELDS = ("value", "unit", "sourceName", "startDate", "endDate", "creationDate", _REASON, _TYPED)
_ROOT = re.compile(r"<HealthData\b")
_FORBIDDEN = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_BYTES_AT_A_TIME = 2**20
_RECORDS_AT_A_TIME = 20_000
_LONGEST_RATE = 20 * HOUR  # a basal record that lasts longer is a day's total
_HIGHEST_RATE = 35  # U/h


def recognises(opening: bytes) -> bool:
    return bool(re.search(rb"<(!DOCTYPE\s+)?HealthData\b", opening.replace(b"\0", b"")))


def read(stream: IO[bytes], source: Source) -> Iterator[Part]:
    # The export's birth date is not used for the pseudonym, because it would be easy to guess.
    collector = _Collector(Part(source.nameless_wearer(NAME)))
    # Some versions of iOS wrote an attribute twice, which only a recovering parser accepts.
    parser = etree.XMLParser(
        target=collector, recover=True, resolve_entities=False, no_network=True
    )
    ending = b""
    for chunk in _chunks_from_root(stream):
        parser.feed(chunk)
        ending = (ending + chunk).rstrip()[-100:]
    if not ending.endswith(b"</HealthData>"):
        raise GlycastError("the XML is cut short: export it again")
    part = parser.close()
    faults = [fault for fault in parser.feed_error_log if "REDEFINED" not in fault.type_name]
    if faults:
        part.tally.warnings.append(message("the XML is damaged, so some records may be missing"))
    yield part


def _chunks_from_root(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield the document as chunks of UTF-8, starting at its root element.

    This leaves out the DTD and any control characters, both of which iOS 16 wrote wrongly.
    """
    opening = stream.read(_BYTES_AT_A_TIME)
    decoder = codecs.getincrementaldecoder(wide_encoding(opening) or "utf-8")("replace")
    text = decoder.decode(opening)
    text = text[root.start() :] if (root := _ROOT.search(text)) else ""
    while text:
        yield _FORBIDDEN.sub(b" ", text.encode())
        text = decoder.decode(stream.read(_BYTES_AT_A_TIME))


class _Collector:
    """A target for lxml's parser, which turns records into events a batch at a time."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self._batches: dict[str, list[dict[str, str]]] = {_GLUCOSE: [], _INSULIN: [], _CARBS: []}
        self._record: dict[str, str] = {}
        self._other_kinds: set[str] = set()
        self._glucose_by_app: dict[str, list[Events]] = defaultdict(list)

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        """Collect an element's attributes. lxml calls this at each opening tag."""
        if tag == "MetadataEntry":
            self._record[attributes.get("key", "")] = attributes.get("value", "")
            return
        self._record = {}
        kind = attributes.get("type", "").removeprefix(_PREFIX) if tag == "Record" else ""
        if kind not in self._batches:
            self._other_kinds.add(kind)
            return
        if len(self._batches[kind]) == _RECORDS_AT_A_TIME:
            self._flush(kind)
        self._record = dict(attributes)
        self._batches[kind].append(self._record)

    def close(self) -> Part:
        """Return the finished part. lxml calls this at the end of the document."""
        for kind in self._batches:
            self._flush(kind)
        # Meters write the same type of record as sensors do, so each app is judged by how often it
        # writes.
        traces = [join(batches) for batches in self._glucose_by_app.values()]
        fewest = min(max(map(len, traces), default=0), 4)
        for trace in traces:
            by_meter = is_sparse(trace["time"]) or len(trace) < fewest
            self._part.add_logged("finger_stick" if by_meter else "glucose", trace)
        self._part.may_lack_readings = "glucose" not in self._part.signals
        others = (
            kind for kind in self._other_kinds if looks_like_a_signal(simplify_camel_case(kind))
        )
        self._part.unread += [f"the record type {kind!r}" for kind in others]
        return self._part

    def _flush(self, kind: str) -> None:
        """Turn the waiting records of one kind into events, and add them to the part."""
        if not self._batches[kind]:
            return
        table = TextTable.from_records(self._batches[kind], *_FIELDS)
        self._batches[kind].clear()
        events = _times(table, "startdate")
        events["value"] = table.numbers("value")
        if kind == _GLUCOSE:
            self._add_glucose(table, events)
        elif kind == _INSULIN:
            _add_insulin(self._part, table, events)
        else:
            in_grams = matches(table.cells("unit"), "^g$")
            self._part.tally.count("dropped", "carbs", "not in grams", ~in_grams)
            events["value"] = np.where(in_grams, zero_as_blank(events["value"]), np.nan)
            entered = events["time"] + _seconds_until(table, "creationdate", events)
            self._part.add("carbs", self._part.at_entry_time(events, entered))

    def _add_glucose(self, table: TextTable, events: Events) -> None:
        """Add typed values as finger sticks, and keep the others by app until `close`."""
        factor = np.where(matches(table.cells("unit"), "mmol"), MG_DL_PER_MMOL_L, 1)
        readings = readings_of(events, events["value"] * factor)
        typed = matches(table.cells(_TYPED.lower()), "^(1|true|yes)$")
        self._part.add("finger_stick", readings[typed])
        apps = np.array(table.cells("sourcename").to_pylist())
        for app in np.unique(apps[~typed]):
            self._glucose_by_app[app].append(readings[~typed & (apps == app)])


def _times(table: TextTable, name: str) -> Events:
    return parse_times(table.cells(name), None, required=name == "startdate")


def _seconds_until(table: TextTable, name: str, events: Events) -> np.ndarray:
    """Return the elapsed seconds from each event to the time in the column `name`."""
    later = _times(table, name)
    return later["time"] - events["time"] - np.nan_to_num(later["offset"] - events["offset"])


def _add_insulin(part: Part, table: TextTable, doses: Events) -> None:
    """Add boluses, basal rates and long-acting injections.

    A basal record gives the units over its duration. One with no duration is an injection.
    """
    reason = table.cells(_REASON.lower())
    basal, bolus = matches(reason, "^1$|basal"), matches(reason, "^2$|bolus")
    span = np.nan_to_num(_seconds_until(table, "enddate", doses))
    units = doses["value"]
    part.add("bolus", doses[bolus], zero_as_blank(units[bolus]), span[bolus])
    # An app may log an injection as lasting a minute. No pump gives basal that fast.
    span[(units >= 2) & (units * HOUR > _HIGHEST_RATE * span) & basal] = 0
    pumped = basal & (span > 0) & (span <= _LONGEST_RATE)
    part.add("basal", doses[pumped], units[pumped] * HOUR / span[pumped], span[pumped])
    part.add("long_insulin", doses, np.where(basal & (span <= 0), zero_as_blank(units), np.nan))
    part.tally.count("dropped", "basal", "a total for a day", basal & (span > _LONGEST_RATE))
    part.tally.count("dropped", "bolus", "not known to be basal or bolus", ~basal & ~bolus)
