"""Reads a file or folder into one record per person."""

import io
import pickle
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from glycast.errors import GlycastError, blamed_on
from glycast.readers.cleaning import copies
from glycast.readers.cleaning.checks import check_readings
from glycast.readers.cleaning.merge import Merged, merge_parts
from glycast.readers.dispatch import ANSWERS, Contents, read_source
from glycast.readers.folders import is_streamed, list_files, load_sources
from glycast.readers.formats import plain
from glycast.readers.parsing.text import simplify
from glycast.readers.people.roster import Entry, settle_ids
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.settings import DataSettings
from glycast.workers import progress, run_jobs

_BYTES_KEPT_IN_MEMORY = 64 * 2**20
# Below this, reading takes less time than starting the workers.
_BYTES_WORTH_A_POOL = 100 * 2**20
_LOGS_WITHOUT_READINGS = (
    "if the files of a person who is left out are another's, put both in one folder and set "
    "data.people_by (--people-by) to folder"
)


class _Shelf:
    """Things put by, in a nameless temporary file once they grow large."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put(self, thing: object) -> int:
        place = self._file.seek(0, io.SEEK_END)
        pickle.dump(thing, self._file, pickle.HIGHEST_PROTOCOL)
        return place

    def get(self, place: int) -> Any:
        self._file.seek(place)
        return pickle.load(self._file)


def read_people(data: DataSettings, summary: Summary | None = None) -> Iterator[Record]:
    """Yield each person's record in order of id, and note counts and warnings in `summary`.

    Memory follows the largest file or record and not the cohort. Any fault in the files is raised
    before the first record.
    """
    summary = Summary() if summary is None else summary
    with SpooledTemporaryFile(_BYTES_KEPT_IN_MEMORY) as file:
        shelf = _Shelf(file)
        roster = settle_ids(_read_files(data, shelf, summary), data)
        summary.warnings = [*roster.warnings, *map(roster.without_names, summary.warnings)]
        places, sketches, sizes = {}, {}, {}
        for person in progress(roster.people, "merge", len(roster.people)):
            parts = [shelf.get(e.place) for e in roster.people[person] if e.place is not None]
            with blamed_on(f"person {person}"):
                merged = merge_parts(person, parts, data.timezone)
            if merged.record is None:
                summary.leave_out(person, "no CGM readings", merged.tally)
                continue
            attributes = _attributes(roster.people[person])
            places[person] = shelf.put(
                replace(merged, record=replace(merged.record, attributes=attributes))
            )
            sketches[person] = copies.sketch(merged.record)
            sizes[person] = len(merged.record.readings)
        if not sizes:
            raise GlycastError(f"no CGM readings were found: {'; '.join(summary.warnings[:5])}")
        strays = (entry.owner for person in summary.left_out for entry in roster.people[person])
        if not data.people_by and not all(owner.stated for owner in strays):
            summary.warnings.append(_LOGS_WITHOUT_READINGS)
        suspects = copies.suspects(sketches, sizes)
        for person in progress(places, "check", len(places)):
            merged = shelf.get(places[person])
            for other in suspects.get(person, []):
                merged = _drop_copy(merged, shelf.get(places[other]))
            if record := _checked(merged, summary):
                yield record


def _read_each(files: dict[PurePosixPath, Path], data: DataSettings) -> Iterator[Contents]:
    sources = load_sources(files, data)
    large = sum(file.stat().st_size for file in files.values()) > _BYTES_WORTH_A_POOL
    if large and not any(map(is_streamed, files.values())):
        return run_jobs(read_source, sources, total=len(files), label="read")
    return progress(map(read_source, sources), "read", len(files))


def _read_files(data: DataSettings, shelf: _Shelf, summary: Summary) -> list[Entry]:
    files = list_files(data)
    entries: list[Entry] = []
    columns: set[str] = set()
    unread: Counter[tuple[str, str]] = Counter()
    for number, contents in enumerate(_read_each(files, data)):
        # A large file may give its parts lazily, so they are taken first and only once.
        is_wanted = False
        for part in contents.parts:
            place = shelf.put(part) if part.owner.wanted else None
            is_wanted |= part.owner.wanted
            entries.append(Entry(part.owner, contents.format, part.has_readings, number, place))
        if contents.passed_over and len(files) == 1:
            raise GlycastError(f"{contents.label}: {contents.passed_over}")
        _note_file(contents, summary)
        if is_wanted:
            summary.formats[contents.format] += 1
        columns |= contents.columns
        unread.update((contents.format, what) for what in contents.unread)
    for (format_, what), count in sorted(unread.items()):
        advice = ": to use it, see data.columns (--column)" if format_ == plain.NAME else ""
        summary.warnings.append(
            f"{what} is not read, in {count} {'file' if count == 1 else 'files'} ({format_}), "
            f"though it looks like glucose, insulin or carbohydrate{advice}"
        )
    for role, name in data.columns.items():
        if name and columns and simplify(name) not in columns:
            raise GlycastError(f"data.columns.{role} (--column): no table has a column {name!r}")
    return entries


def _note_file(contents: Contents, summary: Summary) -> None:
    if contents.passed_over and contents.passed_over != ANSWERS:
        summary.passed_over += 1
        summary.warnings.append(f"{contents.label} is passed over: {contents.passed_over}")
    if contents.unknown_members:
        summary.passed_over += contents.unknown_members
        summary.warnings.append(
            f"{contents.label}: {contents.unknown_members} of its files are of no known format"
        )


def _attributes(entries: list[Entry]) -> dict[str, str | float]:
    """Join what a person's files say of them. Where two files differ, the first one counts."""
    return {
        name: value for entry in reversed(entries) for name, value in entry.owner.attributes.items()
    }


def _drop_copy(merged: Merged, other: Merged) -> Merged:
    assert merged.record
    assert other.record
    record, copied = copies.without_copy(merged.record, other.record)
    if copied:
        lost = len(merged.record.readings) - len(record.readings)
        merged.tally.count("dropped", "glucose", "in a stretch copied from another person", lost)
        merged.tally.warnings.append(
            f"the record holds a copy of {copied:,} readings of person {other.record.person}; "
            "that stretch is dropped here, so that it crosses no split by person"
        )
    return replace(merged, record=record)


def _checked(merged: Merged, summary: Summary) -> Record | None:
    assert merged.record
    readings = merged.record.readings
    if readings.empty:
        summary.leave_out(merged.record.person, "every reading is another person's", merged.tally)
        return None
    times = readings["steady"].to_numpy("datetime64[s]").astype(np.int64).astype(float)
    merged.tally.warnings += check_readings(times, readings["value"].to_numpy())
    summary.add(merged.record, merged.tally, merged.has_offsets)
    return merged.record
