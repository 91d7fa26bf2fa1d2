"""Plain tables: a time column beside glucose, insulin or carbohydrate. This covers iglu."""

import re
from collections.abc import Iterator, Mapping
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Floats, Mask, Part
from glycast.readers.parsing.dates import parse_times, with_clock
from glycast.readers.parsing.tables import Page, Table, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import (
    extract,
    is_blank,
    is_in_another_unit,
    matches,
    parse_glucose,
)
from glycast.readers.source import Source

NAME = "plain table"

_UNIT = r"( ?(in )?(mg ?(per )?dl|mmol( ?(per )?l)?))?"
_GLUCOSE = "glucose|glukose|glucosa|glucosio|glicose|glycemie|glucemia|glicemia|blutzucker"
_DATE = "date|datum|fecha|data|day"
_CLOCK = "time|zeit|uhrzeit|heure|hora|ora|tijd|time of day"
_CLOCK_ALONE = r"^\d\d?[:.]\d\d(:\d\d(\.\d+)?)? ?([ap]\.?m\.?)?$"
# For each role, the names that it goes by, best first.
_NAMES = {
    "person": (
        "(person|patient|subject|participant|user|pt) ?(id|no|number|code)|usubjid|subjid|pid",
        "person|patient|subject|participant",
        "id",
    ),
    "time": (
        "(local |device |display |event |reading )?(time ?stamp|date ?(and )?time)( .*)?",
        "zeitstempel|zeitpunkt|horodatage|fecha (y )?hora|datum (uhr)?zeit|ts|dt",
        f"(local|device|display|event|reading|system) ?time|({_CLOCK})( utc| local)?",
        "(device|data) ?dt ?tm|(measured|recorded) at",
        f"{_DATE}|index level 0",
    ),
    "glucose": (
        f"(cgm|sensor|interstitial|historic) ?({_GLUCOSE})( ?(value|level|reading))?{_UNIT}",
        f"(cgm|sgv|sg|cbg|egv|gl)( ?(value|reading))?{_UNIT}",
        f"({_GLUCOSE})( ?(value|level|reading|wert|concentration))?{_UNIT}",
        f"(blood ?(glucose|sugar)|bgl?|gluc?|glc)( ?(value|level|reading))?{_UNIT}",
        "(value )?(mg ?dl|mmol( ?l)?)",
    ),
    "bolus": (
        "(insulin )?bolus( insulin| dose)?( u| iu| units)?",
        "insulin( dose)?( u| iu| units)?",
    ),
    "basal": ("(insulin )?basal( rate)?( u h| u hr| u per h)?",),
    "carbs": ("(meal )?(carbs?|carbohydrates?|cho|kohlenhydrate)( input| intake)?( g| grams?)?",),
    "activity": ("activity( level)?",),
    "steps": ("steps|step count",),
    "heart_rate": ("(heart ?rate|hr)( bpm)?",),
}
_KIND_OF_ROW = ".*(type|kind|signal|event|variable|parameter|measure|name|device).*"
_KIND_OF_READING = "((record|event|reading|glucose|measurement|data) ?)?(type|kind|source)"
_BY_A_METER = r"[ck]alib|finger|strip|\b(meter|smbg|mbg|bgm|cal)\b"
_LIKE_A_DOSE = r".*(insulin|bolus|basal|carb(s|\b|ohydr)).*"
_LIKE_A_PERSON = r"(?!.*(device|sensor|transmitter|upload|pump|event))(.* )?(id|name)"
_SIGNALS = ("bolus", "basal", "carbs", "activity", "steps", "heart_rate")
# These mark a device's export in a layout that no reader knows; its name must stay private.
_DEVICE_COLUMNS = "serial number|transmitter (id|time).*|patient info|isig value|bolus volume .*"


def recognises(page: Page, source: Source) -> bool:
    roles = column_roles(page.names, source.data.columns)
    return "time" in roles and any(role in roles for role in ("glucose", "bolus", "basal", "carbs"))


def is_private(page: Page) -> bool:
    return bool(find(page.names, _DEVICE_COLUMNS))


def read(page: Page, source: Source) -> Iterator[Part]:
    roles = column_roles(page.names, source.data.columns)
    owner = source.wearer(None) if is_private(page) else source.stem_id
    owner += f"-{page.title}" if page.title else ""
    if "person" not in roles and not source.wants(owner):
        yield Part(owner)
        return
    table = page.table()
    if table.overlong_row:
        raise GlycastError(
            f"data row {table.overlong_row} has more cells than the header. With decimal commas, "
            "quote the numbers or separate the cells by semicolons"
        )
    for name in map(table.find, roles.values()):
        twins = [
            cells for other, cells in zip(table.names, table.columns, strict=True) if other == name
        ]
        if any(not cells.equals(twins[0]) for cells in twins):
            raise GlycastError(f"two columns are called {name!r}: rename one")
    stamps = parse_times(_time_cells(table, roles["time"]), source.data.date_order)
    if roles["time"].endswith("utc"):
        stamps["offset"] = np.nan_to_num(stamps["offset"])
    readings = None
    if "glucose" in roles:
        label = table.find(roles["glucose"]) + _stated_unit(table)
        readings = parse_glucose(stamps, table.cells(roles["glucose"]), label, source.data.unit)
    signals = {signal: table.numbers(roles[signal]) for signal in _SIGNALS if signal in roles}
    if readings is not None and (by_meter := _by_a_meter(table)).any():
        signals["finger_stick"] = np.where(by_meter, readings["value"], np.nan)
        readings["value"][by_meter] = np.nan
    ids = table.cells(roles["person"]) if "person" in roles else None
    doubts = list(_unread_columns(table, roles))
    for part in split_by_person(ids, owner, stamps, readings, signals):
        # The columns are the same for everyone, so one person's warning will do.
        if source.wants(part.person):
            part.tally.warnings += doubts
            doubts = []
        yield part


