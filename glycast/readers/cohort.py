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
from glycast.readers.cleaning.merge import Merged, merge_parts
from glycast.readers.cohort_folders import settings_by_cohort
from glycast.readers.messages import listed, message, trusted
from glycast.readers.people.roster import Entry
from glycast.readers.shelf import Shelf, shelve_files
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.settings import DataSettings
from glycast.workers import progress

_BYTES_KEPT_IN_MEMORY = 64 * 2**20
_LOGS_WITHOUT_READINGS = message(
    "if the files of a person who is left out are another's, put both in one folder and set "
    "data.people_by (--people-by) to folder"
)


def read_people(
    data: DataSettings, summary: Summary | None = None, cohorts: Mapping[str, Path] | None = None
) -> Iterator[Record]:
    """Yield each person's record in order of id, and note counts and warnings in `summary`.

    `cohorts` gives each cohort's file or folder by name, in place of `data.path` and
    `data.cohorts`. Memory follows the largest file or record and not the cohort. Any fault in the
    files is raised before the first record.
    """
    summary = Summary() if summary is None else summary
    with SpooledTemporaryFile(_BYTES_KEPT_IN_MEMORY) as file:
        shelf = Shelf(file)
        places, sketches, sizes, cohort_of = {}, {}, {}, {}
        namesakes = defaultdict(list)
        for cohort, settings in settings_by_cohort(data, cohorts, summary).items():
            with blamed_on(f"cohort {cohort}") if cohort else nullcontext():
                for record, merged, wearer in _merge_people(cohort, settings, shelf, summary):
                    places[record.person] = shelf.put(replace(merged, record=record))
                    sketches[record.person] = copies.sketch(record)
                    sizes[record.person] = len(record.readings)
                    cohort_of[record.person] = record.attributes.get("cohort")
                    if wearer:
                        namesakes[wearer].append(record.person)
        # No two people of one cohort have the same wearer, so these are in different cohorts.
        twins = {frozenset(people) for people in namesakes.values() if len(people) > 1}
        suspects = copies.suspects(sketches, sizes)
        for person in progress(sorted(places), "check", len(places)):
            merged = shelf.get(places[person])
            for other in suspects.get(person, []):
                original = shelf.get(places[other]).record
                merged, is_copy = _drop_copy(merged, original)
                if is_copy and cohort_of[other] != cohort_of[person]:
                    twins.add(frozenset((other, person)))
            if checked := _checked(merged, summary):
                yield checked
        if twins:
            _warn_of_leak(twins, summary)


def _merge_people(
    cohort: str, data: DataSettings, shelf: Shelf, summary: Summary
) -> Iterator[tuple[Record, Merged, str | None]]:
    """Read one cohort's files, and yield everyone who has readings. `cohort` may be empty.

    The last item stands for the name in the person's exports, if nobody else's have it.
    """
    earlier = set(summary.warnings)
    roster = shelve_files(data, shelf, summary, cohort)
    people = roster.people
    for person in progress(people, "merge", len(people)):
        parts = [shelf.get(entry.place) for entry in people[person] if entry.place is not None]
        with blamed_on(f"person {person}"):
            merged = merge_parts(person, parts, data.timezone)
        if merged.record is None:
            summary.leave_out(person, "no CGM readings", merged.tally)
            continue
        attributes = _attributes(people[person])
        if cohort:
            # A pooled data set keeps its own studies apart, within the cohort.
            study = attributes.get("cohort")
            attributes["cohort"] = f"{cohort}/{study}" if study else cohort
        yield replace(merged.record, attributes=attributes), merged, roster.wearers.get(person)
    left_out = [person for person in people if person in summary.left_out]
    if len(left_out) == len(people):
        causes = [text for text in summary.warnings if text not in earlier]
        raise GlycastError(f"no CGM readings were found: {'; '.join(causes[:5])}")
    strays = (entry.owner for person in left_out for entry in people[person])
    if not data.people_by and not all(owner.stated for owner in strays):
        summary.warn(_LOGS_WITHOUT_READINGS, left_out)


def _attributes(entries: list[Entry]) -> dict[str, str | float]:
    """Join what a person's files say of them. Where two files differ, the first one counts."""
    return {
        name: value for entry in reversed(entries) for name, value in entry.owner.attributes.items()
    }


def _drop_copy(merged: Merged, original: Record) -> tuple[Merged, bool]:
    """Drop each stretch that holds the original's readings, and say whether there was one."""
    assert merged.record
    record, copied = copies.without_copy(merged.record, original)
    if copied:
        lost = len(merged.record.readings) - len(record.readings)
        merged.tally.count("dropped", "glucose", "in a stretch copied from another person", lost)
        merged.tally.warnings.append(
            message(
                "the record holds a copy of {:,} readings of person {}; that stretch is dropped "
                "here, so that it crosses no split by person",
                copied,
                trusted(original.person),
            )
        )
    return replace(merged, record=record), bool(copied)


def _warn_of_leak(twins: set[frozenset[str]], summary: Summary) -> None:
    summary.warn(
        message(
            "the same person is in two cohorts, by their readings or by the name in their "
            "exports: {}. That is a leak: shared readings count only once, but a model may be "
            "fitted on the person's other days and then tested on them as a stranger. Keep one id "
            "for each person, with data.people",
            listed(" = ".join(sorted(ids)) for ids in twins),
        ),
        {person for ids in twins for person in ids},
    )


def _checked(merged: Merged, summary: Summary) -> Record | None:
    assert merged.record
    readings = merged.record.readings
    if readings.empty:
        summary.leave_out(merged.record.person, "every reading is another person's", merged.tally)
        return None
    times = readings["steady"].to_numpy("datetime64[s]").astype(np.int64).astype(float)
    # These checks see only numbers, so they cannot quote a file.
    merged.tally.warnings += map(trusted, check_readings(times, readings["value"].to_numpy()))
    summary.add(merged.record, merged.tally, merged.has_offsets)
    return merged.record
