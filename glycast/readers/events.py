"""Events as arrays, and the tally of those that were merged, dropped, flagged or ignored."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Events = NDArray[np.void]

Action = Literal["merged", "dropped", "flagged", "ignored"]

MINUTE, HOUR, DAY = 60, 3600, 86400

_EVENT = np.dtype(
    [
        ("time", "f8"),  # seconds since 1970 on the source's own clock
        ("offset", "f4"),  # seconds by which that clock is ahead of UTC
        ("wall_offset", "f4"),  # the same for the wearer's clock, where the source says it apart
        ("steady", "f8"),  # seconds on a clock that never changes; set when files are merged
        ("value", "f8"),
        ("duration", "f4"),  # seconds
        ("censored", "i1"),
        ("test", "?"),  # in the data set's own test period
    ]
)

# Signals that exist only until they are merged into `basal`.
TEMP_RATE, TEMP_FACTOR, SUSPENDED = "temp_basal", "temp_basal_factor", "suspension"
TEMPORARY = (TEMP_RATE, TEMP_FACTOR)
BASALS = ("basal", TEMP_RATE, TEMP_FACTOR, SUSPENDED)


def events_at(time: ArrayLike, offset: ArrayLike = np.nan) -> Events:
    """Events with only their times filled in. NaN means unknown in every field."""
    events = np.zeros(np.size(time), _EVENT)
    for name in ("wall_offset", "steady", "value", "duration"):
        events[name] = np.nan
    events["time"], events["offset"] = time, offset
    return events


def join(batches: list[Events]) -> Events:
    # As plain bytes they are copied at once, and not field by field.
    as_bytes = [batch.view(f"V{_EVENT.itemsize}") for batch in batches]
    return np.concatenate(as_bytes).view(_EVENT) if batches else events_at([])


def delayed(events: Events, seconds: ArrayLike) -> Events:
    later = events.copy()
    later["time"] += seconds
    later["steady"] += seconds
    return later


def is_sparse(times: Floats) -> bool:
    """Whether readings typically lie further apart than any sensor's do."""
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    return len(steps) > 0 and bool(np.median(steps) > 35 * MINUTE)


@dataclass
class Tally:
    """What happened to one person's rows, by action, signal and reason."""

    counts: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def count(self, action: Action, signal: str, reason: str, rows: ArrayLike) -> None:
        """Count `rows`, a number or a mask."""
        if number := int(np.sum(rows)):
            self.counts[action, signal, reason] += number

    def drop(self, signal: str, reason: str, events: Events, unwanted: Mask) -> Events:
        self.count("dropped", signal, reason, unwanted)
        return events[~unwanted] if unwanted.any() else events

    def merge(self, signal: str, reason: str, events: Events, surplus: Mask) -> Events:
        self.count("merged", signal, reason, surplus)
        return events[~surplus] if surplus.any() else events
