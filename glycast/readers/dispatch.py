"""Recognises a file by its content and hands it to its reader."""

import io
import json
import os
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any, Protocol

from glycast.errors import GlycastError
from glycast.readers.events import Part
from glycast.readers.folders import is_document, stem_ids
from glycast.readers.formats import (
    azt1d,
    carelink,
    clarity,
    glooko,
    glupredkit,
    libre,
    nightscout,
    ohio,
    ohio_csv,
    plain,
    tidepool,
    uom,
)
from glycast.readers.parsing import limits
from glycast.readers.parsing.tables import (
    Page,
    Sheet,
    pages_of,
    parquet_page,
    text_sheet,
    workbook_sheets,
)
from glycast.readers.parsing.text import decode
from glycast.readers.source import GENERIC_STEM, Source


class TableFormat(Protocol):
    NAME: str

    def recognises(self, page: Page, source: Source) -> bool: ...
    def read(self, page: Page, source: Source) -> Iterator[Part]: ...


_DEVICE_TABLES: tuple[TableFormat, ...] = (clarity, libre, carelink, glooko)
_DATA_SET_TABLES: tuple[TableFormat, ...] = (uom, azt1d, ohio_csv, glupredkit)

_NOT_SPACE = re.compile(r"\S")
_WRAPPERS = ("result", "data", "entries")
_NO_HEADER = (
    "no known format, and no header with a time and a glucose column. Name unusual columns "
    "under data.columns (--column)"
)


class UnknownFormatError(GlycastError):
    """The file is not data that any reader knows."""


@dataclass
class Contents:
    """What one file gave."""

    label: str
    format: str = ""
    parts: list[Part] = field(default_factory=list)
    others: set[str] = field(default_factory=set)  # the people that `data.people` leaves out
    columns: set[str] = field(default_factory=set)  # of a plain table
    passed_over: str = ""  # why
    unknown_members: int = 0  # of a ZIP


def read_source(source: Source) -> Contents:
    contents = Contents(source.label)
    with _blamed_on(contents):
        try:
            parts = list(_read(source, contents))
        except UnknownFormatError as reason:
            contents.passed_over = str(reason)
            return contents
        contents.parts = [part for part in parts if source.wants(part.person)]
        contents.others = {part.person for part in parts if not source.wants(part.person)}
        expected = [part for part in contents.parts if not part.companion]
        if expected and not contents.others and not any("glucose" in p.signals for p in expected):
            counts = (key for part in expected for key in part.tally.counts)
            reasons = {reason for _, signal, reason in counts if signal == "glucose"}
            why = f" ({', '.join(sorted(reasons))})" if reasons else ""
            raise GlycastError(f"read as {contents.format}, it holds no CGM readings{why}")
    return contents


@contextmanager
def _blamed_on(contents: Contents) -> Iterator[None]:
    """Like `errors.blamed_on`, but without a library's message, which may quote the file."""
    try:
        yield
    except GlycastError as error:
        raise GlycastError(f"{contents.label}: {error}") from None
    except Exception as error:
        if os.environ.get("GLYCAST_DEBUG"):
            raise
        cause = "too large for the memory" if isinstance(error, MemoryError) else "damaged"
        raise GlycastError(
            f"{contents.label}: the file is {cause} ({type(error).__name__}; GLYCAST_DEBUG=1 "
            "shows the traceback)"
        ) from None


def _read(source: Source, contents: Contents) -> Iterator[Part]:
    if source.content.startswith(b"PK\x03\x04"):
        return _read_archive(source, contents)
    if source.content.startswith(b"PAR1"):
        page = parquet_page(source.content)
        return _read_pages([_recognise([page], source)], source, contents)
    if source.content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise UnknownFormatError(
            "old .xls workbooks and gzip are not read: save it as CSV or .xlsx"
        )
    text = decode(source.content)
    opening = _NOT_SPACE.search(text)
    if not opening:
        raise UnknownFormatError("the file is empty")
    if opening.group() == "<" and ohio.recognises(text):
        contents.format, contents.label = ohio.NAME, str(source.path)
        return ohio.read(text, source)
    if re.match(r'\s*(\[\s*[{\[\]]|\{\s*["}])', text):
        records = _json_records(text)
        for reader in (tidepool, nightscout):
            if reader.recognises(records):
                contents.format = reader.NAME
                return reader.read(records, source)
        raise UnknownFormatError("the JSON holds no Nightscout or Tidepool records")
    return _read_sheets([text_sheet(text)], source, contents)


