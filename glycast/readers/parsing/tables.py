"""Delimited text, workbooks and Parquet as rows, and rows as a table of text columns."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice, zip_longest
from typing import Any, Self

import pyarrow as pa
import pyarrow.csv

from glycast.errors import GlycastError
from glycast.readers.events import Floats
from glycast.readers.parsing import limits
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import parse_numbers

Row = Sequence[str]

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_A_HEADER = 100
_ROWS_OF_A_WORKSHEET = 2**20
_LONGEST_HEADER = 20_000
_CELLS_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Table:
    """Columns of text. They are found by a regular expression for the whole simplified name."""

    names: list[str]
    columns: list[pa.Array]
    overlong_row: int | None = None  # the first data row with more cells than the header

    @classmethod
    def from_rows(cls, names: list[str], rows: Iterable[Row]) -> Self:
        _check_size(0, len(names))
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
            _check_size(count, len(names))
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
        name = self.find(pattern)
        return self.columns[self.names.index(name)] if name else pa.repeat("", len(self))

    def numbers(self, pattern: str) -> Floats:
        return parse_numbers(self.cells(pattern))

    def name_at(self, place: int) -> str:
        return self.names[place] if 0 <= place < len(self.names) else ""

    def where(self, mask: Any) -> Self:
        return type(self)(self.names, [column.filter(mask) for column in self.columns])


@dataclass(frozen=True)
class Sheet:
    """The top of a file, in which to look for a header, and a way to read on from any row."""

    top: list[Row]
    rows_after: Callable[[int], Iterator[Row]]
    title: str = ""
    # A quicker way to the same cells, which gives None where the rows are at all irregular.
    columns_after: Callable[[int], list[pa.Array] | None] = lambda header: None


@dataclass(frozen=True)
class Page:
    """A sheet whose header has been found. The body is parsed only on demand."""

    names: list[str]
    preamble: list[Row]
    rows: Callable[[], Iterator[Row]]
    table: Callable[[], Table]
    title: str = ""


def find(names: Iterable[str], pattern: str) -> str:
    """The first name that `pattern` matches in full, or an empty string."""
    return next((name for name in names if name and re.fullmatch(pattern, name)), "")


def _check_size(rows: int, columns: int) -> None:
    limits.check_limit("rows", rows, limits.TABLE_ROWS)
    limits.check_limit("columns", columns, limits.TABLE_COLUMNS)
    limits.check_limit("cells", rows * columns, limits.TABLE_CELLS)


def pages_of(sheet: Sheet) -> list[Page]:
    """A page for each row that could be the header."""

    def page_at(header: int) -> Page:
        names = [simplify(cell) for cell in sheet.top[header]]

        def table() -> Table:
            _check_size(0, len(names))
            if columns := sheet.columns_after(header):
                _check_size(len(columns[0]), len(names))
                return Table(names, columns)
            return Table.from_rows(names, sheet.rows_after(header))

        preamble = [row for row in sheet.top[:header] if any(row)]
        return Page(names, preamble, lambda: sheet.rows_after(header), table, sheet.title)

    worded = re.compile(r"\W*[^\W\d]")
    return [page_at(n) for n, row in enumerate(sheet.top) if any(map(worded.match, row))]


def text_sheet(text: str) -> Sheet:
    """Each line on top is split by its own delimiter; the header's one holds for the body."""
    top, delimiters, ends = [], [], []
    for line in islice(re.finditer(r"[^\n]+", text), _ROWS_SEARCHED_FOR_A_HEADER):
        start = line.group()[:_LONGEST_HEADER]
        splits = {sign: next(csv.reader([start], delimiter=sign)) for sign in _DELIMITERS}
        delimiters.append(max(splits, key=lambda sign: len(splits[sign])))
        top.append(splits[delimiters[-1]])
        ends.append(line.end())

    def rows_after(header: int) -> Iterator[Row]:
        body = io.TextIOWrapper(io.BytesIO(text[ends[header] :].encode()), "utf-8")
        reader = csv.reader(body, delimiter=delimiters[header], skipinitialspace=True)
        line = above = text.count("\n", 0, ends[header])
        try:
            for row in reader:
                if above + reader.line_num > line + 1:
                    _check_quotes(row, delimiters[header], len(top[header]))
                line = above + reader.line_num
                yield row
        except csv.Error:
            raise GlycastError(
                f"line {line + 1}: a quotation mark is not closed, or a cell is far too long"
            ) from None

    def columns_after(header: int) -> list[pa.Array] | None:
        body, names = text[ends[header] :].strip("\n"), list(map(str, range(len(top[header]))))
        sign = delimiters[header]
        if f"{sign} " in body or f"\n{sign * (len(names) - 1)}\n" in f"\n{body}\n":
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(body.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=sign),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != body.count("\n") + 1:
            return None
        return [column.combine_chunks() for column in table.columns]

    return Sheet(list(top), rows_after, columns_after=columns_after)


def _check_quotes(row: Row, delimiter: str, width: int) -> None:
    """A note may span lines, but a cell that holds whole rows comes from a stray quote."""
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    if any(
        line.count(delimiter) >= width - 1 and re.search(r"\d:\d\d", line) for line in later_lines
    ):
        raise csv.Error


def workbook_sheets(content: bytes) -> list[Sheet]:
    from openpyxl import load_workbook

    def sheet_of(worksheet: Any) -> Sheet:
        def rows_after(header: int) -> Iterator[Row]:
            rows = worksheet.iter_rows(min_row=header + 2, values_only=True)
            return (
                [as_text(cell) for cell in row[: limits.TABLE_COLUMNS + 1]]
                for row in islice(rows, _ROWS_OF_A_WORKSHEET)
            )

        # A workbook's own note of its size is often wrong.
        worksheet.reset_dimensions()
        top = list(islice(rows_after(-1), _ROWS_SEARCHED_FOR_A_HEADER))
        return Sheet(top, rows_after, worksheet.title)

    workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    return [sheet_of(worksheet) for worksheet in workbook.worksheets]


def parquet_page(content: bytes) -> Page:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    _check_size(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    size = sum(group.total_byte_size for group in groups)
    limits.check_limit("unpacked bytes", size, limits.FILE_BYTES)
    flat = [
        field.name
        for field in file.schema_arrow
        if not pa.types.is_nested(field.type) and not pa.types.is_binary(field.type)
    ]
    names = [simplify(name) for name in flat]

    def table() -> Table:
        columns = file.read(flat).columns
        return Table(names, [c.cast(pa.string()).fill_null("").combine_chunks() for c in columns])

    def rows() -> Iterator[Row]:
        return zip(*(column.to_pylist() for column in table().columns), strict=True)

    return Page(names, [], rows, table)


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
