"""Events that are stored twice, and readings that contradict each other. All come sorted."""

import numpy as np

from glycast.readers.events import Events, Floats, Mask, Tally

_ROUNDING = 1.0  # mg/dL by which one reading can differ between exports in different units
_SAME_READING = 18.0  # mg/dL within which two values for one moment are taken to agree
# Seconds within which equal values are one event. Two uploads of a dose lie a little apart, and a
# pump logs one finger stick at each stage of its handling.
_SAME_EVENT = {"bolus": 59, "long_insulin": 59, "carbs": 59, "finger_stick": 120}


def _follows(times: Floats, seconds: float, alike: Mask | bool = True) -> Mask:
    """Which events come within `seconds` of the first in a run of like events."""
    follows = np.append(False, (np.diff(times) <= seconds) & alike)[: len(times)]
    first = np.maximum.accumulate(np.where(follows, 0, np.arange(len(times))))
    return follows & (times - times[first] <= seconds)


def without_copies(readings: Events, clock: str, tally: Tally) -> Events:
    """Keep the first stamp of a reading that two exports or two uploaders hold."""
    for reason, seconds in (("duplicate", 0), ("same value under a minute later", 59)):
        steps = np.diff(readings[clock])
        # Some sensors really do read about once a minute.
        minutely = np.pad((steps > 45) & (steps < 90), 1)
        alike = np.abs(np.diff(readings["value"])) <= _ROUNDING
        alike &= (steps <= 20) | ~(minutely[:-2] | minutely[2:])
        copies = _follows(readings[clock], seconds, alike)
        readings = tally.merge("glucose", reason, readings, copies)
    return readings


def one_reading_per_moment(readings: Events, tally: Tally) -> Events:
    """Values are never averaged: what stays is a value that a sensor gave, at its own time."""
    readings = without_copies(readings, "steady", tally)
    later = _follows(readings["steady"], 0)
    if later.any():
        starts, values = np.flatnonzero(~later), readings["value"]
        spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        clash = (spread > _SAME_READING)[np.cumsum(~later) - 1]
        readings = tally.drop("glucose", "conflicting values at one time", readings, clash)
    twice = _follows(readings["steady"], 20)
    return tally.merge("glucose", "another value within 20 seconds", readings, twice)


def without_repeats(signal: str, events: Events, tally: Tally) -> Events:
    """Merge events that are stored twice, at one time or nearly so."""
    duration = np.nan_to_num(events["duration"])
    order = np.lexsort((events["steady"], duration, events["value"]))
    alike = (np.diff(events["value"][order]) == 0) & (np.diff(duration[order]) == 0)
    repeat = np.empty(len(events), bool)
    repeat[order] = _follows(events["steady"][order], _SAME_EVENT.get(signal, 0), alike)
    return tally.merge(signal, "duplicate", events, repeat)
