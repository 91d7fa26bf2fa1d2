"""Recognises a file by its content and hands it to its reader."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Protocol

from glycast.errors import GlycastError
from glycast.readers.file_contents import FileContents, blamed_on_file
from glycast.readers.folders import member_sources
from glycast.readers.formats import (
    apple_health,
    azt1d,
    babelbetes,
    carelink,
    clarity,
    dexcom_studio,
    glooko,
    glupredkit,
    libre,
    metabonet,
    nightscout,
    ohio,
    ohio_csv,
    plain,
    shanghai,
    tidepool,
    uom,
)
from glycast.readers.formats.catalogue import FORMATS
from glycast.readers.formats.people_in_a_table import pages_by_person
from glycast.readers.formats.sections import sections_in
from glycast.readers.parsing import limits
from glycast.readers.parsing.objects import is_json, json_records
from glycast.readers.parsing.sheets import (
    old_workbook_sheets,
    pages_of,
    parquet_page,
    text_sheet,
    workbook_sheets,
)
from glycast.readers.parsing.tables import Book, Page
from glycast.readers.parsing.text import decode, simplify
from glycast.readers.parsing.unread import unread_columns, unread_sheet
from glycast.readers.parts import Part
from glycast.readers.source import Source


class TableFormat(Protocol):
    """The interface of a module in `formats` that reads one kind of table."""

    NAME: str

    def recognises(self, page: Page, source: Source) -> bool: ...
    def read(self, page: Page, source: Source) -> Iterator[Part]: ...


_DEVICE_TABLES: tuple[TableFormat, ...] = (clarity, dexcom_studio, libre, carelink, glooko)
_DATA_SET_TABLES: tuple[TableFormat, ...] = (
    metabonet,
    babelbetes,
    uom,
    azt1d,
    shanghai,
    ohio_csv,
    glupredkit,
)

_ZIP, _PARQUET, _OLD_WORKBOOK, _GZIP = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_OPENING_BYTES = 4096
HOLDS_FORECASTS = "it holds forecasts, and not readings"
_NO_HEADER = (
    "no known format, and no header with a time and a glucose column. If its columns have "
    "unusual names, give them in data.columns (--column)"
)


class UnknownFormatError(GlycastError):
    """No reader recognises the file. It is skipped, unless it is the only file."""


def read_source(source: Source) -> FileContents:
    """Read one file. If its format is unknown, the result has a `skip_reason` and no parts.

    A file of a known format that is damaged, or lacks the readings it should hold, is an error.
    """
    contents, content = FileContents(source.label), source.content
    if isinstance(content, Path) and metabonet.is_streamed(content):
        contents.format, contents.label = metabonet.NAME, source.public_label
        contents.parts = _streamed_parts(metabonet.stream(content, source), contents)
        return contents
    with blamed_on_file(contents):
        size = content.stat().st_size if isinstance(content, Path) else len(content)
        try:
            with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as stream:
                contents.parts = list(_read(stream, size, source, contents))
        except UnknownFormatError as reason:
            contents.skip_reason = str(reason)
            return contents
        contents.unread.update(what for part in contents.parts for what in part.unread)
        expected = [part for part in contents.parts if not part.may_lack_readings]
        if expected and not any(part.has_readings for part in expected):
            counts = (key for part in expected for key in part.tally.counts)
            reasons = {reason for _, signal, reason in counts if signal == "glucose"}
            why = f" ({', '.join(sorted(reasons))})" if reasons else ""
            raise GlycastError(f"read as {contents.format}, it holds no CGM readings{why}")
    return contents


def _streamed_parts(parts: Iterator[Part], contents: FileContents) -> Iterator[Part]:
    """Yield the parts of a streamed file, and name the file in any error on the way."""
    with blamed_on_file(contents):
        yield from parts


def _first_bytes(stream: IO[bytes]) -> bytes:
    """Return the first bytes of a stream, and rewind it."""
    opening = stream.read(_OPENING_BYTES)
    stream.seek(0)
    return opening


def _read(stream: IO[bytes], size: int, source: Source, contents: FileContents) -> Iterator[Part]:
    """Choose a reader by the file's first bytes, and note the format in `contents`."""
    opening = _first_bytes(stream)
    if opening.startswith(_ZIP):
        return _read_archive(stream, source, contents)
    if apple_health.recognises(opening):
        limits.check_limit("bytes", size, limits.STREAMED_BYTES)
        contents.format = apple_health.NAME
        return apple_health.read(stream, source)
    limits.check_limit("bytes", size, limits.FILE_BYTES)
    if opening.startswith(_PARQUET):
        return _read_book([[parquet_page(stream.read())]], source, contents)
    if opening.startswith(_OLD_WORKBOOK):
        return _read_book(list(map(pages_of, old_workbook_sheets(stream.read()))), source, contents)
    if opening.startswith(_GZIP) and babelbetes.is_earlier_file(source):
        unpacked = gzip.GzipFile(fileobj=stream).read(limits.UNPACKED_BYTES + 1)
        limits.check_limit("unpacked bytes", len(unpacked), limits.UNPACKED_BYTES)
        return _read_text(decode(unpacked), source, contents)
    if opening.startswith(_GZIP):
        raise UnknownFormatError("gzip is not read: unpack it first")
    return _read_text(decode(stream.read()), source, contents)


