"""Removes events that are stored twice, and readings that contradict each other.

Every function here takes events that are sorted by time.
"""

import numpy as np

from glycast.readers.events import Events, Floats, Mask, RowTally

_ROUNDING = 1.0  # mg/dL by which one reading can differ between exports in different units
_SAME_READING = 18.0  # mg/dL within which two values for one moment are taken to agree
# Equal values within this many seconds are one event. Two uploads of a dose lie a little apart, and
# a pump logs one finger stick several times as it processes it.
_SAME_EVENT = {"bolus": 59, "long_insulin": 59, "carbs": 59, "finger_stick": 120}


def _repeats_earlier(times: Floats, seconds: float, alike: Mask | bool = True) -> Mask:
    """Mark the events that come within `seconds` of the first in a run of like events.

    `alike` says, for each event but the first, whether it is like the one before it.
    """
    follows = np.append(False, (np.diff(times) <= seconds) & alike)[: len(times)]
    first = np.maximum.accumulate(np.where(follows, 0, np.arange(len(times))))
    return follows & (times - times[first] <= seconds)


def without_copies(readings: Events, clock: str, tally: RowTally) -> Events:
    """Keep only the first copy of a reading that two exports or two uploaders both hold."""
    for reason, seconds in (("duplicate", 0), ("same value under a minute later", 59)):
        steps = np.diff(readings[clock])
        # Some sensors really do read about once a minute, and their equal readings are not copies.
        a_minute_apart = np.pad((steps > 45) & (steps < 90), 1)
        alike = np.abs(np.diff(readings["value"])) <= _ROUNDING
        alike &= (steps <= 20) | ~(a_minute_apart[:-2] | a_minute_apart[2:])
        copies = _repeats_earlier(readings[clock], seconds, alike)
        readings = tally.merge("glucose", reason, readings, copies)
    return readings


def one_reading_per_moment(readings: Events, tally: RowTally) -> Events:
    """Leave at most one reading at each time, and drop those that conflict.

    Values are never averaged: each reading that is kept is one that a sensor gave, at its own time.
    """
    readings = without_copies(readings, "steady", tally)
    later = _repeats_earlier(readings["steady"], 0)
    if later.any():
        starts, values = np.flatnonzero(~later), readings["value"]
        spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        conflicting = (spread > _SAME_READING)[np.cumsum(~later) - 1]
        readings = tally.drop("glucose", "conflicting values at one time", readings, conflicting)
    twice = _repeats_earlier(readings["steady"], 20)
    return tally.merge("glucose", "another value within 20 seconds", readings, twice)


def without_repeats(signal: str, events: Events, tally: RowTally) -> Events:
    """Merge doses, meals and other events that are stored twice, at nearly the same time."""
    duration = np.nan_to_num(events["duration"])
    order = np.lexsort((events["steady"], duration, events["value"]))
    alike = (np.diff(events["value"][order]) == 0) & (np.diff(duration[order]) == 0)
    repeat = np.empty(len(events), bool)
    repeat[order] = _repeats_earlier(events["steady"][order], _SAME_EVENT.get(signal, 0), alike)
    return tally.merge(signal, "duplicate", events, repeat)
