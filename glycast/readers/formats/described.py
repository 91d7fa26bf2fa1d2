"""Reads the formats that differ only in their column names. `catalogue` describes them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from glycast.readers.events import MINUTE, Events, Floats, RowTally, delayed
from glycast.readers.formats.measures import measures_of, spread_values
from glycast.readers.parsing.dates import in_utc, parse_times, with_clock
from glycast.readers.parsing.sheets import sections_of
from glycast.readers.parsing.tables import Book, Page, TextTable, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.unread import unread_sheet
from glycast.readers.parsing.values import (
    has_word,
    is_blank,
    noted_kinds,
    parse_glucose,
    parse_meter,
    zero_as_blank,
)
from glycast.readers.parsing.words import ANY
from glycast.readers.parts import Part
from glycast.readers.people.places import Owner
from glycast.readers.source import Source
from glycast.settings import DateOrder

_DOSES = ("bolus", "long_insulin", "carbs")
_BY_A_METER = f"m?bg|{ANY.meter}"

# Each column name below is a regular expression for a whole simplified name; see `TextTable`.


@dataclass(frozen=True)
class Column:
    """Says which column of a table holds one signal, and how to read it."""

    signal: str
    name: str
    factor: float = 1  # converts the values to the signal's unit
    per_minute: bool = False  # the value is a mean per minute, from this row until the next
    unit: str = ""  # the column that names the unit of glucose, if the header does not
    # Returns the part of each value that is read elsewhere.
    subtract: Callable[[TextTable, RowTally], Floats] | None = None
    kind: str = ""  # a column that can mark a reading as a finger stick, or a dose as long-acting
    time: str = ""  # a column of times for this signal alone, used where it is filled
    end: str = ""  # the column of the times at which each event ends
    duration: tuple[str, float] | None = None  # a column of durations, and its unit in seconds
    default_seconds: float = np.nan  # the duration, if the table gives no end or duration
    entered: str = ""  # the column of the times at which each meal was typed in
    warning: str = ""  # is raised for anyone who has a value in this column


@dataclass(frozen=True)
class Layout:
    """Describes one kind of table in a format."""

    time: str
    columns: tuple[Column, ...]
    required: tuple[str, ...] = ()  # columns that it needs, besides the time and the first signal
    title: str = ".*"  # a pattern for the name of its sheet
    identifies_format: bool = True  # if False, another layout has to identify the file
    date: str = ""  # the column of dates, if `time` holds only the time of day
    # For times in UTC: the column of the wearer's offset, and its unit in seconds.
    wall_offset: tuple[str, float] | None = None
    skipped: str = ""  # columns that repeat what is read, or hold settings
    english: str = ""  # its English header, which names a translated table's columns by position
    # A pattern for the first row, joined by `|`, that confirms a translated table.
    first_row: str = ""
    # Maps a row's `label` to the signal that its `value` holds.
    measure: Callable[[str], str] | None = None

    def match(self, page: Page) -> Page | None:
        """Return the page with English column names if it has this layout, and otherwise None."""
        needed = (
            self.time,
            *self.required,
            *([] if self.measure else [c.name for c in self.columns[:1]]),
        )
        if all(find(page.names, name) for name in needed):
            return page if re.fullmatch(self.title, simplify(page.title)) else None
        english = self.english.split(",")
        same_width = all(page.names[: len(english)]) and sum(map(bool, page.names)) == len(english)
        if self.english and page.below and same_width:
            fits = re.match(self.first_row, "|".join(page.below[0]), re.IGNORECASE)
            return page.in_english(english) if fits else None
        return None


@dataclass(frozen=True)
class Format:
    """Describes a file format as the layouts that its tables can have."""

    name: str
    layouts: tuple[Layout, ...]  # a table is read by the first one that fits it
    # Finds the file's owner; by default, it is a device's export that holds no name.
    owner: Callable[[Book, Source], Owner] | None = None
    date_order: DateOrder | None = None
    in_sections: bool = False  # whether a file may hold several tables, one below the other
    simulated: bool = False

    def header_in(self, book: Book) -> Page | None:
        """Return the first page that shows the file to be of this format, or None."""
        layouts = [layout for layout in self.layouts if layout.identifies_format]
        pages = (page for pages in book for page in pages)
        return next((page for page in pages if any(one.match(page) for one in layouts)), None)

    def read(self, book: Book, source: Source) -> Part:
        owner = self.owner(book, source) if self.owner else source.nameless_wearer(self.name)
        part = Part(owner, may_lack_readings=True, simulated=self.simulated)
        order = source.data.date_order or self.date_order
        for pages in self._sheets(book):
            for page, layout in product(pages, self.layouts):
                if matched := layout.match(page):
                    _read_table(part, layout, matched.table(), source, order)
                    break
            else:
                part.unread += unread_sheet(pages)
        return part

    def _sheets(self, book: Book) -> Iterator[list[Page]]:
        """Yield the pages of each table in the file, which is a sheet or a section of one."""
        for pages in book:
            first = next((page for page in pages if sum(map(bool, page.names)) > 2), None)
            if self.in_sections and first:
                yield from ([section] for section in sections_of(first))
            else:
                yield pages


def _read_table(
    part: Part, layout: Layout, table: TextTable, source: Source, order: DateOrder | None
) -> None:
    """Add each of the layout's signals that the table has."""
    table.skip(layout.skipped)
    if not layout.columns:
        part.tally.count("ignored", "other", "a table that holds no readings or doses", len(table))
        return

    if layout.measure:
        table, warnings = spread_values(
            table, "value", measures_of(table.cells("label"), layout.measure)
        )
        part.tally.warnings += warnings

    def times(name: str) -> Events:
        cells, main = table.cells(name), name == layout.time
        cells = with_clock(table.cells(layout.date), cells) if main and layout.date else cells
        stamps = parse_times(cells, order, required=main)
        if layout.wall_offset:
            return in_utc(stamps, table.numbers(layout.wall_offset[0]) * layout.wall_offset[1])
        return stamps

    stamps = times(layout.time)
    for column in layout.columns:
        if table.find(column.name):
            _read_column(part, column, table, stamps, times, source)


