"""Tidepool's records of mixed types: as JSON, as one table, or as a sheet for each type."""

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
from glycast.readers.parsing.tables import Book, Page, Table, find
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
# The fields that are read of each type. An object may be text, or be flattened into dotted keys.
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
_COLUMNS = {
    "zulu time": "time",
    "tidepool data type": "type",
    "tidepool wizard type": "type",
    "duration mins": "duration",
}
_WITHOUT_AMOUNTS = re.compile(r".*settings.*|upload|deviceevent|dosingdecision|.*status|")
_CALCULATOR = re.compile(r"bg.?(input|target).*|recommended.*|bolus", re.IGNORECASE)
_SAME_MEAL = 5 * MINUTE
_MOST_MINUTES = 10_000  # of a typical rate or bolus, and far fewer than its milliseconds


def recognises(records: Records) -> bool:
    return any(_type(record) in _FIELDS and "time" in record for record in records)


def read_tables(book: Book, source: Source) -> Iterator[Part]:
    """Nothing, unless a table has Tidepool's fields for columns."""
    pages = (next(filter(_is_table, pages), None) for pages in book)
    keys = (*_SHARED, *(key for keys in _FIELDS.values() for key in keys))
    records: Records = []
    for page in filter(None, pages):
        person = find(page.names, column_roles(page.names, source.data.columns).get("person", ""))
        records += page.records(
            keys, _COLUMNS | ({} if person in ("", "id") else {person: "userId"})
        )
    # A user's own table can have a `type` such as `bolus` too.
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
    part.companion = not len(table)
    part.add("finger_stick", stamps["smbg"], _mg_dl(tables["smbg"]))
    _read_insulin(part, tables, stamps)
    _read_meals(part, tables, stamps)
    yield part


def _type(record: dict[str, Any]) -> str:
    return str(record.get("type") or "").strip().lower()


def _tables(part: Part, records: Records) -> dict[str, Table]:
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
        kind: Table.from_records(by_type[kind], "time", "timezoneOffset", "duration", *keys)
        for kind, keys in _FIELDS.items()
    }


def _stamps(table: Table) -> Events:
    return in_utc(parse_times(table.cells("time"), None), table.numbers("timezoneoffset") * MINUTE)


def _mg_dl(table: Table) -> Floats:
    """Tidepool stores mmol/L, but an export can be asked for mg/dL."""
    values, in_mg_dl = table.numbers("value"), matches(table.cells("units"), "mg")
    in_mg_dl |= is_blank(table.cells("units")) & (values > 35)
    return np.where(in_mg_dl, values, values * _MG_DL_PER_MMOL_L)


def _inner(table: Table, field: str, key: str) -> pa.Array:
    """A value inside an object. Processed copies hold objects as text, so all are searched so."""
    flattened = table.cells(f"{field} (.* )?{key}")
    nested = extract(table.cells(field), rf"""\b{key}\\?['"]: ?\\?['"]?(?P<found>[^'"\\,}}]+)""")
    return pc.if_else(is_blank(flattened), nested, flattened)


def _read_insulin(part: Part, tables: dict[str, Table], stamps: dict[str, Events]) -> None:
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
    kinds = insulin_kinds(_inner(pen, "formulation", "actingtype"))
    part.add_doses(stamps["insulin"], parse_numbers(_inner(pen, "dose", "total")), *kinds)


def _read_meals(part: Part, tables: dict[str, Table], stamps: dict[str, Events]) -> None:
    table, calculated = tables["wizard"], stamps["wizard"]
    calculated["value"] = table.numbers("carbinput")
    exchanges = matches(table.cells("carbunits"), "exchange") & (calculated["value"] > 0)
    calculated = part.tally.drop("carbs", "in exchanges of unknown size", calculated, exchanges)
    calculated = calculated[calculated["value"] != 0]

    table, eaten = tables["food"], stamps["food"]
    eaten["value"] = parse_numbers(_inner(table, "nutrition", "net"))
    created, updated = (
        in_utc(parse_times(_inner(table, "payload", key), None, required=False))["time"]
        for key in ("usercreateddate", "userupdateddate")
    )
    # A meal can be both typed into the calculator and logged as food. The earlier entry stays.
    twice = _follows_its_like(calculated, eaten, "left")
    part.add("carbs", part.tally.merge("carbs", "duplicate", calculated, twice))
    twice = _follows_its_like(eaten, calculated, "right")
    part.tally.count("merged", "carbs", "duplicate", twice)
    part.add("carbs", part.when_entered(eaten[~twice], np.fmax(created, updated)[~twice]))


def _follows_its_like(meals: Events, others: Events, ties: Literal["left", "right"]) -> Mask:
    # One key orders by amount and then by time.
    keys, other_keys = (np.rint(m["value"]) * 1e11 + m["time"] for m in (meals, others))
    other_keys = np.sort(other_keys)
    earliest = np.searchsorted(other_keys, keys - _SAME_MEAL)
    return (np.searchsorted(other_keys, keys, ties) > earliest) & np.isfinite(keys)
