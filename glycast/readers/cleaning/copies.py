"""Finds one person's readings inside another's record, without comparing all pairs."""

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
# A copy has this many matching readings in all, in runs where few readings fail to match.
_FEWEST_COPIED, _RUN, _MATCHES_IN_RUN = 48, 12, 10


def sketch(record: Record) -> Hashes:
    """A sample of hashes of a reading with those 15, 30 and 45 minutes later.

    Readings are picked by time and not by row, so a second trace between them hides few hashes.
    """
    minutes, values = _readings(record)
    hashes = _mix(_keys(minutes, values))
    anchors = np.flatnonzero(hashes % _SAMPLED_ONE_IN == 0)
    hashes, varies = hashes[anchors], np.zeros(len(anchors), bool)
    for ahead in _SHINGLE_MINUTES:
        later = np.minimum(np.searchsorted(minutes, minutes[anchors] + ahead), len(minutes) - 1)
        hashes = _mix(hashes + values[later].astype(np.uint64))
        varies |= values[later] != values[anchors]
    return np.unique(hashes[varies])


def suspects(sketches: Mapping[str, Hashes], sizes: Mapping[str, int]) -> dict[str, list[str]]:
    """For each record, the smaller ones that it may contain."""
    people = sorted(sketches, key=lambda person: (sizes[person], person))
    ordered = np.concatenate(list(sketches.values()))
    ordered.sort()
    repeated = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not len(repeated):
        return {}
    held = [
        own[repeated[np.searchsorted(repeated, own) % len(repeated)] == own]
        for own in (sketches[person] for person in people)
    ]
    hashes, holder = np.concatenate(held), np.repeat(np.arange(len(people)), list(map(len, held)))
    # Pairing each holder of a hash with the first alone keeps this linear.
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
    """The record less each stretch that holds the original's readings, and how many match."""
    minutes, values = _readings(original)
    match = np.isin(_keys(minutes, values), _keys(*_readings(record)))
    if len(match) < _FEWEST_COPIED:
        return record, 0
    dense = np.convolve(match, np.ones(_RUN), "valid") >= _MATCHES_IN_RUN
    copied = match & (np.convolve(dense, np.ones(_RUN)) > 0)
    # Two flat traces match by chance.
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
    readings = record.readings
    minutes = _minutes(readings)
    order = np.argsort(minutes, kind="stable")
    return minutes[order], np.rint(readings["value"].to_numpy()[order]).astype(np.int64)


def _keys(minutes: NDArray[np.int64], values: NDArray[np.int64]) -> Hashes:
    return (minutes * 1024 + values).astype(np.uint64)


def _mix(keys: Hashes) -> Hashes:
    return pd.util.hash_array(keys, categorize=False)