def _read_column(
    part: Part,
    column: Column,
    table: TextTable,
    stamps: Events,
    times: Callable[[str], Events],
    source: Source,
) -> None:
    """Add one signal. `stamps` are the rows' times, and `times` parses another time column."""
    if column.signal in ("glucose", "finger_stick"):
        cells, units = table.cells(column.name), table.cells(column.unit).unique().to_pylist()
        label = " ".join([table.find(column.name), *units])
        meter = has_word(table.cells(column.kind), _BY_A_METER) | (column.signal == "finger_stick")
        part.add("finger_stick", stamps[meter], parse_meter(cells.filter(meter), label))
        cells = cells.filter(~meter)
        part.add("glucose", parse_glucose(stamps[~meter], cells, label, source.data.unit))
        part.may_lack_readings &= bool(is_blank(cells).all())
        return
    events = stamps.copy()
    if table.find(column.time):
        own = times(column.time)
        events = np.where(np.isnan(own["time"]), events, own)
    read_elsewhere = np.nan_to_num(column.subtract(table, part.tally)) if column.subtract else 0
    values = (table.numbers(column.name) - read_elsewhere).round(6) * column.factor
    events["value"] = zero_as_blank(values) if column.signal in _DOSES else values
    if column.warning and (values > 0).any():
        part.tally.warnings.append(column.warning)
    if column.per_minute and len(events) > 1:
        step = np.nanmedian(np.diff(np.unique(events["time"])))
        events["value"] *= step / MINUTE
        events = delayed(events, step)
    if table.find(column.entered):
        part.add(column.signal, part.at_entry_time(events, times(column.entered)["time"]))
    elif column.kind:
        part.add_doses(events, events["value"], *noted_kinds([table.cells(column.kind)]))
    else:
        part.add(column.signal, events, duration=_durations(column, table, events, times))


def _durations(
    column: Column, table: TextTable, events: Events, times: Callable[[str], Events]
) -> Floats:
    """Return each event's seconds: up to its end time, or else its stated or default duration."""
    seconds = np.full(len(table), column.default_seconds)
    if column.duration:
        seconds = table.numbers(column.duration[0]) * column.duration[1]
    if table.find(column.end):
        to_the_end = times(column.end)["time"] - events["time"]
        seconds = np.where(np.isnan(to_the_end), seconds, to_the_end)
    return seconds
