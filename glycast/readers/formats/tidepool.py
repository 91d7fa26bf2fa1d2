"""Reads Tidepool's records: as JSON, as one table, or as a sheet for each type of record."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import MINUTE, Events, Floats, Mask
from glycast.readers.formats.roles import column_roles
from glycast.readers.messages import message
from glycast.readers.parsing.dates import in_utc, parse_times
from glycast.readers.parsing.objects import Records
from glycast.readers.parsing.tables import Book, Page, TextTable, find
from glycast.readers.parsing.unread import unread_fields, unread_kind
from glycast.readers.parsing.values import (
    extract,
    insulin_kinds,
    is_blank,
    matches,
    parse_numbers,
    readings_of,
)
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME, TABLE_NAME = "Tidepool", "Tidepool table"

_MG_DL_PER_MMOL_L = 18.01559
_SHARED = ("type", "time", "timezoneOffset", "duration", "uploadId", "userId")
# The fields to read, by type of record. A nested object may come as text, or as dotted keys.
_FIELDS = {
    "cbg": ("value", "units", "annotations"),
    "smbg": ("value", "units"),
    "bolus": ("normal", "extended"),
    "basal": ("rate", "deliveryType"),
    "wizard": ("carbInput", "carbUnits"),
    "food": (
        "nutrition",
        "nutrition.carbohydrate.net",
        "payload",
        "payload.userCreatedDate",
        "payload.userUpdatedDate",
    ),
    "insulin": ("dose", "dose.total", "formulation", "formulation.simple.actingType"),
}
_COLUMN_SYNONYMS = {
    "zulu time": "time",
    "tidepool data type": "type",
    "tidepool wizard type": "type",
    "duration mins": "duration",
}
_WITHOUT_AMOUNTS = re.compile(r".*settings.*|upload|deviceevent|dosingdecision|.*status|")
_CALCULATOR = re.compile(r"bg.?(input|target).*|recommended.*|bolus", re.IGNORECASE)
_SAME_MEAL = 5 * MINUTE
# A typical rate or bolus lasts fewer minutes than this, but far more milliseconds.
_MOST_MINUTES = 10_000


def recognises(records: Records) -> bool:
    return any(_type(record) in _FIELDS and "time" in record for record in records)


def read_tables(book: Book, source: Source) -> Iterator[Part]:
    """Read the tables whose columns are Tidepool's fields. Yield nothing if there are none."""
    pages = (next(filter(_is_table, pages), None) for pages in book)
    keys = (*_SHARED, *(key for keys in _FIELDS.values() for key in keys))
    records: Records = []
    for page in filter(None, pages):
        person = find(page.names, column_roles(page.names, source.data.columns).get("person", ""))
        records += page.records(
            keys, _COLUMN_SYNONYMS | ({} if person in ("", "id") else {person: "userId"})
        )
    # A user's own table can also have a `type` such as `bolus`, so look for Tidepool's own marks.
    if recognises([r for r in records if "uploadId" in r or _type(r) == "cbg"]):
        yield from read(records, source)


def _is_table(page: Page) -> bool:
    needed = ("(zulu )?time", "(tidepool \\w+ )?type", "upload ?id|zulu time|timezone ?offset")
    return all(find(page.names, name) for name in needed)


def read(records: Records, source: Source) -> Iterator[Part]:
    accounts = {str(r[key]) for r in records for key in ("_userId", "userId") if r.get(key)}
    if len(accounts) > 1:
        raise GlycastError("it joins the records of several people: give each a file")
    account = min(accounts, default="")
    # A second download is saved as `TidepoolExport (1).json`.
    stem = re.sub(r" ?\(\d+\)$", "", source.path.stem)
    part = Part(source.wearer(account) if account else source.nameless_wearer("", stem))
    if any("exportError" in record for record in records[-1:]):
        part.tally.warnings.append(message("Tidepool cut this export short: download it again"))
    tables = _tables(part, records)
    stamps = {kind: _stamps(table) for kind, table in tables.items()}

    table = tables["cbg"]
    readings = readings_of(stamps["cbg"], _mg_dl(table), ceiling=np.inf)
    for word, side in (("low", -1), ("high", 1)):
        notes = table.cells("annotations")
        readings["censored"][matches(notes, "out-of-range") & matches(notes, rf"\b{word}\b")] = side
    part.add_logged("glucose", readings)
    part.may_lack_readings = not len(table)
    part.add("finger_stick", stamps["smbg"], _mg_dl(tables["smbg"]))
    _read_insulin(part, tables, stamps)
    _read_meals(part, tables, stamps)
    yield part


def _type(record: dict[str, Any]) -> str:
    return str(record.get("type") or "").strip().lower()


