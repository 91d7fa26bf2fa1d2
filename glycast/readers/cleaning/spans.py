"""Events that last, as points in time: basal rates, extended boluses and on-off states.

Everything here takes events that are sorted on the steady clock, and gives (times, values).
"""

from bisect import bisect_right
from itertools import pairwise

import numpy as np

from glycast.readers.cleaning.clocks import zone_offsets
from glycast.readers.events import (
    DAY,
    MINUTE,
    BasalProfile,
    Events,
    Floats,
    ProfileSwitch,
    events_at,
    join,
)

Points = tuple[Floats, Floats]

_PIECE = 5 * MINUTE


def in_pieces(boluses: Events) -> Points:
    """Each extended bolus as pieces of at most five minutes, stamped at their ends."""
    duration = np.nan_to_num(boluses["duration"].astype(float))
    counts = np.maximum(np.ceil(duration / _PIECE), 1).astype(int)
    owner = np.repeat(np.arange(len(boluses)), counts)
    number = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    elapsed = np.minimum((number + 1) * _PIECE, duration[owner])
    share = np.where(
        counts[owner] > 1, (elapsed - number * _PIECE) / np.fmax(duration[owner], 1), 1
    )
    return boluses["steady"][owner] + elapsed, boluses["value"][owner] * share


def as_state(spans: Events) -> Points:
    """The value while a span lasts, then 0. A span that lies inside another does not end it."""
    spans = spans.copy()
    spans["duration"] = np.maximum.accumulate(_ends(spans)) - spans["steady"]
    times = _edges(spans)
    return _changes(times, np.nan_to_num(_in_force(spans, times)))


def delivered_basal(scheduled: Events, rates: Events, factors: Events, suspended: Events) -> Points:
    """The rate that ran. A temporary rate or factor ends when the next one starts."""
    temporary = join([rates, factors])
    order = np.lexsort((temporary["duration"], temporary["steady"]))
    temporary = temporary[order]
    kinds = temporary.copy()
    kinds["value"] = order >= len(rates)

    times = _edges(join([scheduled, temporary, suspended]))
    rate, change = _in_force(scheduled, times), _in_force(temporary, times)
    is_factor = _in_force(kinds, times) == 1
    rate = np.where(np.isnan(change), rate, change * np.where(is_factor & (change > 0), rate, 1))
    return _changes(times, np.where(_in_force(suspended, times) == 1, 0, rate))


def scheduled_basal(
    profiles: list[BasalProfile], switches: list[ProfileSwitch], zone: str, span: Floats
) -> Events:
    """The rates that daily schedules set over a span of UTC times."""
    profiles = sorted(profiles, key=lambda profile: profile.start)
    switches = sorted(switches, key=lambda switch: (switch.start, switch.end, switch.schedule))
    starts = [profile.start for profile in profiles]
    edges = np.array([*starts, *(edge for s in switches for edge in (s.start, s.end)), np.inf])
    edges = np.unique(np.clip(edges, max(starts[0], span.min() - DAY), span.max() + 1))
    batches = []
    for start, end in pairwise(edges):
        profile = profiles[bisect_right(starts, start) - 1]
        # A switch holds until it runs out, another one starts, or a newer profile is saved.
        active = (s for s in reversed(switches) if profile.start <= s.start <= start < s.end)
        switch = next(active, ProfileSwitch(start, end, profile.default, 1))
        schedule = profile.schedules.get(switch.schedule) or [(0, np.nan)]
        batches.append(_daily(sorted(schedule), zone, start, end))
        batches[-1]["value"] *= switch.factor
    return join(batches)


def _daily(schedule: list[tuple[float, float]], zone: str, start: float, end: float) -> Events:
    clock, rates = np.array(schedule).T
    # Candidates cover both offsets of a day on which the clocks change; the wall clock decides.
    midnights = np.arange(start // DAY - 1, end // DAY + 2) * DAY
    wall = (midnights[:, None] + clock).ravel()
    offsets = np.unique(zone_offsets(zone, midnights))
    times = np.unique(np.append((wall[:, None] - offsets).ravel(), start))
    times = times[(times >= start) & (times < end)]
    time_of_day = (times + zone_offsets(zone, times)) % DAY
    events = events_at(times, 0)
    events["steady"] = times
    events["value"] = rates[np.searchsorted(clock, time_of_day, side="right") - 1]
    return events


def _ends(spans: Events) -> Floats:
    return spans["steady"] + np.where(
        np.isnan(spans["duration"]), np.inf, np.rint(spans["duration"])
    )


def _edges(spans: Events) -> Floats:
    times = np.unique(np.append(spans["steady"], _ends(spans)))
    return times[np.isfinite(times)]


def _in_force(spans: Events, times: Floats) -> Floats:
    """The value of the latest span to start, or NaN once that span is over."""
    if not len(spans):
        return np.full(len(times), np.nan)
    latest = np.searchsorted(spans["steady"], times, side="right") - 1
    return np.where((latest >= 0) & (times < _ends(spans)[latest]), spans["value"][latest], np.nan)


def _changes(times: Floats, values: Floats) -> Points:
    before = np.append(np.nan, values[:-1])
    changed = (values != before) & ~(np.isnan(values) & np.isnan(before))
    return times[changed], values[changed]
