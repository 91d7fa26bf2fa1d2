"""Recognises the records that a model was trained on, without storing any reading.

A day's fingerprint is its date and 64 bits. Each bit is the sign of a sum of the day's 23 hourly
changes in glucose, in which each change is added or subtracted at random. The same day keeps nearly
all its bits in another unit, at another interval or under another id. Another person's day differs
in about half of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from glycast.timeline.series import Slots, Timeline, Times

_BITS = 64
_MOST_DIFFERING_BITS = 6  # two days match if at most this many of their bits differ
_FEWEST_CHANGES = 16  # the hourly changes, out of 23, that a day needs to get a fingerprint
_FEWEST_DAYS = 2  # the matching days that it takes to recognise a person


@dataclass(frozen=True)
class Fingerprints:
    """The fingerprints of every day of the people whom a model was trained on."""

    signs: Slots  # (23, bits): +1 or -1, the weight of each hourly change in each sum
    day: Slots  # (days,): the date, in days since 1970
    bits: Slots  # (days, bits / 8): the bits, packed into bytes
    person: Slots  # (days,): whose day it is, as an index into `seen`
    seen: Slots  # (people, 2): the start and end of the training period, in seconds since 1970

    @classmethod
    def of(cls, timelines: Sequence[Timeline], seed: int) -> Self:
        """Fingerprint whole timelines, so that a person is also recognised by their test days."""
        signs = np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), (23, _BITS))
        days, bits = zip(
            *(_fingerprint_days(timeline, signs) for timeline in timelines), strict=True
        )
        person = np.repeat(np.arange(len(days), dtype=np.int16), [len(each) for each in days])
        seen = np.array([t.time[[0, t.test_start - 1]] for t in timelines], "datetime64[s]")
        return cls(signs, np.concatenate(days), np.vstack(bits), person, seen.astype(np.int64))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Join fingerprints that were made with the same seed."""
        firsts = np.cumsum([0, *(len(part.seen) for part in parts)])
        person = np.concatenate([p.person + first for p, first in zip(parts, firsts, strict=False)])
        day, bits = np.concatenate([p.day for p in parts]), np.vstack([p.bits for p in parts])
        return cls(parts[0].signs, day, bits, person, np.vstack([part.seen for part in parts]))

    def only(self, kept: Sequence[bool]) -> Self:
        """Return the fingerprints of some people. `kept` has a flag for each row of `seen`."""
        rows = np.asarray(kept)[self.person]
        person = (np.cumsum(kept) - 1)[self.person[rows]]
        return type(self)(
            self.signs, self.day[rows], self.bits[rows], person, self.seen[list(kept)]
        )

    def seen_of(self, timeline: Timeline) -> Times:
        """Return the training period of each fingerprinted person who matches the timeline."""
        days, bits = _fingerprint_days(timeline, self.signs)
        shared = np.flatnonzero(np.isin(self.day, days))
        differing = np.bitwise_count(
            self.bits[shared] ^ bits[np.searchsorted(days, self.day[shared])]
        )
        matching = shared[differing.sum(axis=1) <= _MOST_DIFFERING_BITS]
        matches = np.bincount(self.person[matching], minlength=len(self.seen))
        return self.seen[matches >= _FEWEST_DAYS].astype("datetime64[s]")


def _fingerprint_days(timeline: Timeline, signs: Slots) -> tuple[Slots, Slots]:
    """Return the days that have enough readings, in order, and the bits of each."""
    hours = timeline.time[timeline.measured].astype("datetime64[h]").astype(np.int64)
    days, row = np.unique(hours // 24, return_inverse=True)
    cell, cells = row * 24 + hours % 24, 24 * len(days)
    totals = np.bincount(cell, timeline.glucose[timeline.measured], cells)
    with np.errstate(invalid="ignore"):
        changes = np.diff((totals / np.bincount(cell, minlength=cells)).reshape(-1, 24))
    has_enough = np.isfinite(changes).sum(axis=1) >= _FEWEST_CHANGES
    # arcsinh shrinks large changes, so that one large meal does not decide every bit.
    sums = np.arcsinh(np.nan_to_num(changes[has_enough]) / 10) @ signs
    return days[has_enough].astype(np.int32), np.packbits(sums > 0, axis=1)
