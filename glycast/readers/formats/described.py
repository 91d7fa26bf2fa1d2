"""The one reader of formats that differ only in their names. `catalogue` describes them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from glycast.readers.events import MINUTE, Events, Floats, Tally, delayed
from glycast.readers.formats.measures import measures_of, spread_values
from glycast.readers.parsing.dates import in_utc, parse_times, with_clock
from glycast.readers.parsing.sheets import sections_of
from glycast.readers.parsing.tables import Book, Page, Table, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.unread import unread_sheet
from glycast.readers.parsing.values import (
    is_blank,
    nonzero,
    noted_kinds,
    parse_glucose,
    parse_meter,
    says,
)
from glycast.readers.parsing.words import ANY
from glycast.readers.parts import Part
from glycast.readers.people.places import Owner
from glycast.readers.source import Source
from glycast.settings import DateOrder

_DOSES = ("bolus", "long_insulin", "carbs")
_BY_A_METER = f"m?bg|{ANY.meter}"

# Every name below is a pattern for a whole simplified name; see `tables.Table`.


@dataclass(frozen=True)
class Column:
    """Where a table holds one signal."""

    signal: str
    name: str
    factor: float = 1  # to the signal's unit
    per_minute: bool = False  # a mean over the step that starts at the row
    unit: str = ""  # the column that names the unit of glucose, where the header does not
    less: Callable[[Table, Tally], Floats] | None = None  # a share of it that is read apart
    kind: str = ""  # a column that may give a reading to a meter, or a dose to a slow insulin
    time: str = ""  # the column of its own times, where it is filled
    end: str = ""  # the column of the times at which it ends
    lasts: tuple[str, float] | None = None  # a column of durations, and its unit in seconds
    holds: float = np.nan  # seconds, where the table says neither
    entered: str = ""  # the column of the times at which it was typed in
    warning: str = ""  # for anyone who has a value in it


@dataclass(frozen=True)
class Layout:
    """One kind of table."""

    time: str
    columns: tuple[Column, ...]
    marks: tuple[str, ...] = ()  # more columns that it must have, beside its first signal's
    title: str = ".*"  # of its sheet
    telling: bool = True  # it shows the format, and is not just read along with one that does
    date: str = ""  # where the date and the clock are apart
    wall_offset: tuple[str, float] | None = None  # for times in UTC: a column, and its unit
    skipped: str = ""  # columns that repeat what is read, or hold settings
    english: str = ""  # its header, by which a translated one is named column by column
    first_row: str = ""  # what shows a translated table of that width to be this one
    measure: Callable[[str], str] | None = None  # the signal of a `value`, by its row's `label`

    def take(self, page: Page) -> Page | None:
        """The page in English, if it has this layout."""
        needed = (
            self.time,
            *self.marks,
            *([] if self.measure else [c.name for c in self.columns[:1]]),
        )
        if all(find(page.names, name) for name in needed):
            return page if re.fullmatch(self.title, simplify(page.title)) else None
        english = self.english.split(",")
        as_wide = all(page.names[: len(english)]) and sum(map(bool, page.names)) == len(english)
        if self.english and page.below and as_wide:
            fits = re.match(self.first_row, "|".join(page.below[0]), re.IGNORECASE)
            return page.in_english(english) if fits else None
        return None


@dataclass(frozen=True)
class Format:
    name: str
    layouts: tuple[Layout, ...]  # the first that fits a table reads it
    owner: Callable[[Book, Source], Owner] | None = None  # by default a device's, with no name
    date_order: DateOrder | None = None
    in_sections: bool = False  # a file may hold several tables, one below the other
    simulated: bool = False

    def header_in(self, book: Book) -> Page | None:
        """The first page that shows the book to be of this format."""
        telling = [layout for layout in self.layouts if layout.telling]
        pages = (page for pages in book for page in pages)
        return next((page for page in pages if any(one.take(page) for one in telling)), None)

    def read(self, book: Book, source: Source) -> Part:
        owner = self.owner(book, source) if self.owner else source.nameless_wearer(self.name)
        part = Part(owner, companion=True, simulated=self.simulated)
        order = source.data.date_order or self.date_order
        for pages in self._sheets(book):
            for page, layout in product(pages, self.layouts):
                if taken := layout.take(page):
                    _read_table(part, layout, taken.table(), source, order)
                    break
            else:
                part.unread += unread_sheet(pages)
        return part

    def _sheets(self, book: Book) -> Iterator[list[Page]]:
        for pages in book:
            first = next((page for page in pages if sum(map(bool, page.names)) > 2), None)
            if self.in_sections and first:
                yield from ([section] for section in sections_of(first))
            else:
                yield pages


def _read_table(
    part: Part, layout: Layout, table: Table, source: Source, order: DateOrder | None
) -> None:
    table.skip(layout.skipped)
    if not layout.columns:
        part.tally.count("ignored", "other", "a table that holds no readings or doses", len(table))
        return

    if layout.measure:
        table, doubts = spread_values(
            table, "value", measures_of(table.cells("label"), layout.measure)
        )
        part.tally.warnings += doubts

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
    table: Table,
    stamps: Events,
    times: Callable[[str], Events],
    source: Source,
) -> None:
    if column.signal in ("glucose", "finger_stick"):
        cells, units = table.cells(column.name), table.cells(column.unit).unique().to_pylist()
        label = " ".join([table.find(column.name), *units])
        meter = says(table.cells(column.kind), _BY_A_METER) | (column.signal == "finger_stick")
        part.add("finger_stick", stamps[meter], parse_meter(cells.filter(meter), label))
        cells = cells.filter(~meter)
        part.add("glucose", parse_glucose(stamps[~meter], cells, label, source.data.unit))
        part.companion &= bool(is_blank(cells).all())
        return
    events = stamps.copy()
    if table.find(column.time):
        own = times(column.time)
        events = np.where(np.isnan(own["time"]), events, own)
    apart = np.nan_to_num(column.less(table, part.tally)) if column.less else 0
    values = (table.numbers(column.name) - apart).round(6) * column.factor
    events["value"] = nonzero(values) if column.signal in _DOSES else values
    if column.warning and (values > 0).any():
        part.tally.warnings.append(column.warning)
    if column.per_minute and len(events) > 1:
        step = np.nanmedian(np.diff(np.unique(events["time"])))
        events["value"] *= step / MINUTE
        events = delayed(events, step)
    if table.find(column.entered):
        part.add(column.signal, part.when_entered(events, times(column.entered)["time"]))
    elif column.kind:
        part.add_doses(events, events["value"], *noted_kinds([table.cells(column.kind)]))
    else:
        part.add(column.signal, events, duration=_durations(column, table, events, times))


def _durations(
    column: Column, table: Table, events: Events, times: Callable[[str], Events]
) -> Floats:
    """To the end, or else as long as stated."""
    seconds = np.full(len(table), column.holds)
    if column.lasts:
        seconds = table.numbers(column.lasts[0]) * column.lasts[1]
    if table.find(column.end):
        to_the_end = times(column.end)["time"] - events["time"]
        seconds = np.where(np.isnan(to_the_end), seconds, to_the_end)
    return seconds