def _read_text(text: str, source: Source, contents: FileContents) -> Iterator[Part]:
    """Read text as XML, as JSON or as delimited tables."""
    if not text or text.isspace():
        raise UnknownFormatError("the file is empty")
    if ohio.recognises(text):
        contents.format, contents.label = ohio.NAME, source.public_label
        return ohio.read(text, source)
    if dexcom_studio.is_xml(text):
        return _read_book([[dexcom_studio.xml_page(text)]], source, contents)
    if is_json(text):
        records = json_records(text)
        for reader in (tidepool, nightscout):
            if reader.recognises(records):
                contents.format = reader.NAME
                return reader.read(records, source)
        raise UnknownFormatError("the JSON holds no Nightscout or Tidepool records")
    pages = pages_of(text_sheet(nightscout.with_header(text)))
    # Known formats such as CareLink's divide their own sections, so only other text is divided
    # here.
    readers = (*_DEVICE_TABLES, *_DATA_SET_TABLES)
    is_known = any(described.header_in([pages]) for described in FORMATS) or any(
        reader.recognises(page, source) for page in pages for reader in readers
    )
    return _read_book(([] if is_known else sections_in(text)) or [pages], source, contents)


def _read_archive(stream: IO[bytes], source: Source, contents: FileContents) -> Iterator[Part]:
    """Read a ZIP, which is either an `.xlsx` workbook or a folder of data files."""
    archive = zipfile.ZipFile(stream)
    members = sorted(archive.infolist(), key=lambda member: member.filename)
    limits.check_limit("files in the ZIP", len(members), limits.ARCHIVE_MEMBERS)
    # The stated sizes can be trusted, because `zipfile` never unpacks more than a member states.
    if "xl/workbook.xml" in archive.namelist():
        size = sum(member.file_size for member in members)
        limits.check_limit("unpacked bytes", size, limits.UNPACKED_BYTES)
        stream.seek(0)
        yield from _read_book(list(map(pages_of, workbook_sheets(stream.read()))), source, contents)
        return
    if source.archive:
        raise GlycastError("archives inside a ZIP are not read: unpack the outer one first")
    sources, loaded = member_sources(source, members), 0
    for number, member in enumerate(members, 1):
        if member.filename not in sources:
            continue
        member_contents = FileContents("")
        with blamed_on_file(FileContents(f"member {number} by name")):
            if member.flag_bits & 1:
                raise GlycastError("it is encrypted: unpack the ZIP first")
            with archive.open(member) as unpacked:
                loaded += 0 if apple_health.recognises(_first_bytes(unpacked)) else member.file_size
                limits.check_limit("unpacked bytes", loaded, limits.UNPACKED_BYTES)
                try:
                    yield from _read(
                        unpacked, member.file_size, sources[member.filename], member_contents
                    )
                except UnknownFormatError:
                    contents.unknown_members += 1
                    continue
        contents.format = member_contents.format
        contents.columns |= member_contents.columns
        contents.unread |= member_contents.unread
    if not contents.format:
        raise UnknownFormatError("the ZIP holds no file of a known format")


