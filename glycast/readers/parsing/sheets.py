"""Reads delimited text, workbooks and Parquet as rows, and finds the possible headers."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.csv

from glycast.errors import GlycastError
from glycast.readers.parsing import limits
from glycast.readers.parsing.tables import UNNAMED_TIME, Page, Row, TextTable, as_text, check_size
from glycast.readers.parsing.text import simplify

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_A_HEADER = 100
_ROWS_OF_A_WORKSHEET = 2**20
_LONGEST_HEADER = 20_000
_STARTS_WITH_A_LETTER = re.compile(r"\W*[^\W\d]")
# What pandas and R call a column that was written without a name.
_NO_NAME = re.compile(r"|unnamed \d+|index|x|v?1")
_DATE_AND_CLOCK = re.compile(r"\w+[-/. ]+\w+[-/., ]+\d+[ T,]+\d+:\d\d")
_TIMESTAMP = re.compile(r"\d+[-/.]\d+[-/.]\d+[ T]\d+:")


@dataclass(frozen=True)
class Sheet:
    """A text file or a worksheet whose header has not been found yet."""

    top: list[Row]  # the first rows, in which to look for the header
    rows_after: Callable[[int], Iterator[Row]]  # yields the rows below the row with this index
    title: str = ""
    # A faster way to get the same cells, as columns. It returns None if the rows are irregular.
    columns_after: Callable[[int], list[pa.Array] | None] = lambda header: None


def pages_of(sheet: Sheet) -> list[Page]:
    """Return a page for each row that could be the header: it has a word and no timestamp."""

    def page_at(header: int) -> Page:
        names = [simplify(cell) for cell in sheet.top[header]]
        first_row = next(filter(any, sheet.top[header + 1 :]), ())
        # A worksheet's row stops at its last filled cell, so a last column without a name is
        # missing.
        padded = [*names, ""] if sheet.title else names
        for place, (name, cell) in enumerate(zip(padded, first_row, strict=False)):
            if _NO_NAME.fullmatch(name) and _DATE_AND_CLOCK.match(cell.strip()):
                names[place : place + 1] = [UNNAMED_TIME]
                break

        def table() -> TextTable:
            check_size(0, len(names))
            if columns := sheet.columns_after(header):
                check_size(len(columns[0]), len(names))
                return TextTable(names, columns)
            return TextTable.from_rows(names, sheet.rows_after(header))

        preamble = [row for row in sheet.top[:header] if any(row)]
        rows, below = partial(sheet.rows_after, header), sheet.top[header + 1 :]
        return Page(names, preamble, rows, table, sheet.title, below)

    return [
        page_at(number)
        for number, row in enumerate(sheet.top)
        if any(map(_STARTS_WITH_A_LETTER.match, row)) and not any(map(_TIMESTAMP.match, row))
    ]


def text_sheet(text: str) -> Sheet:
    """Return delimited text as a sheet.

    Each of the first lines is split by the delimiter that gives it the most cells. The rows below a
    header are split by the header's delimiter.
    """
    top, delimiters, ends = [], [], []
    for line in islice(re.finditer(r"[^\n]+", text), _ROWS_SEARCHED_FOR_A_HEADER):
        start = line.group()[:_LONGEST_HEADER]
        splits = {
            delimiter: next(csv.reader([start], delimiter=delimiter)) for delimiter in _DELIMITERS
        }
        delimiters.append(max(splits, key=lambda delimiter: len(splits[delimiter])))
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
        """Parse the body with Arrow, or return None if it might differ from `rows_after`."""
        body, names = text[ends[header] :].strip("\n"), list(map(str, range(len(top[header]))))
        delimiter = delimiters[header]
        if f"{delimiter} " in body or f"\n{delimiter * (len(names) - 1)}\n" in f"\n{body}\n":
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(body.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=delimiter),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != body.count("\n") + 1:
            return None
        return [column.combine_chunks() for column in table.columns]

    return Sheet(list(top), rows_after, columns_after=columns_after)


def _check_quotes(row: Row, delimiter: str, width: int) -> None:
    """Raise if a quoted cell has swallowed whole rows, as a stray quotation mark makes it.

    A note that spans several lines is allowed.
    """
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    if any(
        line.count(delimiter) >= width - 1 and re.search(r"\d:\d\d", line) for line in later_lines
    ):
        raise csv.Error


def workbook_sheets(content: bytes) -> list[Sheet]:
    """Return the sheets of an `.xlsx` file."""
    from openpyxl import load_workbook

    def sheet_of(worksheet: Any) -> Sheet:
        def rows_after(header: int) -> Iterator[Row]:
            rows = worksheet.iter_rows(min_row=header + 2, values_only=True)
            return (
                [as_text(cell) for cell in row[: limits.TABLE_COLUMNS + 1]]
                for row in islice(rows, _ROWS_OF_A_WORKSHEET)
            )

        # The size that a workbook states for a sheet is often wrong.
        worksheet.reset_dimensions()
        top = list(islice(rows_after(-1), _ROWS_SEARCHED_FOR_A_HEADER))
        return Sheet(top, rows_after, worksheet.title)

    workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    return [sheet_of(worksheet) for worksheet in workbook.worksheets]


def old_workbook_sheets(content: bytes) -> list[Sheet]:
    """Return the sheets of an `.xls` file. A file that only shares its container has none."""
    import xlrd

    def text_of(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = as_text(xlrd.xldate_as_datetime(cell.value, workbook.datemode))
            return moment if cell.value >= 1 else moment.partition(" ")[2]
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return f"{cell.value:.15g}"
        return "#error" if cell.ctype == xlrd.XL_CELL_ERROR else as_text(cell.value)

    def sheet_of(worksheet: Any) -> Sheet:
        rows: list[Row] = [list(map(text_of, row)) for row in worksheet.get_rows()]
        top = rows[:_ROWS_SEARCHED_FOR_A_HEADER]
        return Sheet(top, lambda header: iter(rows[header + 1 :]), worksheet.name)

    try:
        workbook = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError):
        return []
    return [sheet_of(worksheet) for worksheet in workbook.sheets()]


def parquet_page(content: bytes) -> Page:
    """Return a Parquet file as a page, without its nested and binary columns."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    check_size(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    size = sum(group.total_byte_size for group in groups)
    limits.check_limit("unpacked bytes", size, limits.FILE_BYTES)
    flat = [
        field.name
        for field in file.schema_arrow
        if not pa.types.is_nested(field.type) and not pa.types.is_binary(field.type)
    ]
    names = [simplify(name) for name in flat]

    def table() -> TextTable:
        return TextTable(
            names, [as_cells(column.combine_chunks()) for column in file.read(flat).columns]
        )

    # pandas keeps a frame's `attrs` here.
    attrs = json.loads((file.schema_arrow.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    top = next(file.iter_batches(_ROWS_SEARCHED_FOR_A_HEADER, columns=flat), None)
    below = list(TextTable(names, list(map(as_cells, top.columns))).rows()) if top else []
    simulated = attrs.get("simulated") is True
    return Page(names, [], lambda: table().rows(), table, below=below, simulated=simulated)


def as_cells(column: pa.Array) -> pa.Array:
    """Return a typed column as text. Times keep their UTC offset, and durations are seconds."""
    if pa.types.is_duration(column.type):
        column = column.cast(pa.duration("s"), safe=False).cast(pa.int64())
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("s", column.type.tz), safe=False)
    return column.cast(pa.string()).fill_null("")


def sections_of(page: Page) -> list[Page]:
    """Return a page for each table in a file that has several, one below the other."""
    bodies: list[tuple[list[str], list[Row]]] = [(page.names, [])]
    for row in page.rows():
        cells = [cell.strip() for cell in row if cell.strip()]
        if any(cell[0].isdigit() for cell in cells):
            bodies[-1][1].append(row)
        elif len(cells) > 2 and not cells[0].startswith("#"):
            bodies.append(([simplify(cell) for cell in row], []))
    return [
        replace(page, below=rows[:1]).with_body(TextTable.from_rows(names, rows))
        for names, rows in bodies
    ]