def _tables(part: Part, records: Records) -> dict[str, TextTable]:
    """Return a table for each type of record that is read, and note what is left unread."""
    by_type = defaultdict(list)
    for record in records:
        by_type[_type(record)].append(record)
    untyped = sum("exportError" not in record for record in by_type[""])
    part.tally.count("dropped", "other", "a record without a type", untyped)
    for kind, group in by_type.items():
        if kind in _FIELDS:
            repeats = filter(_CALCULATOR.fullmatch, set().union(*group))
            part.unread += unread_fields(group, (*_FIELDS[kind], *repeats))
        elif not _WITHOUT_AMOUNTS.fullmatch(kind):
            part.unread += unread_kind(kind, group)
    return {
        kind: TextTable.from_records(by_type[kind], "time", "timezoneOffset", "duration", *keys)
        for kind, keys in _FIELDS.items()
    }


def _stamps(table: TextTable) -> Events:
    return in_utc(parse_times(table.cells("time"), None), table.numbers("timezoneoffset") * MINUTE)


def _mg_dl(table: TextTable) -> Floats:
    """Return glucose in mg/dL. Tidepool stores mmol/L, but can export either unit."""
    values, in_mg_dl = table.numbers("value"), matches(table.cells("units"), "mg")
    in_mg_dl |= is_blank(table.cells("units")) & (values > 35)
    return np.where(in_mg_dl, values, values * _MG_DL_PER_MMOL_L)


def _nested_value(table: TextTable, field: str, key: str) -> pa.Array:
    """Return the value of `key` inside the object `field`, or from its flattened column.

    Processed copies hold their objects as text, so every object is searched as text.
    """
    flattened = table.cells(f"{field} (.* )?{key}")
    nested = extract(table.cells(field), rf"""\b{key}\\?['"]: ?\\?['"]?(?P<found>[^'"\\,}}]+)""")
    return pc.if_else(is_blank(flattened), nested, flattened)


def _read_insulin(part: Part, tables: dict[str, TextTable], stamps: dict[str, Events]) -> None:
    bolus, basal, pen = tables["bolus"], tables["basal"], tables["insulin"]
    # The API gives milliseconds and the website minutes, and no field says which.
    durations = np.append(bolus.numbers("duration"), basal.numbers("duration"))
    durations = durations[np.isfinite(durations) & (durations > 0)]
    unit = MINUTE if len(durations) and np.percentile(durations, 75) < _MOST_MINUTES else 0.001

    part.add("bolus", stamps["bolus"], bolus.numbers("normal"))
    part.add("bolus", stamps["bolus"], bolus.numbers("extended"), bolus.numbers("duration") * unit)
    rate, kind = basal.numbers("rate"), basal.cells("deliverytype")
    stopped = matches(kind, "^suspend$")
    # The exporter's own CSV writes every 0 as an empty cell.
    blank = np.isnan(rate) & matches(kind, "^(temp|automated)$") & ~(rate == 0).any()
    part.tally.count("flagged", "basal", "a blank rate, taken for 0", blank)
    rate = np.where(stopped | blank, 0, rate)
    part.add_logged("basal", stamps["basal"], rate, basal.numbers("duration") * unit)
    kinds = insulin_kinds(_nested_value(pen, "formulation", "actingtype"))
    part.add_doses(stamps["insulin"], parse_numbers(_nested_value(pen, "dose", "total")), *kinds)


def _read_meals(part: Part, tables: dict[str, TextTable], stamps: dict[str, Events]) -> None:
    table, calculated = tables["wizard"], stamps["wizard"]
    calculated["value"] = table.numbers("carbinput")
    exchanges = matches(table.cells("carbunits"), "exchange") & (calculated["value"] > 0)
    calculated = part.tally.drop("carbs", "in exchanges of unknown size", calculated, exchanges)
    calculated = calculated[calculated["value"] != 0]

    table, eaten = tables["food"], stamps["food"]
    eaten["value"] = parse_numbers(_nested_value(table, "nutrition", "net"))
    created, updated = (
        in_utc(parse_times(_nested_value(table, "payload", key), None, required=False))["time"]
        for key in ("usercreateddate", "userupdateddate")
    )
    # A meal can be both typed into the calculator and logged as food. The earlier entry stays.
    twice = _repeats_a_meal(calculated, eaten, "left")
    part.add("carbs", part.tally.merge("carbs", "duplicate", calculated, twice))
    twice = _repeats_a_meal(eaten, calculated, "right")
    part.tally.count("merged", "carbs", "duplicate", twice)
    part.add("carbs", part.at_entry_time(eaten[~twice], np.fmax(created, updated)[~twice]))


def _repeats_a_meal(meals: Events, others: Events, ties: Literal["left", "right"]) -> Mask:
    """Mark the meals that come up to five minutes after one of `others` with the same grams.

    With `ties="right"`, one of `others` at the very same time counts too.
    """
    # Pack the grams and the time into one number, which sorts by grams and then by time.
    keys, other_keys = (np.rint(m["value"]) * 1e11 + m["time"] for m in (meals, others))
    other_keys = np.sort(other_keys)
    earliest = np.searchsorted(other_keys, keys - _SAME_MEAL)
    return (np.searchsorted(other_keys, keys, ties) > earliest) & np.isfinite(keys)
