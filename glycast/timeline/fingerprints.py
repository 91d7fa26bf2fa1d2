"""Tells whether a record is one of those that a model was trained on, without holding a reading.

A day's fingerprint is its date and 64 bits: the signs of random sums of its hourly changes. Another
unit, interval or id moves a few of the bits, and another person's day about half of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from glycast.timeline.series import Slots, Timeline, Times

_BITS = 64
_MOST_MOVED = 6  # bits
_FEWEST_CHANGES = 16  # of a day's 23
_FEWEST_DAYS = 2


@dataclass(frozen=True)
class Fingerprints:
    signs: Slots  # (23, bits): how each sum takes each hourly change
    day: Slots  # (days,), counted from 1970
    bits: Slots  # (days, bits / 8)
    person: Slots  # (days,): a row of `seen`
    seen: Slots  # (people, 2): the first and last moment trained on, in seconds from 1970

    @classmethod
    def of(cls, timelines: Sequence[Timeline], seed: int) -> Self:
        """Of whole records, so that their last days alone tell who it is."""
        signs = np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), (23, _BITS))
        days, bits = zip(*(_days(timeline, signs) for timeline in timelines), strict=True)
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
        """Return the fingerprints of those people, in the order of `seen`, who are marked."""
        rows = np.asarray(kept)[self.person]
        person = (np.cumsum(kept) - 1)[self.person[rows]]
        return type(self)(
            self.signs, self.day[rows], self.bits[rows], person, self.seen[list(kept)]
        )

    def seen_of(self, timeline: Timeline) -> Times:
        """The rows of `seen` of those people whose days the timeline holds."""
        days, bits = _days(timeline, self.signs)
        shared = np.flatnonzero(np.isin(self.day, days))
        moved = np.bitwise_count(self.bits[shared] ^ bits[np.searchsorted(days, self.day[shared])])
        alike = shared[moved.sum(axis=1) <= _MOST_MOVED]
        matches = np.bincount(self.person[alike], minlength=len(self.seen))
        return self.seen[matches >= _FEWEST_DAYS].astype("datetime64[s]")


def _days(timeline: Timeline, signs: Slots) -> tuple[Slots, Slots]:
    """The days that have enough readings, in order, and their bits."""
    hours = timeline.time[timeline.measured].astype("datetime64[h]").astype(np.int64)
    days, row = np.unique(hours // 24, return_inverse=True)
    cell, cells = row * 24 + hours % 24, 24 * len(days)
    totals = np.bincount(cell, timeline.glucose[timeline.measured], cells)
    with np.errstate(invalid="ignore"):
        changes = np.diff((totals / np.bincount(cell, minlength=cells)).reshape(-1, 24))
    full = np.isfinite(changes).sum(axis=1) >= _FEWEST_CHANGES
    # Tamed, so that one large meal does not decide every bit.
    sums = np.arcsinh(np.nan_to_num(changes[full]) / 10) @ signs
    return days[full].astype(np.int32), np.packbits(sums > 0, axis=1)