def _read_book(book: Book, source: Source, contents: FileContents) -> Iterator[Part]:
    """Read a file's tables, and note the columns that no reader used."""
    if any(_holds_answers(page) for pages in book for page in pages):
        raise UnknownFormatError(HOLDS_FORECASTS)
    yield from _read_tables(book, source, contents)
    tables = (table for pages in book for page in pages for table in page.opened)
    contents.unread.update(what for table in tables for what in unread_columns(table))


def _holds_answers(page: Page) -> bool:
    """Return whether a table holds a model's answers to the exam.

    Such a file may lie beside the data and have a column of readings, but it is not input.
    """
    answered = any(name.startswith(("forecast", "label")) for name in page.names)
    return answered and {"person", "origin", "step"} <= {*page.names}


def _read_tables(book: Book, source: Source, contents: FileContents) -> Iterator[Part]:
    """Read a file's tables with the first format that recognises them."""
    for export in (tidepool, nightscout):
        if parts := list(export.read_tables(book, source)):
            contents.format = export.TABLE_NAME
            yield from parts
            return
    # If `data.columns` names a glucose column of this file, the user wants it read as a plain
    # table.
    chosen = simplify(source.data.columns.get("glucose") or "")
    is_mapped = chosen and any(chosen in page.names for pages in book for page in pages)
    for described in () if is_mapped else FORMATS:
        if header := described.header_in(book):
            contents.format = described.name
            people = pages_by_person(header, source) if len(book) == 1 else []
            yield from (replace(described.read([[p]], source), owner=owner) for p, owner in people)
            if not people:
                yield described.read(book, source)
            return
    found = [_recognise(pages, source) for pages in book]
    known = [pair for pair in found if pair]
    if not known:
        raise UnknownFormatError(_NO_HEADER)
    for pages, pair in zip(book, found, strict=True):
        contents.unread.update([] if pair else unread_sheet(pages))
    for reader, page in known:
        contents.format = reader.NAME
        if reader is plain:
            contents.columns.update(page.names)
        if reader not in _DEVICE_TABLES and not plain.is_private(page):
            contents.label = source.public_label
        owner = source.sheet(page.title) if len(known) > 1 else source.owner
        yield from _read_page(reader, page, replace(source, owner=owner))


def _read_page(reader: TableFormat, page: Page, source: Source) -> Iterator[Part]:
    """Read one table. If it joins several people's exports, read each person's rows apart."""
    has_ids = reader in (plain, glupredkit, metabonet, babelbetes)
    people = [] if has_ids else pages_by_person(page, source, by_id=reader is not libre)
    for own_page, owner in people:
        yield from (
            replace(p, owner=owner) for p in reader.read(own_page, replace(source, owner=owner))
        )
    if not people:
        yield from reader.read(page, source)


def _recognise(pages: list[Page], source: Source) -> tuple[TableFormat, Page] | None:
    """Return the reader of a sheet and the page whose header it recognises, or None.

    A known format wins over a plain table, even if its header is further down.
    """
    for readers in ((*_DEVICE_TABLES, *_DATA_SET_TABLES), (plain,)):
        for page in pages:
            for reader in readers:
                if reader.recognises(page, source):
                    return reader, page
    return None
