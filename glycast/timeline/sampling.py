"""Thins out the exam's origins, for the settings `exam.at` and `exam.every`.

Neither choice depends on the value of any reading.
"""

import math
import zlib

import numpy as np

from glycast.timeline.series import Mask, Slots, Timeline

FRESH_MINUTES = 15  # for `exam.at`, how long before that time the day's reading may lie
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def sampled(timeline: Timeline, origins: Slots, every: int, at: str | None) -> Slots:
    """Return the indices into `origins` of those that the exam keeps."""
    places = np.flatnonzero(_last_before(timeline, origins, at)) if at else np.arange(len(origins))
    return places[_one_in(every, len(places), timeline.person)]


def describe_sampling(every: int, at: str | None) -> str:
    """Return a phrase that says which origins are kept, or an empty string if all are."""
    if at:
        days = f"on about one day in {every}" if every > 1 else "once a day"
        return f"asked {days}, at {at} on the wearer's clock"
    return f"asked at about one origin in {every}" if every > 1 else ""


def _last_before(timeline: Timeline, origins: Slots, at: str) -> Mask:
    """Mark each day's last reading up to the time of day `at`, if it is recent enough."""
    hours, minutes = map(int, at.split(":"))
    local = timeline.local[origins]
    due = local.astype("datetime64[D]") + np.timedelta64(60 * hours + minutes, "m")
    due = np.where(due < local, due + np.timedelta64(1, "D"), due)
    oldest = np.timedelta64(max(FRESH_MINUTES, timeline.interval), "m")
    latest_first = np.flatnonzero(timeline.measured[origins] & (due - local <= oldest))[::-1]
    chosen = np.zeros(len(origins), bool)
    chosen[latest_first[np.unique(due[latest_first], return_index=True)[1]]] = True
    return chosen


def _one_in(every: int, count: int, person: str) -> Slots:
    """Pick one index from each run of `every` among `count` indices.

    A fixed stride could land on the same few times of day for ever. So the position within a run
    advances by the golden ratio, which never repeats, and its start depends on the person's id.
    """
    starts = np.arange(0, count, every)
    phase = zlib.crc32(person.encode()) / 2**32
    within = (phase + np.arange(len(starts)) * _GOLDEN_RATIO) % 1
    places = starts + (within * every).astype(int)
    return places[places < count]