def _by_a_meter(table: Table) -> Mask:
    """The rows that a column such as `RecordType` marks as calibrations or finger sticks."""
    marked = np.zeros(len(table), bool)
    for name, cells in zip(table.names, table.columns, strict=True):
        if re.fullmatch(_KIND_OF_READING, name):
            marked |= matches(cells, _BY_A_METER)
    return marked


def _unread_columns(table: Table, roles: Mapping[str, str]) -> Iterator[str]:
    """Warnings about columns that have no role and look as if they should."""
    used = set(map(table.find, roles.values()))
    for name, cells in zip(table.names, table.columns, strict=True):
        if name in used:
            continue
        if re.fullmatch(_LIKE_A_DOSE, name) and not is_blank(cells).all():
            yield f"the column {name!r} is not read: to use it, see data.columns (--column)"
        elif "person" not in roles and re.fullmatch(_LIKE_A_PERSON, name):
            groups = len(pc.unique(cells))
            if 1 < groups <= len(table) / 12 and not is_blank(cells).any():
                yield (
                    f"all rows are read as one person's, though the column {name!r} has {groups} "
                    "values: if they are people, set data.columns.person (--column). Ids reach "
                    "metrics/, so replace names by codes first"
                )


def split_by_person(
    ids: pa.Array | None,
    owner: str,
    stamps: Events,
    readings: Events | None,
    signals: Mapping[str, Floats],
) -> Iterator[Part]:
    """A part for each id. A table without ids belongs to `owner`."""
    filled = np.zeros(len(stamps), bool)
    for values in [*signals.values(), *([] if readings is None else [readings["value"]])]:
        filled |= ~np.isnan(values)
    # A row with a time and no value is a gap, which is counted for its person.
    filled |= ~np.isnan(stamps["time"]) & (True if ids is None else ~is_blank(ids))
    kept = np.flatnonzero(filled)
    for person, rows in _rows_by_person(ids, owner, kept):
        part = Part(person, companion=readings is None)
        if readings is not None:
            own = readings[rows]
            if len(rows) < len(kept) and is_in_another_unit(own["value"]):
                raise GlycastError(
                    f"the glucose that starts in data row {rows[0] + 1} is not in the unit of the "
                    "other people's: convert the file to one unit"
                )
            part.add("glucose", own)
            meter = signals.get("finger_stick", readings["value"])[rows]
            blank = np.isnan(own["value"]) & np.isnan(meter)
            part.tally.count("ignored", "glucose", "blank value", blank)
        for signal, values in signals.items():
            part.add(signal, stamps[rows], values[rows])
        yield part


def _rows_by_person(
    ids: pa.Array | None, owner: str, rows: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    if ids is None or not len(rows) or is_blank(ids).all():
        yield owner, rows
        return
    distinct = pc.dictionary_encode(pc.utf8_trim_whitespace(ids.take(rows)))
    people, codes = distinct.dictionary.to_pylist(), distinct.indices.to_numpy()
    if "" in people:
        row = rows[np.argmax(codes == people.index(""))]
        raise GlycastError(f"data row {row + 1} has no person id, though other rows have one")
    if len(people) == len(rows) > 2:
        # Every row has an id of its own, so the column numbers rows and not people.
        yield owner, rows
        return
    groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    # macOS stores an accent as a character of its own.
    yield from zip((normalize("NFC", person) for person in people), groups, strict=True)


def column_roles(names: list[str], mapped: Mapping[str, str | None]) -> dict[str, str]:
    """For each role that has a column, the pattern that finds it. `data.columns` comes first."""
    chosen = {role: simplify(name) for role, name in mapped.items() if name}
    roles = {role: re.escape(name) for role, name in chosen.items() if name in names}
    free = [name for name in names if name not in chosen.values()]
    for role, patterns in _NAMES.items():
        for name in (find(free, pattern) for pattern in patterns):
            if name:
                roles.setdefault(role, re.escape(name))
    # `value` is glucose only where nothing suggests that it could be anything else.
    if "value" in free and set(roles) <= {"person", "time"} and not find(free, _KIND_OF_ROW):
        roles["glucose"] = "value"
    return roles


def _time_cells(table: Table, time: str) -> pa.Array:
    """The time column, or the date and clock columns joined."""
    if table.find(_DATE) and matches(table.cells(time)[:1000], _CLOCK_ALONE).any():
        return with_clock(table.cells(_DATE), table.cells(time))
    if (
        not matches(table.cells(time)[:1000], r"\d:\d").any()
        and matches(table.cells(_CLOCK), _CLOCK_ALONE).any()
    ):
        return with_clock(table.cells(time), table.cells(_CLOCK))
    return table.cells(time)


def _stated_unit(table: Table) -> str:
    """The unit that a column of units gives for every row."""
    units = set(
        pc.unique(extract(table.cells("(glucose )?units?"), "(?P<found>mmol|mg.?dl)")).to_pylist()
    )
    if len(units - {""}) > 1:
        raise GlycastError("the unit column mixes mg/dL and mmol/L: convert the file to one unit")
    return "".join(units)
