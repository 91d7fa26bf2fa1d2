"""Reads a table of outside answers, as R, a spreadsheet or pandas may have saved it."""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError, warn
from glycast.forecasts import CHANCES, QUANTILES
from glycast.readers.parsing import limits
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.sheets import pages_of, parquet_page, text_sheet, workbook_sheets
from glycast.readers.parsing.tables import TextTable, check_size
from glycast.readers.parsing.text import decode, simplify
from glycast.readers.parsing.values import is_blank, parse_numbers, unit_named_in
from glycast.settings import MG_DL_PER_MMOL_L, DateOrder, Unit
from glycast.timeline.series import Floats, Slots

_KEYS = ("person", "origin", "step")
_GLUCOSE = ("forecast", *QUANTILES)
_UNIT = r"( ?(in )?(mg ?(per )?dl|mmol( ?(per )?l)?))?"
_MOST_MMOL_L = 35  # a median above this cannot be in mmol/L
_COMPRESSED = (".gz", ".zip", ".bz2", ".xz", ".zst")
_RESEMBLES_AN_ANSWER_COLUMN = r"(q|p|quantile) ?\d.*|(forecast|p low|p high|p any) .*"


@dataclass(frozen=True)
class AnswerSheet:
    """A table of answers that has been read and checked. Each array has one entry per row."""

    people: pd.Categorical
    origins: list[Floats]  # in seconds since 1970; one array for each way to read the times
    steps: Slots
    values: dict[str, np.ndarray]  # by the column names of a forecast file; glucose is in mg/dL
    rows: Slots  # the data row's number, from 1


def read_sheet(source: Path | pd.DataFrame, unit: Unit | None) -> AnswerSheet:
    """Read answers from a file or a DataFrame. `unit` is for a table that does not name its own."""
    table = _from_frame(source) if isinstance(source, pd.DataFrame) else _from_file(source)
    answer = (
        "label"
        if table.find("label") and not table.find(_header_pattern("forecast"))
        else "forecast"
    )
    if lacking := [name for name in (*_KEYS, answer) if not table.find(_header_pattern(name))]:
        raise GlycastError(
            f"there is no column {', '.join(lacking)}: answers need person, origin, step and "
            "forecast"
        )
    if table.overlong_row:
        raise GlycastError(
            f"data row {table.overlong_row} has more cells than the header. With decimal commas, "
            "separate the cells by semicolons"
        )
    if not len(table):
        raise GlycastError("there are no rows under the header")
    steps = _numbers(table, "step")
    _refuse_rows(np.isnan(steps) | (steps % 1 != 0), "step is not a whole number")
    values = _labels(table) if answer == "label" else _values(table, unit)

    # A user who answers only the last step often leaves the other steps' rows in, but blank. Drop
    # those rows.
    blank = is_blank(table.cells(_header_pattern(answer)))
    kept = ~blank if np.array_equal(blank, steps != steps.max()) else np.ones(len(table), bool)
    for name in values:
        _refuse_rows(is_blank(table.cells(_header_pattern(name))) & kept, f"{name} is empty")
    people = pc.utf8_trim_whitespace(table.cells("person")).dictionary_encode().to_pandas().array
    return AnswerSheet(
        people[kept],
        [seconds[kept] for seconds in _origin_interpretations(table.cells("origin"))],
        steps[kept].astype(np.int64),
        {name: column[kept] for name, column in values.items()},
        np.flatnonzero(kept) + 1,
    )


