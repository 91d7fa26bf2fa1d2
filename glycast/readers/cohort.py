"""Reads a file or folder into one record per person."""

import io
import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from glycast.errors import GlycastError, blamed_on
from glycast.readers.cleaning import copies
from glycast.readers.cleaning.checks import check_readings
from glycast.readers.cleaning.merge import Merged, merge_parts
from glycast.readers.dispatch import read_source
from glycast.readers.folders import list_files, load_sources
from glycast.readers.parsing.text import simplify
from glycast.readers.source import folder_id, folder_pseudonym, is_pseudonym
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.settings import DataSettings, hint
from glycast.workers import progress, run_jobs

_BYTES_KEPT_IN_MEMORY = 64 * 2**20
# Below this, reading takes less time than starting the workers.
_BYTES_WORTH_A_POOL = 100 * 2**20


class _Shelf:
    """Things put by under a person's id, in a nameless temporary file once they grow large."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.places: dict[str, list[int]] = defaultdict(list)

    def put(self, person: str, thing: object) -> None:
        self.places[person].append(self._file.seek(0, io.SEEK_END))
        pickle.dump(thing, self._file, pickle.HIGHEST_PROTOCOL)

    def get(self, person: str) -> Iterator[Any]:
        for place in self.places[person]:
            self._file.seek(place)
            yield pickle.load(self._file)


def read_people(data: DataSettings, summary: Summary | None = None) -> Iterator[Record]:
    """Yield each person's record in order of id, and note counts and warnings in `summary`.

    Memory follows the largest file or record and not the cohort. Any fault in the files is raised
    before the first record.
    """
    summary = Summary() if summary is None else summary
    with SpooledTemporaryFile(_BYTES_KEPT_IN_MEMORY) as file:
        parts, records = _Shelf(file), _Shelf(file)
        _read_files(data, parts, summary)
        sketches, sizes = {}, {}
        for person in progress(sorted(parts.places), "merge", len(parts.places)):
            with blamed_on(f"person {person}"):
                merged = merge_parts(list(parts.get(person)), data.timezone)
            if merged.record is None:
                summary.leave_out(person, "no CGM readings", merged.tally)
                continue
            records.put(person, merged)
            sketches[person], sizes[person] = (
                copies.sketch(merged.record),
                len(merged.record.readings),
            )
        if not sizes:
            raise GlycastError(f"no CGM readings were found: {'; '.join(summary.warnings[:5])}")
        suspects = copies.suspects(sketches, sizes)
        for person in progress(list(sizes), "check", len(sizes)):
            merged = next(records.get(person))
            for other in suspects.get(person, []):
                merged = _drop_copy(merged, next(records.get(other)))
            if record := _checked(merged, summary):
                yield record


def _read_files(data: DataSettings, shelf: _Shelf, summary: Summary) -> None:
    files = list_files(data)
    sources = load_sources(files, data)
    if sum(file.stat().st_size for file in files.values()) > _BYTES_WORTH_A_POOL:
        results = run_jobs(read_source, sources, total=len(files), label="read")
    else:
        results = progress(map(read_source, sources), "read", len(files))
    others: set[str] = set()
    columns: set[str] = set()
    for contents in results:
        if contents.passed_over:
            if len(files) == 1:
                raise GlycastError(f"{contents.label}: {contents.passed_over}")
            summary.passed_over += 1
            summary.warnings.append(f"{contents.label} is passed over: {contents.passed_over}")
        if contents.unknown_members:
            summary.passed_over += contents.unknown_members
            summary.warnings.append(
                f"{contents.label}: {contents.unknown_members} of its files are of no known format"
            )
        if contents.parts:
            summary.formats[contents.format] += 1
        others |= contents.others
        columns |= contents.columns
        for part in contents.parts:
            shelf.put(part.person, part)
    _hide_named_folders({folder_id(path) for path in files}, shelf, summary)
    for role, name in data.columns.items():
        if name and columns and simplify(name) not in columns:
            raise GlycastError(f"data.columns.{role} (--column): no table has a column {name!r}")
    for person in data.people:
        if person not in shelf.places:
            known = sorted(others | set(shelf.places))
            raise GlycastError(
                f"data.people (--people): nobody has the id {person!r}{hint(person, known)}. "
                f"The ids are {', '.join(known[:20])}{' ...' if len(known) > 20 else ''}"
            )


def _hide_named_folders(folders: set[str], shelf: _Shelf, summary: Summary) -> None:
    """Where one export shows that a folder has its wearer's name, all its files are hidden too."""
    if not any(map(is_pseudonym, shelf.places)):
        return
    for folder in sorted(folders):
        if (pseudonym := folder_pseudonym(folder)) in shelf.places:
            shelf.places[pseudonym] += shelf.places.pop(folder, [])
            summary.warnings = [
                text.replace(f"{folder}/", f"{pseudonym}/", 1) for text in summary.warnings
            ]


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
