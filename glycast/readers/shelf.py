"""Reads every file of a cohort, and keeps the parts in a temporary file until they are merged.

This lets one person's parts be loaded at a time, however many people there are.
"""

import io
import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from glycast.errors import GlycastError
from glycast.readers.dispatch import HOLDS_FORECASTS, read_source
from glycast.readers.file_contents import FileContents
from glycast.readers.folders import is_streamed, list_files, load_sources
from glycast.readers.formats import plain
from glycast.readers.messages import message, trusted
from glycast.readers.parsing.text import simplify
from glycast.readers.people.roster import Roster, StoredPart, settle_ids
from glycast.readers.summary import Summary
from glycast.settings import DataSettings
from glycast.workers import progress, run_jobs

# For less data than this, starting the workers takes longer than reading it.
_MIN_BYTES_FOR_WORKERS = 100 * 2**20
_FILES_NAMED = 5


class Shelf:
    """Pickles objects into one file. `put` returns the place from which `get` loads an object."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put(self, value: object) -> int:
        place = self._file.seek(0, io.SEEK_END)
        pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
        return place

    def get(self, place: int) -> Any:
        self._file.seek(place)
        return pickle.load(self._file)


def shelve_files(data: DataSettings, shelf: Shelf, summary: Summary, cohort: str) -> Roster:
    """Read the files at `data.path` onto the shelf, and return each person's parts."""
    files = list_files(data)
    stored_parts: list[StoredPart] = []
    contents_by_path: dict[PurePosixPath, FileContents] = {}
    for number, (path, contents) in enumerate(zip(files, _read_each(files, data), strict=True)):
        # A streamed file yields its parts only once, so store them before doing anything else.
        is_wanted = False
        for part in contents.parts:
            place = shelf.put(part) if part.owner.wanted else None
            is_wanted |= part.owner.wanted
            stored_parts.append(
                StoredPart(part.owner, contents.format, part.has_readings, number, place)
            )
        if contents.skip_reason and len(files) == 1:
            raise GlycastError(f"{contents.label}: {contents.skip_reason}")
        if is_wanted:
            summary.formats[contents.format] += 1
        contents_by_path[path] = replace(contents, parts=[])
    columns = {column for contents in contents_by_path.values() for column in contents.columns}
    for role, name in data.columns.items():
        if name and columns and simplify(name) not in columns:
            raise GlycastError(f"data.columns.{role} (--column): no table has a column {name!r}")

    roster = settle_ids(stored_parts, data, f"{cohort}/" if cohort else "")
    for warning in roster.warnings:
        summary.warn(warning.text, warning.people)
    for text, people in _file_warnings(contents_by_path, roster, summary):
        summary.warn(message("cohort {}: {}", trusted(cohort), text) if cohort else text, people)
    return roster


def _read_each(files: dict[PurePosixPath, Path], data: DataSettings) -> Iterator[FileContents]:
    """Read the files in order, using worker processes if there is enough data."""
    sources = load_sources(files, data)
    large = sum(file.stat().st_size for file in files.values()) > _MIN_BYTES_FOR_WORKERS
    if large and not any(map(is_streamed, files.values())):
        return run_jobs(read_source, sources, total=len(files), label="read")
    return progress(map(read_source, sources), "read", len(files))


def _file_warnings(
    contents_by_path: dict[PurePosixPath, FileContents], roster: Roster, summary: Summary
) -> Iterator[tuple[str, set[str]]]:
    """Yield warnings about skipped files and unread columns, each with whom it concerns.

    Skipped files are also counted in `summary`.
    """
    people_by_file, people_by_folder = defaultdict(set), defaultdict(set)
    for person, stored_parts in roster.people.items():
        for stored in stored_parts:
            people_by_file[stored.file].add(person)
            if stored.owner.folder and stored.owner.person == stored.owner.folder:
                people_by_folder[stored.owner.folder].add(person)
    unread, skipped = defaultdict(list), defaultdict(list)
    for number, (path, contents) in enumerate(contents_by_path.items()):
        label = roster.without_names(contents.label)
        if contents.skip_reason and contents.skip_reason != HOLDS_FORECASTS:
            summary.passed_over += 1
            people = {person for folder in path.parents for person in people_by_folder[str(folder)]}
            skipped[contents.skip_reason].append((label, people))
        if count := contents.unknown_members:
            summary.passed_over += count
            text = message("{}: {} of its files are of no known format", label, count)
            yield text, people_by_file[number]
        for what in contents.unread:
            unread[contents.format, what].append(number)
    for reason, files in skipped.items():
        yield from _skipped_file_warnings(files, reason)
    for (format_, what), numbers in sorted(unread.items()):
        text = message(
            "{} is not read, in {} {} ({}), though it looks like glucose, insulin or "
            "carbohydrate{}",
            what,
            len(numbers),
            trusted("file" if len(numbers) == 1 else "files"),
            trusted(format_),
            trusted(": to use it, see data.columns (--column)" if format_ == plain.NAME else ""),
        )
        yield text, {person for number in numbers for person in people_by_file[number]}


def _skipped_file_warnings(
    files: list[tuple[str, set[str]]], reason: str
) -> Iterator[tuple[str, set[str]]]:
    """Yield a warning for each skipped file if there are few, or else one for all of them."""
    if len(files) <= _FILES_NAMED:
        for label, people in files:
            yield message("{} is skipped: {}", label, reason), people
        return
    first = ", ".join(label for label, _ in files[:_FILES_NAMED])
    text = message("{:,} files are skipped, such as {}: {}", len(files), first, reason)
    yield text, {person for _, people in files for person in people}