def _from_file(path: Path) -> TextTable:
    """Read a Parquet, Excel or text file. Of several tables, take the one most like answers."""
    if path.suffix.lower() in _COMPRESSED:
        raise GlycastError("the file is compressed: unpack it first")
    limits.check_limit("bytes", path.stat().st_size, limits.FILE_BYTES)
    content = path.read_bytes()
    if content.startswith(b"PAR1"):
        return parquet_page(content).table()
    if content.startswith(b"PK"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        size = sum(member.file_size for member in members)
        limits.check_limit("unpacked bytes", size, limits.UNPACKED_BYTES)
        sheets = workbook_sheets(content)
    else:
        sheets = [text_sheet(decode(content))]
    pages = [page for sheet in sheets for page in pages_of(sheet)]
    if not pages:
        raise GlycastError("the file holds no table with a header")
    return max(pages, key=lambda page: len({*_KEYS} & {*page.names})).table()


def _from_frame(frame: pd.DataFrame) -> TextTable:
    """Convert a DataFrame to a table of text, so that it is checked exactly as a file is.

    No precision is lost, since a float's text holds all its digits.
    """
    check_size(*frame.shape)
    if any(name and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    columns = [pa.array(cells.astype("str").fillna(""), pa.string()) for _, cells in frame.items()]
    whole = [c.combine_chunks() if isinstance(c, pa.ChunkedArray) else c for c in columns]
    return TextTable([simplify(str(name)) for name in frame.columns], whole)


def _header_pattern(column: str) -> str:
    """Return the regular expression for a column's header. A glucose column may add its unit."""
    return simplify(column) + (_UNIT if column in _GLUCOSE else "")


def _labels(table: TextTable) -> dict[str, np.ndarray]:
    return {"label": pc.utf8_trim_whitespace(table.cells("label")).to_numpy(False).astype(str)}


def _values(table: TextTable, unit: Unit | None) -> dict[str, np.ndarray]:
    """Return the forecasts, and any quantiles and chances, with glucose converted to mg/dL."""
    known = {name: table.find(_header_pattern(name)) for name in (*_GLUCOSE, *CHANCES)}
    for place, name in enumerate(table.names):
        if name in known.values() and name in table.names[:place]:
            raise GlycastError(f"two columns are called {name!r}: keep one")
        if name not in known.values() and re.fullmatch(_RESEMBLES_AN_ANSWER_COLUMN, name):
            warn(
                f"the answers' column {name!r} is not read: the columns that glycast reads are "
                f"{', '.join(known)}"
            )
    given = [
        n for n in known if n == "forecast" or not is_blank(table.cells(_header_pattern(n))).all()
    ]
    unit_texts = [*known.values(), *table.cells("units?").unique().to_pylist(), unit or ""]
    units = {named for text in unit_texts if (named := unit_named_in(text))}
    if len(units) > 1:
        raise GlycastError("the answers are marked as both mg/dL and mmol/L: keep to one unit")
    factor = MG_DL_PER_MMOL_L if units == {"mmol/L"} else 1.0
    values = {name: _numbers(table, name) for name in given}
    if factor > 1 and np.nanmedian(values["forecast"]) > _MOST_MMOL_L:
        raise GlycastError("the answers are marked as mmol/L, but their values look like mg/dL")
    return {name: each * factor if name in _GLUCOSE else each for name, each in values.items()}


def _numbers(table: TextTable, column: str) -> Floats:
    """Return a column as numbers, with NaN for a missing value. Any other text is an error."""
    cells = table.cells(_header_pattern(column))
    try:
        values = cells.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        values = parse_numbers(cells)
    _refuse_rows(np.isinf(values), f"{column} is not a finite number")
    return values


def _origin_interpretations(cells: pa.Array) -> list[Floats]:
    """Return the origins in seconds since 1970, once for each way in which they can be read.

    The day or the month may come first, and a time zone may be ignored or applied. `match` keeps
    the interpretation that fits the exam's own times.
    """
    distinct = cells.dictionary_encode()
    interpretations, fault = [], None
    for order in get_args(DateOrder):
        try:
            stamps = parse_times(distinct.dictionary, order, required=False)
        except GlycastError as error:
            fault = error
            continue
        stamps = stamps[distinct.indices.to_numpy()]
        interpretations += [stamps["time"], stamps["time"] - np.nan_to_num(stamps["offset"])]
    if not interpretations:
        raise GlycastError(f"origin: {fault}")
    _refuse_rows(np.isnan(interpretations[0]), "origin is not a time such as 2024-01-31 23:55:00")
    return [each for each in interpretations if not np.isnan(each).any()]


def _refuse_rows(wrong: np.ndarray, cause: str) -> None:
    """Raise an error if any row is `wrong`, with the number of such rows and the first of them."""
    if wrong.any():
        raise GlycastError(
            f"{cause} in {wrong.sum():,} row(s), the first of them data row {wrong.argmax() + 1}"
        )
