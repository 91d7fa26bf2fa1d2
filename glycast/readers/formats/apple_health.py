"""Apple Health's export.xml. It runs to gigabytes, so it is streamed."""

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
from glycast.readers.parsing.tables import Table
from glycast.readers.parsing.text import wide_encoding
from glycast.readers.parsing.unread import looks_like_a_signal, spaced
from glycast.readers.parsing.values import matches, nonzero, readings_of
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
_LONGEST_RATE = 20 * HOUR  # a longer record is a day's total
_HIGHEST_RATE = 35  # U/h


def recognises(opening: bytes) -> bool:
    return bool(re.search(rb"<(!DOCTYPE\s+)?HealthData\b", opening.replace(b"\0", b"")))


def read(stream: IO[bytes], source: Source) -> Iterator[Part]:
    # The birth date would make a pseudonym that is easy to undo.
    collector = _Collector(Part(source.nameless_wearer(NAME)))
    # Some versions of iOS wrote an attribute twice, which only a recovering parser survives.
    parser = etree.XMLParser(
        target=collector, recover=True, resolve_entities=False, no_network=True
    )
    ending = b""
    for chunk in _from_the_root(stream):
        parser.feed(chunk)
        ending = (ending + chunk).rstrip()[-100:]
    if not ending.endswith(b"</HealthData>"):
        raise GlycastError("the XML is cut short: export it again")
    part = parser.close()
    faults = [fault for fault in parser.feed_error_log if "REDEFINED" not in fault.type_name]
    if faults:
        part.tally.warnings.append(message("the XML is damaged, so some records may be missing"))
    yield part


def _from_the_root(stream: IO[bytes]) -> Iterator[bytes]:
    """The document in UTF-8, less the DTD and the control characters that iOS 16 got wrong."""
    opening = stream.read(_BYTES_AT_A_TIME)
    decoder = codecs.getincrementaldecoder(wide_encoding(opening) or "utf-8")("replace")
    text = decoder.decode(opening)
    text = text[root.start() :] if (root := _ROOT.search(text)) else ""
    while text:
        yield _FORBIDDEN.sub(b" ", text.encode())
        text = decoder.decode(stream.read(_BYTES_AT_A_TIME))


class _Collector:
    """A parser's target, which turns records into events a batch at a time."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self._batches: dict[str, list[dict[str, str]]] = {_GLUCOSE: [], _INSULIN: [], _CARBS: []}
        self._record: dict[str, str] = {}
        self._other_kinds: set[str] = set()
        self._glucose_by_app: dict[str, list[Events]] = defaultdict(list)

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "MetadataEntry":
            self._record[attributes.get("key", "")] = attributes.get("value", "")
            return
        self._record = {}
        kind = attributes.get("type", "").removeprefix(_PREFIX) if tag == "Record" else ""
        if kind not in self._batches:
            self._other_kinds.add(kind)
            return
        if len(self._batches[kind]) == _RECORDS_AT_A_TIME:
            self._empty(kind)
        self._record = dict(attributes)
        self._batches[kind].append(self._record)

    def close(self) -> Part:
        for kind in self._batches:
            self._empty(kind)
        # Meters write the same type of record as sensors do.
        traces = [join(batches) for batches in self._glucose_by_app.values()]
        fewest = min(max(map(len, traces), default=0), 4)
        for trace in traces:
            by_meter = is_sparse(trace["time"]) or len(trace) < fewest
            self._part.add_logged("finger_stick" if by_meter else "glucose", trace)
        self._part.companion = "glucose" not in self._part.signals
        others = (kind for kind in self._other_kinds if looks_like_a_signal(spaced(kind)))
        self._part.unread += [f"the record type {kind!r}" for kind in others]
        return self._part

    def _empty(self, kind: str) -> None:
        if not self._batches[kind]:
            return
        table = Table.from_records(self._batches[kind], *_FIELDS)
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
            events["value"] = np.where(in_grams, nonzero(events["value"]), np.nan)
            entered = events["time"] + _seconds_until(table, "creationdate", events)
            self._part.add("carbs", self._part.when_entered(events, entered))

    def _add_glucose(self, table: Table, events: Events) -> None:
        factor = np.where(matches(table.cells("unit"), "mmol"), MG_DL_PER_MMOL_L, 1)
        readings = readings_of(events, events["value"] * factor)
        typed = matches(table.cells(_TYPED.lower()), "^(1|true|yes)$")
        self._part.add("finger_stick", readings[typed])
        apps = np.array(table.cells("sourcename").to_pylist())
        for app in np.unique(apps[~typed]):
            self._glucose_by_app[app].append(readings[~typed & (apps == app)])


def _times(table: Table, name: str) -> Events:
    return parse_times(table.cells(name), None, required=name == "startdate")


def _seconds_until(table: Table, name: str, events: Events) -> np.ndarray:
    later = _times(table, name)
    return later["time"] - events["time"] - np.nan_to_num(later["offset"] - events["offset"])


def _add_insulin(part: Part, table: Table, doses: Events) -> None:
    """Basal is units over the record's span. Without a span, it is an injection."""
    reason = table.cells(_REASON.lower())
    basal, bolus = matches(reason, "^1$|basal"), matches(reason, "^2$|bolus")
    span = np.nan_to_num(_seconds_until(table, "enddate", doses))
    units = doses["value"]
    part.add("bolus", doses[bolus], nonzero(units[bolus]), span[bolus])
    # An app may give an injection a nominal minute, in which no pump gives as much.
    span[(units >= 2) & (units * HOUR > _HIGHEST_RATE * span) & basal] = 0
    pumped = basal & (span > 0) & (span <= _LONGEST_RATE)
    part.add("basal", doses[pumped], units[pumped] * HOUR / span[pumped], span[pumped])
    part.add("long_insulin", doses, np.where(basal & (span <= 0), nonzero(units), np.nan))
    part.tally.count("dropped", "basal", "a total for a day", basal & (span > _LONGEST_RATE))
    part.tally.count("dropped", "bolus", "not known to be basal or bolus", ~basal & ~bolus)
