"""Defines the tables that readers work on, in which every cell is text.

A file is a `Book` of sheets. Each row of a sheet that could be its header gives a `Page`. A reader
recognises a page by its header, and then parses it into a `TextTable`.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import islice, zip_longest
from typing import Any, Self

import pyarrow as pa

from glycast.readers.events import Floats
from glycast.readers.parsing import limits
from glycast.readers.parsing.objects import Records
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import parse_numbers, unit_named_in
from glycast.readers.parsing.words import GRAMS

Row = Sequence[str]

# When pandas writes Parquet, it gives this name to an index that has none.
UNNAMED_TIME = "index level 0"

_CELLS_AT_A_TIME = 200_000
# The readers use more patterns than the cache of `re` holds.
_compiled = lru_cache(4096)(re.compile)


@dataclass(frozen=True)
class TextTable:
    """A table whose columns hold text.

    Column names are spelt as `text.simplify` spells them. A reader asks for a column with a regular
    expression, which must match the whole name. The table remembers which columns were asked for,
    so that `parsing.unread` can warn of the others.
    """

    names: list[str]
    columns: list[pa.Array]
    overlong_row: int | None = None  # the first data row with more cells than the header, from 1
    # The columns asked for; shared with copies of the table.
    used: set[str] = field(default_factory=set)

    @classmethod
    def from_rows(cls, names: list[str], rows: Iterable[Row]) -> Self:
        """Build a table from rows of cells. Empty rows are left out, and short ones are padded."""
        check_size(0, len(names))
        chunks: list[list[pa.Array]] = [[pa.array([], pa.string())] for _ in names]
        filled, count, overlong = filter(any, rows), 0, None
        while batch := list(islice(filled, _CELLS_AT_A_TIME // len(names))):
            if max(map(len, batch)) > len(names):
                too_long = (
                    n for n, row in enumerate(batch, 1) if "".join(row[len(names) :]).strip()
                )
                overlong = overlong or next((count + n for n in too_long), None)
            # Zipping the header along pads short rows to its width.
            for chunk, cells in zip(chunks, zip_longest(names, *batch, fillvalue=""), strict=False):
                chunk.append(pa.array(cells[1:], pa.string()))
            count += len(batch)
            check_size(count, len(names))
        return cls(names, [pa.concat_arrays(chunk) for chunk in chunks], overlong)

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Any]], *keys: str) -> Self:
        """Build a table from the given keys of JSON objects or of XML attributes."""
        columns = [[as_text(record.get(key)) for record in records] for key in keys]
        return cls(list(map(simplify, keys)), [pa.array(cells, pa.string()) for cells in columns])

    def __len__(self) -> int:
        return len(self.columns[0])

    def find(self, pattern: str) -> str:
        """Return the name of the first matching column, or an empty string."""
        return find(self.names, pattern)

    def cells(self, pattern: str) -> pa.Array:
        """Return the first matching column and mark it as used. If none matches, return blanks."""
        self.used.add(name := self.find(pattern))
        return self.columns[self.names.index(name)] if name else pa.repeat("", len(self))

    def numbers(self, pattern: str) -> Floats:
        """Return a column as numbers: NaN for a blank cell, and infinity for other text."""
        return parse_numbers(self.cells(pattern))

    def skip(self, pattern: str) -> None:
        """Mark the matching columns as deliberately unread, so that they raise no warning."""
        self.used.update(name for name in self.names if re.fullmatch(pattern, name))

    def name_at(self, place: int) -> str:
        """Return the name of the column with this index, or an empty string if there is none."""
        return self.names[place] if 0 <= place < len(self.names) else ""

    def rows(self) -> Iterator[Row]:
        return zip(*(column.to_pylist() for column in self.columns), strict=True)

    def take(self, rows: Any) -> Self:
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def where(self, mask: Any) -> Self:
        return replace(self, columns=[column.filter(mask) for column in self.columns])


@dataclass(frozen=True)
class Page:
    """A sheet, with one of its rows taken as the header. The body is parsed only on demand."""

    names: list[str]  # the header, simplified
    preamble: list[Row]  # the rows above the header
    rows: Callable[[], Iterator[Row]]
    parse: Callable[[], TextTable]
    title: str = ""  # the worksheet's name
    below: list[Row] = field(default_factory=list)  # the first rows of the body
    simulated: bool = False
    # The tables that `table` has returned, to be searched for unread columns.
    opened: list[TextTable] = field(default_factory=list)

    def table(self) -> TextTable:
        """Parse the body. Unlike with `parse`, any columns left unread will raise a warning."""
        self.opened.append(self.parse())
        return self.opened[-1]

    def with_body(self, table: TextTable) -> Self:
        return replace(self, names=table.names, rows=table.rows, parse=lambda: table)

    def in_english(self, english: Sequence[str]) -> Self:
        """Return the page of a translated export, with English column names given by position.

        Each column keeps its unit of glucose or of grams. An empty English name leaves it unnamed.
        """
        names = [
            simplify(f"{name} {unit_named_in(own) or ('g' if re.search(GRAMS, own) else '')}")
            for name, own in zip(english, self.names, strict=False)
        ]
        names = [name if given else "" for name, given in zip(names, english, strict=True)]
        return self.with_names(names + self.names[len(english) :])

    def with_names(self, names: list[str]) -> Self:
        return replace(self, names=names, parse=lambda: replace(self.parse(), names=names))

    def records(self, keys: Iterable[str], synonyms: Mapping[str, str]) -> Records:
        """Return the rows as JSON objects, without their blank cells.

        A column's key is its entry in `synonyms`, or else the one of `keys` that has the same
        letters, or else its own name.
        """
        key_by_letters = {simplify(key).replace(" ", ""): key for key in keys}
        names = [synonyms.get(n) or key_by_letters.get(n.replace(" ", ""), n) for n in self.names]
        rows = (zip(names, row, strict=False) for row in self.rows() if any(row))
        return [{name: cell for name, cell in row if cell} for row in rows]


# A whole file: for each sheet, the pages that it could be read as.
Book = list[list[Page]]


def find(names: Sequence[str], pattern: str) -> str:
    """Return the first name that `pattern` matches in full, or an empty string.

    If none matches as it is, the names are tried again without their spaces.
    """
    fits = _compiled(pattern).fullmatch
    without_spaces = (name for name in names if " " in name and fits(name.replace(" ", "")))
    return next((name for name in names if name and fits(name)), "") or next(without_spaces, "")


def check_size(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    limits.check_limit("rows", rows, limits.TABLE_ROWS)
    limits.check_limit("columns", columns, limits.TABLE_COLUMNS)
    limits.check_limit("cells", rows * columns, limits.TABLE_CELLS)


def as_text(cell: object) -> str:
    """Return the value of a workbook's cell or of a JSON field as text."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, datetime):
        # A spreadsheet stores 10:05:00 as a fraction of a day, which may come back as 10:04:59.999.
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, dict) and len(cell) == 1 and next(iter(cell)).startswith("$"):
        # A database dump wraps values, as in {"$numberLong": "1"}.
        return as_text(*cell.values())
    return "" if cell is None else str(cell)
