"""Reads `data.people_table`, which has a row for each person: an id, and then attributes."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from unicodedata import normalize

import pyarrow as pa
import pyarrow.parquet as pq

from glycast.errors import GlycastError, damage_explained
from glycast.readers.attributes.columns import attribute_columns
from glycast.readers.attributes.matching import IdIndex, match_rows
from glycast.readers.attributes.values import Values, short_name
from glycast.readers.messages import DataWarning, listed
from glycast.readers.parsing import limits
from glycast.readers.parsing.sheets import Sheet, old_workbook_sheets, text_sheet, workbook_sheets
from glycast.readers.parsing.tables import Row, as_text, check_size
from glycast.readers.parsing.text import decode, simplify

_ZIP, _PARQUET, _OLD_WORKBOOK = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_NUMBER = "no|nr|num|number"
_ID_WORD = f"id|identifier|code|{_NUMBER}"
_ID_HEADER = re.compile(
    r"((person|patient|subject|subj|participant|proband|user|pt) ?|(study|record) ?(?=\w))?"
    rf"(({_ID_WORD}) ?)*|u?subjid|pid|index level 0"
)
_COHORT = "cohort"


@dataclass(frozen=True)
class PeopleSheet:
    """One sheet's header and the rows below it, as trimmed text."""

    header: list[str]
    rows: list[list[str]]

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.rows]


def read_people_table(
    path: Path, cohorts: Mapping[str, str], id_header: str | None, warnings: list[DataWarning]
) -> dict[str, Values]:
    """Return each attribute's values by person, and add any warnings to `warnings`.

    `cohorts` lists the people to look for, each with their cohort or an empty string. If the table
    has a column named `id_header`, the ids are taken from it.
    """
    index = IdIndex(cohorts)
    tables = [table for sheet in _sheets(path) if (table := _as_table(sheet, index))]
    if not tables:
        raise GlycastError("it needs a header, a column of ids and at least one more column")
    found = [(table, *_id_column(table, index, id_header)) for table in tables]
    table, id_place, count = max(found, key=lambda each: each[2])
    if not count:
        raise GlycastError(
            f"no id in column {id_place + 1} matches a person. The ids are {listed(cohorts)}"
        )
    if (sheets_with_people := sum(matched > 0 for _, _, matched in found)) > 1:
        warnings.append(
            DataWarning(
                f"{sheets_with_people} sheets list people, and only the one with the most is read"
            )
        )
    _check_width(table)
    warnings += _other_id_column_warnings(table, id_place, index)

    skipped, stated = {id_place}, [""] * len(table.rows)
    names = [simplify(short_name(name)) for name in table.header]
    if _COHORT in names and any(cohorts.values()):
        skipped.add(names.index(_COHORT))
        stated = table.column(names.index(_COHORT))
    rows = match_rows(table.column(id_place), stated, table.rows, id_place, index, warnings)
    # A second column of ids, such as a hospital's, identifies a person as a serial number does.
    skipped |= {place for place, name in enumerate(table.header) if _names_an_id(name)}
    columns = {
        place: (_COHORT if names[place] == _COHORT else name, table.column(place))
        for place, name in enumerate(table.header)
        if place not in skipped
    }
    return attribute_columns(columns, rows, warnings)


def _sheets(path: Path) -> Iterator[list[Row]]:
    """Yield the rows of each sheet."""
    if not path.is_file():
        raise GlycastError(f"there is no file {path}")
    limits.check_limit("bytes", path.stat().st_size, limits.FILE_BYTES)
    content = path.read_bytes()
    with damage_explained():
        if content.startswith(_PARQUET):
            yield _parquet_rows(content)
        elif content.startswith(_OLD_WORKBOOK):
            yield from map(_all_rows, old_workbook_sheets(content))
        elif content.startswith(_ZIP):
            _check_workbook(content)
            yield from map(_all_rows, workbook_sheets(content))
        else:
            yield _all_rows(text_sheet(decode(content)))


