"""Reads plain tables, such as iglu's: a time column beside glucose, insulin or carbohydrate."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import MINUTE, Events, Floats, join
from glycast.readers.formats import row_kinds
from glycast.readers.formats.measures import by_measure, named_by_title
from glycast.readers.formats.people_in_a_table import split_by_person
from glycast.readers.formats.roles import PER_FIVE_MINUTES, column_roles
from glycast.readers.formats.table_times import has_times, own_times, row_times
from glycast.readers.messages import message
from glycast.readers.parsing.tables import Page, TextTable, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import has_word, is_blank, parse_glucose, parse_meter
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "plain table"

# Typical basal rates, in U/h. Smaller values suggest units per five minutes, and larger ones
# suggest injections.
_USUAL_RATES = (0.11, 6)
_LIKE_A_PERSON = (
    r"(?!.*(device|sensor|transmitter|upload|pump|event))((.* |deident|study)?(id|name)|case|pat"
    r"|(pa[ctz]+[ij]ent|proband|teilnehmer|partici|suje|sogget|individu)\w*( n\w*)?)"
)
# A table needs one of these signals to be recognised.
_MAIN_SIGNALS = ("glucose", "finger_stick", "bolus", "long_insulin", "basal", "carbs")
_AMOUNTS = ("bolus", "long_insulin", "basal", "carbs", "activity", "steps", "heart_rate")
# These columns mark a device's export in an unknown layout, whose file name must stay private.
_DEVICE_COLUMNS = "serial number|transmitter (id|time).*|patient info|isig \\w+|bolus volume .*"


def recognises(page: Page, source: Source) -> bool:
    if "time" not in column_roles(page.names, source.data.columns) and not has_times(page):
        return False
    roles = column_roles(_with_signals_named(page, source)[0].names, source.data.columns)
    return any(role in roles for role in _MAIN_SIGNALS)


def is_private(page: Page) -> bool:
    """Return whether the table is a device's export, whose file may be named for its wearer."""
    return bool(find(page.names, _DEVICE_COLUMNS))


def read(page: Page, source: Source) -> Iterator[Part]:
    page, warnings = _with_signals_named(page, source)
    roles = column_roles(page.names, source.data.columns)
    if is_private(page):
        source = replace(source, owner=source.wearer(None))
    elif "glucose" not in roles:
        # A log's owner may be known only once the readings beside it are read, so read it in any
        # case.
        source = replace(source, owner=replace(source.owner, wanted=True))
    if "person" not in roles and not source.owner.wanted:
        yield Part(source.owner)
        return
    table = page.table()
    _check_shape(table, roles)
    main, *others = (role for role in _MAIN_SIGNALS if role in roles)
    stamps = row_times(table, table.cells(roles[main]), source.data, warnings)
    signals = _signals(table, roles, warnings)
    readings, scans = None, None
    if "glucose" in roles:
        readings = _readings(table, roles["glucose"], stamps, source, warnings)
        scans = row_kinds.scans_among(table, readings)
        readings["value"][scans] = np.nan
        readings = row_kinds.separate_finger_sticks(table, readings, signals)
        warnings += [] if readings is None else row_kinds.odd_reading_warnings(table, readings)
    times = own_times(
        table, {role: table.cells(roles[role]) for role in others}, stamps, source.data
    )
    if main == "bolus" and not others:
        # In a table that holds only boluses, a duration must be that of an extended bolus.
        stamps["duration"] = table.numbers("duration (min|mins|minutes)") * MINUTE
    ids = table.cells(roles["person"]) if "person" in roles else None
    warnings += _id_column_warnings(table) if ids is None else []
    for part in split_by_person(ids, source, stamps, readings, signals, times, scans):
        part.simulated = page.simulated
        part.tally.warnings += _basal_warnings(part)
        # The columns are the same for everyone, so their warnings are given for only one person.
        if part.owner.wanted:
            part.tally.warnings += warnings
            warnings = []
        yield part


def _with_signals_named(page: Page, source: Source) -> tuple[Page, list[str]]:
    """Return the page with a column per signal in place of one like `value`, and any warnings."""
    page, warnings = by_measure(page, source.data.columns)
    if not any(simplify(name or "") in page.names for name in source.data.columns.values() if name):
        page = named_by_title(named_by_title(page, page.title), source.path.stem)
    return page, warnings


def _signals(table: TextTable, roles: Mapping[str, str], warnings: list[str]) -> dict[str, Floats]:
    """Return the values of every signal but glucose, each in glycast's unit for it."""
    signals = {signal: table.numbers(roles[signal]) for signal in _AMOUNTS if signal in roles}
    if re.search(f"{PER_FIVE_MINUTES}$", table.find(roles.get("basal", ""))):
        signals["basal"] = signals["basal"] * 12
    warnings += row_kinds.sort_doses(table, signals) if "bolus" in signals else []
    warnings += row_kinds.drop_servings(table, signals) if "carbs" in signals else []
    if meter := table.find(roles.get("finger_stick", "")):
        signals["finger_stick"] = parse_meter(table.cells(meter), meter)
    return signals


def _readings(
    table: TextTable, column: str, stamps: Events, source: Source, warnings: list[str]
) -> Events:
    """Return the glucose column as readings, and warn if some say only "out of range"."""
    cells = table.cells(column)
    label = table.find(column) + row_kinds.stated_unit(table, cells)
    readings = parse_glucose(stamps, cells, label, source.data.unit)
    if has_word(cells.filter(np.isinf(readings["value"])), "out of range").any():
        warnings.append(
            message(
                "some readings say only that they are out of range, and not on which side. "
                "They are dropped, so the record lacks its highest or lowest values"
            )
        )
    return readings


def _check_shape(table: TextTable, roles: Mapping[str, str]) -> None:
    """Refuse rows that are wider than the header, and differing columns with the same name."""
    if table.overlong_row:
        raise GlycastError(
            f"data row {table.overlong_row} has more cells than the header. With decimal commas, "
            "quote the numbers or separate the cells by semicolons"
        )
    for name in map(table.find, roles.values()):
        same_name = [
            cells for other, cells in zip(table.names, table.columns, strict=True) if other == name
        ]
        if any(not cells.equals(same_name[0]) for cells in same_name):
            raise GlycastError(f"two columns are called {name!r}: rename one")


def _basal_warnings(part: Part) -> Iterator[str]:
    """Warn if the basal values are too small or too large to be in U/h."""
    rates = join(part.signals.get("basal", []))["value"]
    typical = np.median(rates[rates > 0]) if (rates > 0).any() else 1
    if not _USUAL_RATES[0] <= typical <= _USUAL_RATES[1]:
        yield message(
            "basal is read as U/h, but its typical value is {:.2g}. If it is in another unit, "
            "convert it. If it holds injections, rename the column to long_insulin",
            typical,
        )


def _id_column_warnings(table: TextTable) -> Iterator[str]:
    """Warn of any unused column that looks as if it holds people's ids."""
    for name, cells in zip(table.names, table.columns, strict=True):
        if re.fullmatch(_LIKE_A_PERSON, name) and name not in table.used:
            groups = len(pc.unique(cells))
            if 1 < groups <= len(table) / 12 and not is_blank(cells).any():
                yield message(
                    "all rows are read as one person's, though the column {!r} has {} values: "
                    "if they are people, set data.columns.person (--column)",
                    name,
                    groups,
                )
