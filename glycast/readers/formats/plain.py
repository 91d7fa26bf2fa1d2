"""Plain tables: a time column beside glucose, insulin or carbohydrate. This covers iglu."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Floats, Mask, Part
from glycast.readers.formats.people_in_a_table import split_by_person
from glycast.readers.formats.roles import CLOCK, DATE, column_roles
from glycast.readers.parsing.dates import count_days, parse_times, with_clock
from glycast.readers.parsing.tables import Page, Table, find
from glycast.readers.parsing.values import (
    extract,
    insulin_kinds,
    is_blank,
    matches,
    parse_glucose,
    parse_meter,
    says,
)
from glycast.readers.parsing.words import ANY
from glycast.readers.source import Source

NAME = "plain table"

_CLOCK_ALONE = r"^\d\d?[:.]\d\d(:\d\d(\.\d+)?)? ?([ap]\.?m\.?)?$"
_KIND_OF_ROW = "((record|event|reading|glucose|measurement|data) ?)?(type?|kind|source|tipo)"
_KIND_OF_INSULIN = "(insulin|dose) ?(type?|kind|name)"
_BY_A_METER = rf"\w*{ANY.meter}|(smbg|mbg|bgm?)\b"
# D1NAMO marks a finger stick as before or after breakfast, lunch or dinner.
_BY_A_MEAL = "^([ab][bld])?$"
_LIKE_A_PERSON = r"(?!.*(device|sensor|transmitter|upload|pump|event))(.* )?(id|name)"
_TELLING = ("glucose", "finger_stick", "bolus", "long_insulin", "basal", "carbs")
_AMOUNTS = ("bolus", "long_insulin", "basal", "carbs", "activity", "steps", "heart_rate")
# These mark a device's export in a layout that no reader knows; its name must stay private.
_DEVICE_COLUMNS = "serial number|transmitter (id|time).*|patient info|isig \\w+|bolus volume .*"


def recognises(page: Page, source: Source) -> bool:
    roles = column_roles(page.names, source.data.columns)
    return "time" in roles and any(role in roles for role in _TELLING)


def is_private(page: Page) -> bool:
    return bool(find(page.names, _DEVICE_COLUMNS))


def read(page: Page, source: Source) -> Iterator[Part]:
    roles = column_roles(page.names, source.data.columns)
    if is_private(page):
        source = replace(source, owner=source.wearer(None))
    elif "glucose" not in roles:
        # Whose a log is may show only once the readings beside it are read.
        source = replace(source, owner=replace(source.owner, wanted=True))
    if "person" not in roles and not source.owner.wanted:
        yield Part(source.owner)
        return
    table, doubts = page.table(), list[str]()
    _check_shape(table, roles)
    stamps = _stamps(table, roles["time"], source, doubts)
    signals = {signal: table.numbers(roles[signal]) for signal in _AMOUNTS if signal in roles}
    _sort_doses(table, signals, doubts)
    if meter := table.find(roles.get("finger_stick", "")):
        signals["finger_stick"] = parse_meter(table.cells(meter), meter)
    readings = None
    if "glucose" in roles:
        label = table.find(roles["glucose"]) + _stated_unit(table)
        readings = parse_glucose(stamps, table.cells(roles["glucose"]), label, source.data.unit)
        readings = _from_a_sensor(table, readings, signals)
    ids = table.cells(roles["person"]) if "person" in roles else None
    doubts += _possible_ids(table) if ids is None else []
    for part in split_by_person(ids, source, stamps, readings, signals):
        part.simulated = page.simulated
        # The columns are the same for everyone, so one person's warning will do.
        if part.owner.wanted:
            part.tally.warnings += doubts
            doubts = []
        yield part


def _check_shape(table: Table, roles: Mapping[str, str]) -> None:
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


def _stamps(table: Table, time: str, source: Source, doubts: list[str]) -> Events:
    cells = _time_cells(table, time)
    if matches(cells[:1000], _CLOCK_ALONE).mean() > 0.5 if len(cells) else False:
        doubts.append("the file has no dates, so its days are counted from 1 January 2000")
        return count_days(cells)
    stamps = parse_times(cells, source.data.date_order)
    if time.endswith("utc"):
        stamps["offset"] = np.nan_to_num(stamps["offset"])
    return stamps


def _time_cells(table: Table, time: str) -> pa.Array:
    """The time column, or the date and clock columns joined."""
    if table.find(DATE) and matches(table.cells(time)[:1000], _CLOCK_ALONE).any():
        return with_clock(table.cells(DATE), table.cells(time))
    if (
        not matches(table.cells(time)[:1000], r"\d:\d").any()
        and matches(table.cells(CLOCK), _CLOCK_ALONE).any()
    ):
        return with_clock(table.cells(time), table.cells(CLOCK))
    return table.cells(time)


def _kinds_of_row(table: Table) -> list[pa.Array]:
    return [table.cells(name) for name in table.names if re.fullmatch(_KIND_OF_ROW, name)]


def _from_a_sensor(table: Table, readings: Events, signals: dict[str, Floats]) -> Events | None:
    """The readings less those that a column such as `type` gives to a meter. None if all are."""
    by_meter: Mask = np.zeros(len(table), bool)
    for kinds in _kinds_of_row(table):
        by_meter |= says(kinds, _BY_A_METER) & ~says(kinds, "cgm|sensor")
        by_meter |= matches(kinds, _BY_A_MEAL).all() and not is_blank(kinds).all()
    if not by_meter.any():
        return readings
    signals["finger_stick"] = np.where(
        by_meter, readings["value"], signals.get("finger_stick", np.nan)
    )
    readings["value"][by_meter] = np.nan
    return None if np.isnan(readings["value"]).all() else readings


def _sort_doses(table: Table, signals: dict[str, Floats], doubts: list[str]) -> None:
    """Apply any column that says what kind of insulin a dose is, or what unit a meal is in."""
    if "bolus" in signals:
        doses, long = signals["bolus"], np.zeros(len(table), bool)
        for kinds in (*_kinds_of_row(table), table.cells(_KIND_OF_INSULIN)):
            long |= insulin_kinds(kinds)[1] & ~says(kinds, "temp|.*rate")
        named = table.cells(_KIND_OF_INSULIN)
        unknown = (doses > 0) & ~long & ~insulin_kinds(named)[0] & ~is_blank(named)
        unknown |= (doses > 0) & _any_says(_kinds_of_row(table), r"temp\w* basal|basal rate")
        if unknown.any():
            doubts.append(f"{unknown.sum():,} doses are neither fast- nor long-acting: not read")
        if (long & (doses > 0)).any():
            signals["long_insulin"] = np.where(long, doses, signals.get("long_insulin", np.nan))
        signals["bolus"] = np.where((long & (doses > 0)) | unknown, np.nan, doses)
    if "carbs" in signals:
        units = table.cells(f"({ANY.carbs} ?)?units?")
        if (servings := says(units, ANY.servings) & (signals["carbs"] > 0)).any():
            doubts.append(f"{servings.sum():,} meals are in servings of unknown size: not read")
            signals["carbs"] = np.where(servings, np.nan, signals["carbs"])


def _any_says(columns: list[pa.Array], pattern: str) -> Mask:
    return np.any([says(cells, pattern) for cells in columns], axis=0)


def _possible_ids(table: Table) -> Iterator[str]:
    for name, cells in zip(table.names, table.columns, strict=True):
        if re.fullmatch(_LIKE_A_PERSON, name) and name not in table.used:
            groups = len(pc.unique(cells))
            if 1 < groups <= len(table) / 12 and not is_blank(cells).any():
                yield (
                    f"all rows are read as one person's, though the column {name!r} has {groups} "
                    "values: if they are people, set data.columns.person (--column)"
                )


def _stated_unit(table: Table) -> str:
    """The unit that a column of units gives for every row."""
    if not (name := table.find("(glucose )?units?")):
        return ""
    units = set(pc.unique(extract(table.cells(name), "(?P<found>mmol|mg.?dl)")).to_pylist())
    if len(units - {""}) > 1:
        raise GlycastError("the unit column mixes mg/dL and mmol/L: convert the file to one unit")
    return "".join(units)