def _read_archive(source: Source, contents: Contents) -> Iterator[Part]:
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    members = archive.infolist()
    limits.check_limit("files in the ZIP", len(members), limits.ARCHIVE_MEMBERS)
    # `zipfile` never unpacks more than the size that a member states.
    size = sum(member.file_size for member in members)
    limits.check_limit("unpacked bytes", size, limits.UNPACKED_BYTES)
    if "xl/workbook.xml" in archive.namelist():
        yield from _read_sheets(workbook_sheets(source.content), source, contents)
        return
    paths = _member_paths(members)
    ids = stem_ids(paths.values())
    for number, member in enumerate(sorted(members, key=lambda member: member.filename), 1):
        if not (path := paths.get(member.filename)):
            continue
        with _blamed_on(Contents(f"member {number} by name")):
            if member.flag_bits & 1:
                raise GlycastError("it is encrypted: unpack the ZIP first")
            with archive.open(member) as stream:
                content = stream.read(member.file_size)
            if content.startswith(b"PK\x03\x04"):
                raise GlycastError("archives inside a ZIP are not read: unpack the outer one first")
            inner = Contents("")
            unpacked = replace(source, content=content, path=source.path.parent / path)
            # The `cgm.csv` in `p1.zip` is p1's.
            generic = re.fullmatch(GENERIC_STEM, ids[path], re.IGNORECASE)
            try:
                yield from _read(
                    replace(unpacked, stem_id=source.stem_id if generic else ids[path]), inner
                )
            except UnknownFormatError:
                contents.unknown_members += 1
                continue
        contents.format = inner.format
        contents.columns |= inner.columns
    if not contents.format:
        raise UnknownFormatError("the ZIP holds no file of a known format")


def _member_paths(members: list[zipfile.ZipInfo]) -> dict[str, PurePosixPath]:
    """The data files of a ZIP by name, each with its path below the folder that holds them all."""
    paths = {m.filename: PurePosixPath(m.filename.lstrip("/")) for m in members if not m.is_dir()}
    paths = {name: path for name, path in paths.items() if path.name and not is_document(path)}
    shared = posixpath.commonpath([str(path.parent) for path in paths.values()] or [""])
    return {name: path.relative_to(shared) for name, path in paths.items()}


def _read_sheets(sheets: list[Sheet], source: Source, contents: Contents) -> Iterator[Part]:
    found = [_recognise(pages_of(sheet), source) for sheet in sheets]
    return _read_pages(found, source, contents)


def _recognise(pages: list[Page], source: Source) -> tuple[TableFormat, Page] | None:
    """The first row that is a header. A known format anywhere wins over a plain table."""
    for readers in ((*_DEVICE_TABLES, *_DATA_SET_TABLES), (plain,)):
        for page in pages:
            for reader in readers:
                if reader.recognises(page, source):
                    return reader, page
    return None


def _read_pages(
    found: list[tuple[TableFormat, Page] | None], source: Source, contents: Contents
) -> Iterator[Part]:
    known = [pair for pair in found if pair]
    if not known:
        raise UnknownFormatError(_NO_HEADER)
    for reader, page in known:
        contents.format = reader.NAME
        if reader is plain:
            contents.columns.update(page.names)
        if reader not in _DEVICE_TABLES and not plain.is_private(page):
            contents.label = str(source.path)
        yield from reader.read(page if len(known) > 1 else replace(page, title=""), source)


def _json_records(text: str) -> list[dict[str, Any]]:
    """The objects of an array, or of a dump with one object per line."""
    decoder, position, records = json.JSONDecoder(), 0, []
    while start := _NOT_SPACE.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise GlycastError(
                f"the JSON is damaged or cut short at line {error.lineno}, column {error.colno}"
            ) from None
        except RecursionError:
            raise GlycastError("the JSON is nested too deeply") from None
        if isinstance(value, dict):
            # An API may wrap the array in an object.
            value = next((value[k] for k in _WRAPPERS if isinstance(value.get(k), list)), [value])
        records += value if isinstance(value, list) else []
    return [record for record in records if isinstance(record, dict)]
