"""Reads a file, a folder or several cohorts into one record per person."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np

from glycast.errors import GlycastError, blamed_on
from glycast.readers.cleaning import copies
from glycast.readers.cleaning.checks import check_readings
from glycast.readers.cleaning.merge import MergedRecord, merge_parts
from glycast.readers.cohort_folders import settings_by_cohort
from glycast.readers.messages import listed, message, trusted
from glycast.readers.people.roster import StoredPart
from glycast.readers.shelf import Shelf, shelve_files
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.settings import DataSettings
from glycast.workers import progress

_BYTES_KEPT_IN_MEMORY = 64 * 2**20
_LOGS_WITHOUT_READINGS = message(
    "if the files of a person who is left out belong to someone else, put both people's files in "
    "one folder and set data.people_by (--people-by) to folder"
)


def read_people(
    data: DataSettings, summary: Summary | None = None, cohorts: Mapping[str, Path] | None = None
) -> Iterator[Record]:
    """Yield each person's record in order of id, and add counts and warnings to `summary`.

    If `cohorts` is given, it maps each cohort's name to its file or folder, and replaces
    `data.path` and `data.cohorts`. Memory use depends on the largest file or record, and not on the
    number of people. A fault in any file is raised before the first record is yielded.
    """
    summary = Summary() if summary is None else summary
    with SpooledTemporaryFile(_BYTES_KEPT_IN_MEMORY) as file:
        shelf = Shelf(file)
        shelf_places, sketches, sizes, cohort_of = {}, {}, {}, {}
        ids_by_wearer = defaultdict(list)
        for cohort, settings in settings_by_cohort(data, cohorts, summary).items():
            with blamed_on(f"cohort {cohort}") if cohort else nullcontext():
                for record, merged, wearer in _merge_people(cohort, settings, shelf, summary):
                    shelf_places[record.person] = shelf.put(replace(merged, record=record))
                    sketches[record.person] = copies.sketch(record)
                    sizes[record.person] = len(record.readings)
                    cohort_of[record.person] = record.attributes.get("cohort")
                    if wearer:
                        ids_by_wearer[wearer].append(record.person)
        # Within a cohort each wearer has one id, so ids that share one are in different cohorts.
        duplicate_people = {
            frozenset(people) for people in ids_by_wearer.values() if len(people) > 1
        }
        suspects = copies.suspects(sketches, sizes)
        for person in progress(sorted(shelf_places), "check", len(shelf_places)):
            merged = shelf.get(shelf_places[person])
            for other in suspects.get(person, []):
                original = shelf.get(shelf_places[other]).record
                merged, is_copy = _drop_copy(merged, original)
                if is_copy and cohort_of[other] != cohort_of[person]:
                    duplicate_people.add(frozenset((other, person)))
            if checked := _checked(merged, summary):
                yield checked
        if duplicate_people:
            _warn_of_leak(duplicate_people, summary)


def _merge_people(
    cohort: str, data: DataSettings, shelf: Shelf, summary: Summary
) -> Iterator[tuple[Record, MergedRecord, str | None]]:
    """Read one cohort's files, and yield everyone who has readings. `cohort` may be empty.

    Each item holds the record with its attributes, the result of the merge, and a hash of the name
    in the person's exports. The hash is None if there is no name, or someone else shares it.
    """
    earlier_warnings = set(summary.warnings)
    roster = shelve_files(data, shelf, summary, cohort)
    people = roster.people
    for person in progress(people, "merge", len(people)):
        parts = [shelf.get(stored.place) for stored in people[person] if stored.place is not None]
        with blamed_on(f"person {person}"):
            merged = merge_parts(person, parts, data.timezone)
        if merged.record is None:
            summary.leave_out(person, "no CGM readings", merged.tally)
            continue
        attributes = _attributes(people[person])
        if cohort:
            # A data set that pools studies has cohorts of its own, which nest inside this one.
            study = attributes.get("cohort")
            attributes["cohort"] = f"{cohort}/{study}" if study else cohort
        yield replace(merged.record, attributes=attributes), merged, roster.wearers.get(person)
    left_out = [person for person in people if person in summary.left_out]
    if len(left_out) == len(people):
        causes = [text for text in summary.warnings if text not in earlier_warnings]
        raise GlycastError(f"no CGM readings were found: {'; '.join(causes[:5])}")
    owners = (stored.owner for person in left_out for stored in people[person])
    if not data.people_by and not all(owner.stated for owner in owners):
        summary.warn(_LOGS_WITHOUT_READINGS, left_out)


def _attributes(stored_parts: list[StoredPart]) -> dict[str, str | float]:
    """Combine the attributes from a person's files. Where two files differ, the first wins."""
    return {
        name: value
        for stored in reversed(stored_parts)
        for name, value in stored.owner.attributes.items()
    }


def _drop_copy(merged: MergedRecord, original: Record) -> tuple[MergedRecord, bool]:
    """Drop each stretch that repeats `original`'s readings, and return whether there was one."""
    assert merged.record
    record, copied = copies.without_copy(merged.record, original)
    if copied:
        lost = len(merged.record.readings) - len(record.readings)
        merged.tally.count("dropped", "glucose", "in a stretch copied from another person", lost)
        merged.tally.warnings.append(
            message(
                "the record holds a copy of {:,} readings of person {}. That stretch is dropped "
                "from this record, so that it cannot be one person's training data and another's "
                "test data",
                copied,
                trusted(original.person),
            )
        )
    return replace(merged, record=record), bool(copied)


def _warn_of_leak(duplicate_people: set[frozenset[str]], summary: Summary) -> None:
    summary.warn(
        message(
            "the same person is in two cohorts, judging by their readings or by the name in "
            "their exports: {}. That is a leak: shared readings count only once, but a model may "
            "be trained on the person under one id and then tested on them under the other. Keep "
            "one id for each person, with data.people",
            listed(" = ".join(sorted(ids)) for ids in duplicate_people),
        ),
        {person for ids in duplicate_people for person in ids},
    )


def _checked(merged: MergedRecord, summary: Summary) -> Record | None:
    """Check a person's readings and add them to the summary. Return None if none are left."""
    assert merged.record
    readings = merged.record.readings
    if readings.empty:
        summary.leave_out(merged.record.person, "every reading is another person's", merged.tally)
        return None
    times = readings["steady"].to_numpy("datetime64[s]").astype(np.int64).astype(float)
    # These checks see only numbers, so their warnings cannot quote a file.
    merged.tally.warnings += map(trusted, check_readings(times, readings["value"].to_numpy()))
    summary.add(merged.record, merged.tally, merged.has_offsets)
    return merged.record
