"""Plain tables: a time column beside glucose, insulin or carbohydrate. This covers iglu."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Floats, Mask, Part, join
from glycast.readers.formats.people_in_a_table import split_by_person
from glycast.readers.formats.roles import CLOCK, DATE, column_roles
from glycast.readers.parsing.dates import count_days, parse_times, with_clock
from glycast.readers.parsing.tables import Page, Table, find
from glycast.readers.parsing.values import (
    extract,
    insulin_kinds,
    is_blank,
    matches,
    noted_kinds,
    parse_glucose,
    parse_meter,
    says,
)
from glycast.readers.parsing.words import ANY
from glycast.readers.source import Source

NAME = "plain table"

_CLOCK_ALONE = r"^\d\d?[:.]\d\d(:\d\d(\.\d+)?)? ?([ap]\.?m\.?)?$"
_KIND_OF_ROW = "((record|event|reading|glucose|measurement|data) ?)?(type?|kind|source|tipo)"
# These may also describe a whole file, so they count only where their rows differ.
_LIKE_A_KIND = r"(.* )?(\w*type?|method\w?|metodo|device|mode|orig[ie]n|quelle|art)"
_NOTES = r"(.* )?(notes?|comments?|remarks?|description|medication|drug|product|subtype|art)"
_KIND_OF_INSULIN = "(insulin|dose) ?(type?|kind|name)"
_BY_A_METER = rf"(re)?{ANY.meter}|(smbg|mbg|bgm)\b"
_BY_A_SENSOR = "cgm|sensor|[es]gv"
# D1NAMO marks a finger stick as before or after breakfast, lunch or dinner.
_BY_A_MEAL = "^([ab][bld])?$"
_SMALLEST_INJECTION = 3  # U of long-acting insulin
_OTHER_MEASURES = f"insulin|bolus|basal|meal|food|exercise|steps|heart|{ANY.carbs}"
_USUAL_RATES = (0.11, 6)  # U/h. Below lie amounts of five minutes, and above injections.
_LIKE_A_PERSON = (
    r"(?!.*(device|sensor|transmitter|upload|pump|event))((.* |deident|study)?(id|name)|case|pat"
    r"|(pa[ctz]+[ij]ent|proband|teilnehmer|partici|suje|sogget|individu)\w*( n\w*)?)"
)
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
    doubts += _sort_doses(table, signals) if "bolus" in signals else []
    doubts += _drop_servings(table, signals) if "carbs" in signals else []
    if meter := table.find(roles.get("finger_stick", "")):
        signals["finger_stick"] = parse_meter(table.cells(meter), meter)
    readings = None
    if "glucose" in roles:
        label = table.find(roles["glucose"]) + _stated_unit(table)
        cells = _without_other_measures(table, roles["glucose"], doubts)
        readings = parse_glucose(stamps, cells, label, source.data.unit)
        readings = _from_a_sensor(table, readings, signals)
    ids = table.cells(roles["person"]) if "person" in roles else None
    doubts += _possible_ids(table) if ids is None else []
    for part in split_by_person(ids, source, stamps, readings, signals):
        part.simulated = page.simulated
        part.tally.warnings += _about_basal(part)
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
    if 2 * matches(cells[:1000], _CLOCK_ALONE).sum() > len(cells[:1000]):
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


def _columns(table: Table, pattern: str) -> list[pa.Array]:
    return [table.cells(name) for name in table.names if name and re.fullmatch(pattern, name)]


def _without_other_measures(table: Table, glucose: str, doubts: list[str]) -> pa.Array:
    """A column called `value` may hold doses and meals too, by the kind of each row."""
    cells = table.cells(glucose)
    for kinds in _columns(table, _KIND_OF_ROW) if glucose == "value" else ():
        known = says(kinds, f"{_BY_A_SENSOR}|{ANY.glucose}|bg|{_BY_A_METER}") | is_blank(kinds)
        others = says(kinds, _OTHER_MEASURES) | (~known & (known & ~is_blank(kinds)).any())
        if (others := others & ~is_blank(cells)).any():
            doubts.append(f"{others.sum():,} values are not read, as their rows are not glucose")
            cells = pc.if_else(others, "", cells)
    return cells


def _from_a_sensor(table: Table, readings: Events, signals: dict[str, Floats]) -> Events | None:
    """The readings less those that a column such as `type` gives to a meter. None if all are."""
    by_meter: Mask = np.zeros(len(table), bool)
    for kinds in _columns(table, _KIND_OF_ROW):
        by_meter |= says(kinds, _BY_A_METER) & ~says(kinds, f"{_BY_A_SENSOR}|(ex|im)port|upload")
        by_meter |= matches(kinds, _BY_A_MEAL).all() and not is_blank(kinds).all()
    for kinds in _columns(table, f"{_KIND_OF_ROW}|{_LIKE_A_KIND}"):
        if (by_sensor := says(kinds, _BY_A_SENSOR)).any():
            by_meter |= ~by_sensor & says(kinds, rf"{_BY_A_METER}|bg$|blood|blut|lab|venous")
    if not by_meter.any():
        return readings
    signals["finger_stick"] = np.where(
        by_meter, readings["value"], signals.get("finger_stick", np.nan)
    )
    readings["value"][by_meter] = np.nan
    return None if np.isnan(readings["value"]).all() else readings


def _sort_doses(table: Table, signals: dict[str, Floats]) -> Iterator[str]:
    """Leave as boluses only the doses that no column gives another kind. Yields warnings."""
    doses, named = signals["bolus"], table.cells(_KIND_OF_INSULIN)
    given = doses > 0
    # Where long-acting insulin has a column of its own, a note speaks of that one.
    fast, long = noted_kinds([named, *_columns(table, "" if "long_insulin" in signals else _NOTES)])
    unknown, long, pumped = given & ~fast & ~long, given & long, np.zeros(len(table), bool)
    for kinds in (*_columns(table, _KIND_OF_ROW), named):
        long |= given & insulin_kinds(kinds)[1]
        pumped |= given & says(kinds, "basal")
    # `basal` is an injection, or else a pump's rate or its share of a few minutes.
    pumped &= pumped.any() and np.median(doses[pumped]) < _SMALLEST_INJECTION
    unknown |= pumped | (given & ~long & ~insulin_kinds(named)[0] & ~is_blank(named))
    if (long := long & ~unknown).any():
        signals["long_insulin"] = np.where(long, doses, signals.get("long_insulin", np.nan))
    signals["bolus"] = np.where(long | unknown, np.nan, doses)
    if unknown.any():
        yield f"{unknown.sum():,} doses are not read, as they are neither fast- nor long-acting"


def _about_basal(part: Part) -> Iterator[str]:
    rates = join(part.signals.get("basal", []))["value"]
    typical = np.median(rates[rates > 0]) if (rates > 0).any() else 1
    if not _USUAL_RATES[0] <= typical <= _USUAL_RATES[1]:
        yield (
            f"basal is read as U/h, but is typically {typical:.2g}. Convert any other unit, and "
            "call a column of injections long_insulin"
        )


def _drop_servings(table: Table, signals: dict[str, Floats]) -> Iterator[str]:
    """Leave out the meals that a column of units does not give in grams. Yields warnings."""
    servings = says(table.cells(f"({ANY.carbs} ?)?units?"), ANY.servings) & (signals["carbs"] > 0)
    signals["carbs"] = np.where(servings, np.nan, signals["carbs"])
    if servings.any():
        yield f"{servings.sum():,} meals are not read, as they are in servings of unknown size"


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
