"""Defines the array that holds events, and the tally of rows that were not used as they are.

An event is anything recorded at a time, such as a reading, a dose or a meal.
"""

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
        ("offset", "f4"),  # seconds by which the source's clock is ahead of UTC
        # Seconds by which the wearer's clock is ahead of UTC, if given separately.
        ("wall_offset", "f4"),
        ("steady", "f8"),  # seconds on a clock that is never reset; filled in when files are merged
        ("value", "f8"),
        ("duration", "f4"),  # seconds
        # -1 or 1 for a reading at the sensor's lower or upper limit, otherwise 0.
        ("censored", "i1"),
        ("test", "?"),  # whether the event is in the data set's own test period
    ]
)

# These signals exist only while reading. In the end they are merged into `basal`.
TEMP_RATE, TEMP_FACTOR, SUSPENDED = "temp_basal", "temp_basal_factor", "suspension"
TEMPORARY = (TEMP_RATE, TEMP_FACTOR)
BASALS = ("basal", TEMP_RATE, TEMP_FACTOR, SUSPENDED)


def events_at(time: ArrayLike, offset: ArrayLike = np.nan) -> Events:
    """Return events that have only a time and an offset. In every field, NaN means unknown."""
    events = np.zeros(np.size(time), _EVENT)
    for name in ("wall_offset", "steady", "value", "duration"):
        events[name] = np.nan
    events["time"], events["offset"] = time, offset
    return events


def join(batches: list[Events]) -> Events:
    """Concatenate arrays of events. An empty list gives an empty array."""
    # Viewed as plain bytes, they are copied in one go rather than field by field.
    as_bytes = [batch.view(f"V{_EVENT.itemsize}") for batch in batches]
    return np.concatenate(as_bytes).view(_EVENT) if batches else events_at([])


def delayed(events: Events, seconds: ArrayLike) -> Events:
    """Return a copy of the events, moved later by `seconds`."""
    later = events.copy()
    later["time"] += seconds
    later["steady"] += seconds
    return later


def is_sparse(times: Floats) -> bool:
    """Return whether these times typically lie further apart than any sensor's readings."""
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    return len(steps) > 0 and bool(np.median(steps) > 35 * MINUTE)


@dataclass
class RowTally:
    """Counts one person's rows by action, signal and reason, and collects their warnings."""

    counts: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def count(self, action: Action, signal: str, reason: str, rows: ArrayLike) -> None:
        """Add to a count. `rows` is a number of rows, or a mask of them."""
        if number := int(np.sum(rows)):
            self.counts[action, signal, reason] += number

    def drop(self, signal: str, reason: str, events: Events, unwanted: Mask) -> Events:
        """Return the events without the `unwanted` ones, and count those as dropped."""
        self.count("dropped", signal, reason, unwanted)
        return events[~unwanted] if unwanted.any() else events

    def merge(self, signal: str, reason: str, events: Events, surplus: Mask) -> Events:
        """Return the events without the `surplus` ones, and count those as merged."""
        self.count("merged", signal, reason, surplus)
        return events[~surplus] if surplus.any() else events
