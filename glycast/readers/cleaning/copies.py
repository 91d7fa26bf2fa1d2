"""Finds one person's readings inside another's record, without comparing all pairs.

Each record is reduced to a sketch: a sample of hashes of short runs of readings (shingles). Only
records whose sketches share some hashes are then compared in full.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from glycast.records import Record

Hashes = NDArray[np.uint64]

_SHINGLE_MINUTES = (15, 30, 45)
_SAMPLED_ONE_IN = 8
_SHARED_SHINGLES = 3
# A copy needs `_FEWEST_COPIED` matching readings in all. They count only within runs of `_RUN`
# readings of which at least `_MATCHES_IN_RUN` match.
_FEWEST_COPIED, _RUN, _MATCHES_IN_RUN = 48, 12, 10


def sketch(record: Record) -> Hashes:
    """Return a sample of hashes, each of a reading and those 15, 30 and 45 minutes later.

    The later readings are picked by time and not by row. So most hashes survive even if another
    person's readings lie between them.
    """
    minutes, values = _readings(record)
    hashes = _hash(_keys(minutes, values))
    anchors = np.flatnonzero(hashes % _SAMPLED_ONE_IN == 0)
    hashes, varies = hashes[anchors], np.zeros(len(anchors), bool)
    for ahead in _SHINGLE_MINUTES:
        later = np.minimum(np.searchsorted(minutes, minutes[anchors] + ahead), len(minutes) - 1)
        hashes = _hash(hashes + values[later].astype(np.uint64))
        varies |= values[later] != values[anchors]
    return np.unique(hashes[varies])


def suspects(sketches: Mapping[str, Hashes], sizes: Mapping[str, int]) -> dict[str, list[str]]:
    """Return, for each person, the people with smaller records that theirs may contain."""
    people = sorted(sketches, key=lambda person: (sizes[person], person))
    ordered = np.concatenate(list(sketches.values()))
    ordered.sort()
    repeated = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not len(repeated):
        return {}
    shared_hashes = [
        own[repeated[np.searchsorted(repeated, own) % len(repeated)] == own]
        for own in (sketches[person] for person in people)
    ]
    hashes, holder = (
        np.concatenate(shared_hashes),
        np.repeat(np.arange(len(people)), list(map(len, shared_hashes))),
    )
    # Pair each holder of a hash only with its first holder, so that the work stays linear.
    _, first, group = np.unique(hashes, return_index=True, return_inverse=True)
    original = holder[first][group]
    pairs, shared = np.unique(
        (holder * len(people) + original)[holder != original], return_counts=True
    )
    found: dict[str, list[str]] = {}
    for pair in pairs[shared >= _SHARED_SHINGLES]:
        found.setdefault(people[pair // len(people)], []).append(people[pair % len(people)])
    return found


def without_copy(record: Record, original: Record) -> tuple[Record, int]:
    """Return the record without the stretches that hold `original`'s readings.

    Also return the number of readings that matched.
    """
    minutes, values = _readings(original)
    match = np.isin(_keys(minutes, values), _keys(*_readings(record)))
    if len(match) < _FEWEST_COPIED:
        return record, 0
    dense = np.convolve(match, np.ones(_RUN), "valid") >= _MATCHES_IN_RUN
    copied = match & (np.convolve(dense, np.ones(_RUN)) > 0)
    # Flat stretches can match by chance, so the matching values must also vary.
    if (
        np.count_nonzero(np.diff(values[copied])) < _FEWEST_COPIED / 2
        or copied.sum() < _FEWEST_COPIED
    ):
        return record, 0
    matched, own = minutes[copied], _minutes(record.events)
    before = np.searchsorted(matched, own, side="right") - 1
    after = np.searchsorted(matched, own)
    between = (before >= 0) & (after < len(matched))
    inside = between & (matched[after % len(matched)] - matched[before] <= 60)
    kept = record.events[~(inside & (record.events["signal"] == "glucose"))]
    return replace(record, events=kept.reset_index(drop=True)), int(copied.sum())


def _minutes(events: pd.DataFrame) -> NDArray[np.int64]:
    return events["time"].to_numpy("datetime64[m]").astype(np.int64)


def _readings(record: Record) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the sorted times in minutes, and the values rounded to whole mg/dL."""
    readings = record.readings
    minutes = _minutes(readings)
    order = np.argsort(minutes, kind="stable")
    return minutes[order], np.rint(readings["value"].to_numpy()[order]).astype(np.int64)


def _keys(minutes: NDArray[np.int64], values: NDArray[np.int64]) -> Hashes:
    """Pack each reading's minute and value into one integer."""
    return (minutes * 1024 + values).astype(np.uint64)


def _hash(keys: Hashes) -> Hashes:
    return pd.util.hash_array(keys, categorize=False)
