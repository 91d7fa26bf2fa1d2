"""Rows as a table of text columns, which notes the columns that a reader asks for."""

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

# pandas gives this name in Parquet to an index that has none.
UNNAMED_TIME = "index level 0"

_CELLS_AT_A_TIME = 200_000
# The readers have more patterns than `re` keeps.
_compiled = lru_cache(4096)(re.compile)


@dataclass(frozen=True)
class Table:
    """Columns of text. They are found by a regular expression for the whole simplified name."""

    names: list[str]
    columns: list[pa.Array]
    overlong_row: int | None = None  # the first data row with more cells than the header
    used: set[str] = field(default_factory=set)  # shared with the tables that `where` makes

    @classmethod
    def from_rows(cls, names: list[str], rows: Iterable[Row]) -> Self:
        check_size(0, len(names))
        chunks: list[list[pa.Array]] = [[pa.array([], pa.string())] for _ in names]
        filled, count, overlong = filter(any, rows), 0, None
        while batch := list(islice(filled, _CELLS_AT_A_TIME // len(names))):
            if max(map(len, batch)) > len(names):
                spills = (n for n, row in enumerate(batch, 1) if "".join(row[len(names) :]).strip())
                overlong = overlong or next((count + n for n in spills), None)
            # The header pads short rows to its own width.
            for chunk, cells in zip(chunks, zip_longest(names, *batch, fillvalue=""), strict=False):
                chunk.append(pa.array(cells[1:], pa.string()))
            count += len(batch)
            check_size(count, len(names))
        return cls(names, [pa.concat_arrays(chunk) for chunk in chunks], overlong)

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Any]], *keys: str) -> Self:
        """The given keys of JSON objects or XML attributes."""
        columns = [[as_text(record.get(key)) for record in records] for key in keys]
        return cls(list(map(simplify, keys)), [pa.array(cells, pa.string()) for cells in columns])

    def __len__(self) -> int:
        return len(self.columns[0])

    def find(self, pattern: str) -> str:
        return find(self.names, pattern)

    def cells(self, pattern: str) -> pa.Array:
        """The first matching column, or blanks."""
        self.used.add(name := self.find(pattern))
        return self.columns[self.names.index(name)] if name else pa.repeat("", len(self))

    def numbers(self, pattern: str) -> Floats:
        return parse_numbers(self.cells(pattern))

    def skip(self, pattern: str) -> None:
        """Mark columns that repeat what is read from others, so that they raise no warning."""
        self.used.update(name for name in self.names if re.fullmatch(pattern, name))

    def name_at(self, place: int) -> str:
        return self.names[place] if 0 <= place < len(self.names) else ""

    def rows(self) -> Iterator[Row]:
        return zip(*(column.to_pylist() for column in self.columns), strict=True)

    def take(self, rows: Any) -> Self:
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def where(self, mask: Any) -> Self:
        return replace(self, columns=[column.filter(mask) for column in self.columns])


@dataclass(frozen=True)
class Page:
    """A sheet whose header has been found. The body is parsed only on demand."""

    names: list[str]
    preamble: list[Row]
    rows: Callable[[], Iterator[Row]]
    parse: Callable[[], Table]
    title: str = ""
    below: list[Row] = field(default_factory=list)  # the first rows of the body
    simulated: bool = False
    opened: list[Table] = field(default_factory=list)  # to be searched for unread columns

    def table(self) -> Table:
        self.opened.append(self.parse())
        return self.opened[-1]

    def with_body(self, table: Table) -> Self:
        return replace(self, names=table.names, rows=table.rows, parse=lambda: table)

    def in_english(self, english: Sequence[str]) -> Self:
        """The page of a translated export, with its columns named by their places.

        Each keeps any unit of glucose or of weight. One without an English name has none.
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
        """Rows as JSON objects. A column takes the key that has its letters, if there is one."""
        spelt = {simplify(key).replace(" ", ""): key for key in keys}
        names = [synonyms.get(n) or spelt.get(n.replace(" ", ""), n) for n in self.names]
        rows = (zip(names, row, strict=False) for row in self.rows() if any(row))
        return [{name: cell for name, cell in row if cell} for row in rows]


# The pages of each sheet of a file.
Book = list[list[Page]]


def find(names: Sequence[str], pattern: str) -> str:
    """The first name that `pattern` matches in full, as it is or else without its spaces."""
    fits = _compiled(pattern).fullmatch
    closed_up = (name for name in names if " " in name and fits(name.replace(" ", "")))
    return next((name for name in names if name and fits(name)), "") or next(closed_up, "")


def check_size(rows: int, columns: int) -> None:
    limits.check_limit("rows", rows, limits.TABLE_ROWS)
    limits.check_limit("columns", columns, limits.TABLE_COLUMNS)
    limits.check_limit("cells", rows * columns, limits.TABLE_CELLS)


def as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, datetime):
        # A spreadsheet stores 10:05:00 as a fraction of a day, which may come back as 10:04:59.999.
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, dict) and len(cell) == 1 and next(iter(cell)).startswith("$"):
        # A database dump wraps values, as in {"$numberLong": "1"}.
        return as_text(*cell.values())
    return "" if cell is None else str(cell)
