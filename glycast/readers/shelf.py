"""Reads every file onto a shelf, so that each person's parts can be fetched one at a time."""

import io
import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from glycast.errors import GlycastError
from glycast.readers.dispatch import ANSWERS, Contents, read_source
from glycast.readers.folders import is_streamed, list_files, load_sources
from glycast.readers.formats import plain
from glycast.readers.messages import message, trusted
from glycast.readers.parsing.text import simplify
from glycast.readers.people.roster import Entry, Roster, settle_ids
from glycast.readers.summary import Summary
from glycast.settings import DataSettings
from glycast.workers import progress, run_jobs

# Below this, reading takes less time than starting the workers.
_BYTES_WORTH_A_POOL = 100 * 2**20
_FILES_NAMED = 5


class Shelf:
    """Keeps objects in a file, and gives each one back by its place."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put(self, thing: object) -> int:
        place = self._file.seek(0, io.SEEK_END)
        pickle.dump(thing, self._file, pickle.HIGHEST_PROTOCOL)
        return place

    def get(self, place: int) -> Any:
        self._file.seek(place)
        return pickle.load(self._file)


def shelve_files(data: DataSettings, shelf: Shelf, summary: Summary, cohort: str) -> Roster:
    """Read the files at `data.path`, and return who has which entries on the shelf."""
    files = list_files(data)
    entries: list[Entry] = []
    read: dict[PurePosixPath, Contents] = {}
    for number, (path, contents) in enumerate(zip(files, _read_each(files, data), strict=True)):
        # A large file may give its parts lazily, so they are taken first and only once.
        is_wanted = False
        for part in contents.parts:
            place = shelf.put(part) if part.owner.wanted else None
            is_wanted |= part.owner.wanted
            entries.append(Entry(part.owner, contents.format, part.has_readings, number, place))
        if contents.passed_over and len(files) == 1:
            raise GlycastError(f"{contents.label}: {contents.passed_over}")
        if is_wanted:
            summary.formats[contents.format] += 1
        read[path] = replace(contents, parts=[])
    columns = {column for contents in read.values() for column in contents.columns}
    for role, name in data.columns.items():
        if name and columns and simplify(name) not in columns:
            raise GlycastError(f"data.columns.{role} (--column): no table has a column {name!r}")

    roster = settle_ids(entries, data, f"{cohort}/" if cohort else "")
    for warning in roster.warnings:
        summary.warn(warning.text, warning.people)
    for text, people in _about_files(read, roster, summary):
        summary.warn(message("cohort {}: {}", trusted(cohort), text) if cohort else text, people)
    return roster


def _read_each(files: dict[PurePosixPath, Path], data: DataSettings) -> Iterator[Contents]:
    sources = load_sources(files, data)
    large = sum(file.stat().st_size for file in files.values()) > _BYTES_WORTH_A_POOL
    if large and not any(map(is_streamed, files.values())):
        return run_jobs(read_source, sources, total=len(files), label="read")
    return progress(map(read_source, sources), "read", len(files))


def _about_files(
    read: dict[PurePosixPath, Contents], roster: Roster, summary: Summary
) -> Iterator[tuple[str, set[str]]]:
    """Count the files that were passed over, and yield each warning with whom it concerns."""
    owners, residents = defaultdict(set), defaultdict(set)
    for person, entries in roster.people.items():
        for entry in entries:
            owners[entry.file].add(person)
            if entry.owner.folder and entry.owner.person == entry.owner.folder:
                residents[entry.owner.folder].add(person)
    unread, passed_over = defaultdict(list), defaultdict(list)
    for number, (path, contents) in enumerate(read.items()):
        label = roster.without_names(contents.label)
        if contents.passed_over and contents.passed_over != ANSWERS:
            summary.passed_over += 1
            people = {person for folder in path.parents for person in residents[str(folder)]}
            passed_over[contents.passed_over].append((label, people))
        if count := contents.unknown_members:
            summary.passed_over += count
            text = message("{}: {} of its files are of no known format", label, count)
            yield text, owners[number]
        for what in contents.unread:
            unread[contents.format, what].append(number)
    for reason, files in passed_over.items():
        yield from _passed_over(files, reason)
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
        yield text, {person for number in numbers for person in owners[number]}


def _passed_over(files: list[tuple[str, set[str]]], reason: str) -> Iterator[tuple[str, set[str]]]:
    """Yield a warning for each of a few files, or a single one for many."""
    if len(files) <= _FILES_NAMED:
        for label, people in files:
            yield message("{} is passed over: {}", label, reason), people
        return
    first = ", ".join(label for label, _ in files[:_FILES_NAMED])
    text = message("{:,} files are passed over, such as {}: {}", len(files), first, reason)
    yield text, {person for _, people in files for person in people}