def _check_workbook(content: bytes) -> None:
    """Refuse a ZIP that is not an `.xlsx` workbook, or that is too large when unpacked."""
    archive = zipfile.ZipFile(BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        raise GlycastError("this kind of file is not read: save it as CSV, .xlsx or Parquet")
    size = sum(member.file_size for member in archive.infolist())
    limits.check_limit("unpacked bytes", size, limits.UNPACKED_BYTES)


def _parquet_rows(content: bytes) -> list[Row]:
    file = pq.ParquetFile(pa.BufferReader(content))
    check_size(file.metadata.num_rows, file.metadata.num_columns)
    table = file.read()
    columns = [list(map(as_text, column.to_pylist())) for column in table.columns]
    return [table.column_names, *zip(*columns, strict=True)]


def _all_rows(sheet: Sheet) -> list[Row]:
    """Return the header and the rows below it. Titles and notes may stand above the header."""
    filled = [[cell for cell in map(_tidy, row) if cell] for row in sheet.top]
    widths = sorted(len(cells) for cells in filled if len(cells) > 1)
    if not widths:
        return []
    usual = widths[len(widths) // 2]
    wide = [number for number, cells in enumerate(filled) if len(cells) >= max(usual - 1, 2)]
    header = next((n for n in wide if any(map(_names_an_id, filled[n]))), wide[0])
    return [sheet.top[header], *sheet.rows_after(header)]


def _as_table(rows: list[Row], index: IdIndex) -> PeopleSheet | None:
    """Return the rows as a table with the first as its header, or None if there is no body."""
    tidied = [cells for row in rows if any(cells := [_tidy(cell) for cell in row])]
    if len(tidied) < 2:
        return None
    width = max(map(len, tidied))
    check_size(len(tidied), width)
    header, *body = (row + [""] * (width - len(row)) for row in tidied)
    if not any(map(_names_an_id, header)) and index.find(header[0]):
        raise GlycastError("its first row describes a person: add a header, such as id,sex,age")
    # Tables that were pasted below each other repeat their header.
    return PeopleSheet(header, [row for row in body if row != header])


def _tidy(cell: str) -> str:
    """Return a cell without extra spaces, or the quotes that make a spreadsheet keep it as text."""
    text = " ".join(re.sub("[\ufeff\u200b\u200e\u200f]", "", normalize("NFC", cell)).split())
    return re.sub(r"""^="(.*)"$|^'(\d+)$""", r"\1\2", text)


def _names_an_id(header: str) -> bool:
    name = simplify(short_name(header))
    return bool(name and _ID_HEADER.fullmatch(name))


def _id_column(table: PeopleSheet, index: IdIndex, id_header: str | None) -> tuple[int, int]:
    """Return the index of the column of ids, and how many of its ids match a person.

    A column of ages or row numbers may match ids too, so the header counts for more than the
    content.
    """
    names = [simplify(name) for name in table.header]
    chosen = [p for p, name in enumerate(names) if name and name == simplify(id_header or "")]
    named_as_ids = [place for place, name in enumerate(table.header) if _names_an_id(name)]
    first = next((p for p, name in enumerate(names) if name not in ("", _COHORT)), 0)

    # A column called `No` more often numbers the rows than the people, so it comes last.
    named_as_ids.sort(key=lambda place: bool(re.fullmatch(f"{_NUMBER}|record .*", names[place])))
    places = chosen or named_as_ids or ([first] if names[0] else [first, 0])
    return max(((p, index.count(table.column(p))) for p in places), key=lambda pair: pair[1])


def _other_id_column_warnings(
    table: PeopleSheet, id_place: int, index: IdIndex
) -> Iterator[DataWarning]:
    """Warn if another column could just as well hold the ids, and would match other people."""
    ids = table.column(id_place)
    for place, name in enumerate(table.header):
        cells = table.column(place)
        could_hold_ids = name and (place < 2 or _names_an_id(name)) and cells != ids
        if could_hold_ids and index.count(cells) >= max(index.count(ids), 2):
            yield DataWarning(
                f"the ids are taken from column {id_place + 1}, though column {place + 1} matches "
                "as many people: if that one holds them, call it `id` and remove the other"
            )


def _check_width(table: PeopleSheet) -> None:
    """Refuse a row with more cells than the header, since an unquoted comma has shifted it."""
    named = max(place for place, name in enumerate(table.header) if name) + 1
    for number, row in enumerate(table.rows, 1):
        if any(row[named:]):
            raise GlycastError(
                f"data row {number} has more cells than the header has names: name each column, "
                "and put quotes round a cell that holds the delimiter"
            )
