"""Reads Nightscout's entries, treatments and profile, as JSON or as a table of their fields."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from glycast.readers.events import MINUTE, Events, Mask
from glycast.readers.formats import nightscout_profiles, nightscout_treatments
from glycast.readers.formats.roles import column_roles
from glycast.readers.messages import message
from glycast.readers.parsing.dates import first_in_utc, in_utc
from glycast.readers.parsing.objects import Records
from glycast.readers.parsing.tables import Book, Page, TextTable, find
from glycast.readers.parsing.unread import unread_fields
from glycast.readers.parsing.values import is_blank, matches, parse_glucose, parse_meter
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME, TABLE_NAME = "Nightscout", "Nightscout table"

_KIND_OF_FILE = re.compile(r"(nightscout|entries|treatments|profile).*", re.IGNORECASE)
_FIELDS = ("type", "sgv", "mbg", "date", "dateString", "utcOffset")
# Some uploaders repeat the reading under this name.
_REPEATS = ("glucose",)
# This matches any title lines, and then a row that starts with a time, a Unix time and a reading.
_FIRST_OF_NO_HEADER = re.compile(
    r"(?:[^,;\t\n]*+[,;\t]?+[^,;\t\n]*+[,;\t]*+\n){0,9}?"
    r'(?P<row>[^,;\t\n]*(?P<sign>[,;\t])[ "]*1\d{9}(\d{3})?(\.\d+)?"?(?P=sign)[ "\d.]*(?P=sign))'
)
_HEADER = ("dateString", "date", "sgv", "direction", "device")
_DOSES = {"insulin", "carbs"}
_XDRIP_ERROR = 38


def recognises(records: Records) -> bool:
    return any(key in record for record in records for key in ("sgv", "mbg", "eventType", "store"))


def with_header(text: str) -> str:
    """Add a header to the API's own CSV, which has none. Return any other text unchanged."""
    first = _FIRST_OF_NO_HEADER.match(text)
    return f"{first['sign'].join(_HEADER)}\n{text[first.start('row') :]}" if first else text


def read_tables(book: Book, source: Source) -> Iterator[Part]:
    """Read the tables whose columns are Nightscout's fields. Yield nothing if there are none."""
    pages = (next((page for page in pages if _is_table(page, source)), None) for pages in book)
    keys = (*_FIELDS, *nightscout_treatments.FIELDS, *nightscout_profiles.SWITCH_FIELDS, "isValid")
    if records := [record for page in pages if page for record in page.records(keys, {})]:
        for part in read(records, source):
            # If the user has renamed the file, its name gives the id, as for a plain table.
            if not _KIND_OF_FILE.search(source.path.stem):
                part.owner = replace(source.owner, wanted=True)
            yield part


def _is_table(page: Page, source: Source) -> bool:
    """Return whether a table holds Nightscout's entries or treatments."""
    entries, treatments = (
        all(find(page.names, name) for name in names)
        for names in (("sgv", "datestring"), ("eventtype", "created at"))
    )
    if not entries and not treatments:
        return False
    # A table that adds people's ids or other signals to these fields is read as a plain table.
    roles = column_roles(page.names, source.data.columns)
    ids = [dict(zip(page.names, row, strict=False)).get("id", "") for row in page.below[:9]]
    has_people = roles.get("person", "id") != "id" or 0 < max(map(len, ids), default=0) < 20
    return not has_people and not (entries and roles.keys() & {"bolus", "basal", "carbs"})


def read(records: Records, source: Source) -> Iterator[Part]:
    # The three files hold no name. They count as one person's if their file names start alike.
    prefix = _KIND_OF_FILE.sub("", source.path.stem)
    part = Part(source.nameless_wearer(NAME, "" if prefix == source.path.stem else prefix))
    valid = [r for r in records if str(r.get("isValid")).lower() != "false"]
    part.tally.count("ignored", "other", "marked as not valid", len(records) - len(valid))
    profiles, treatments, entries, others = (Records() for _ in range(4))
    for record in valid:
        if "store" in record:
            profiles.append(record)
        elif "eventType" in record or ("created_at" in record and record.keys() & _DOSES):
            treatments.append(record)
        else:
            (entries if record.keys() & {"type", "sgv", "mbg", "date"} else others).append(record)
    part.may_lack_readings = not entries
    part.unread += unread_fields(others, ())
    _read_entries(part, entries, source)
    nightscout_treatments.read(part, treatments)
    nightscout_profiles.read(part, profiles, treatments)
    yield part


def _read_entries(part: Part, records: Records, source: Source) -> None:
    """Add the readings and finger sticks among Nightscout's entries."""
    table = TextTable.from_records(records, *_FIELDS)
    part.unread += unread_fields(records, (*_FIELDS, *_REPEATS))
    stamps, from_text = first_in_utc(table, "date", "datestring"), first_in_utc(table, "datestring")
    if disagree := (np.abs(stamps["time"] - from_text["time"]) > MINUTE).sum():
        part.tally.warnings.append(
            message("in {} entries `dateString` contradicts `date`, which is used", disagree)
        )
    # Many uploaders write an offset of 0 wherever the wearer is, so 0 counts as unknown.
    offset = table.numbers("utcoffset") * MINUTE
    stamps = in_utc(stamps, np.where(offset == 0, np.nan, offset))

    part.add("finger_stick", stamps, parse_meter(table.cells("mbg"), "mg/dL"))
    kind, cells = table.cells("type"), table.cells("sgv")
    is_reading = matches(kind, "^sgv$") | (is_blank(kind) & ~is_blank(cells))
    part.tally.count("ignored", "other", "calibration of the sensor", matches(kind, "^cal$"))
    others = kind.filter(~is_reading & (table.numbers("sgv") > 0) & ~matches(kind, "^(cal|mbg)$"))
    part.unread += [f"the record type {other!r}" for other in others.unique().to_pylist()]
    cells = cells.filter(is_reading)
    readings = parse_glucose(stamps[is_reading], cells, "mg/dL", source.data.unit)
    readings = readings[np.lexsort((readings["value"], readings["time"]))]
    readings = part.tally.drop("glucose", "error code", readings, _is_xdrip_error(readings))
    part.add_logged("glucose", readings)


def _is_xdrip_error(readings: Events) -> Mask:
    """Mark each 38, which is xDrip's code for an error, unless the reading before was low."""
    values = readings["value"]
    real = (values > 12) & (values != _XDRIP_ERROR)
    before = np.maximum.accumulate(np.where(real, np.arange(len(values)), 0))
    return (values == _XDRIP_ERROR) & (values[before] > 70)
