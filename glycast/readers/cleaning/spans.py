"""Turns events that have a duration into points in time.

Such events, or spans, are basal rates, extended boluses and states such as sleep. The public
functions take events that are sorted on the steady clock, and return times and values.
"""

import numpy as np

from glycast.readers.events import MINUTE, Events, Floats, join

Points = tuple[Floats, Floats]

_PIECE = 5 * MINUTE


def in_pieces(boluses: Events) -> Points:
    """Divide each extended bolus into pieces of at most five minutes, each timed at its end."""
    duration = np.nan_to_num(boluses["duration"].astype(float))
    counts = np.maximum(np.ceil(duration / _PIECE), 1).astype(int)
    bolus_of_piece = np.repeat(np.arange(len(boluses)), counts)
    number = np.arange(len(bolus_of_piece)) - np.repeat(np.cumsum(counts) - counts, counts)
    elapsed = np.minimum((number + 1) * _PIECE, duration[bolus_of_piece])
    share = np.where(
        counts[bolus_of_piece] > 1,
        (elapsed - number * _PIECE) / np.fmax(duration[bolus_of_piece], 1),
        1,
    )
    return boluses["steady"][bolus_of_piece] + elapsed, boluses["value"][bolus_of_piece] * share


def as_state(spans: Events) -> Points:
    """Return each span's value at its start, and 0 at its end.

    A span that lies inside a longer one does not end the longer one.
    """
    spans = spans.copy()
    spans["duration"] = np.maximum.accumulate(_ends(spans)) - spans["steady"]
    times = _edges(spans)
    return _changes(times, np.nan_to_num(_in_force(spans, times)))


def delivered_basal(scheduled: Events, rates: Events, factors: Events, suspended: Events) -> Points:
    """Return the basal rate that was delivered, at each time that it changes.

    Temporary `rates` replace the scheduled rate, and temporary `factors` multiply it. Each ends
    when the next one starts. While the pump is suspended, the rate is 0.
    """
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


def _ends(spans: Events) -> Floats:
    """Return when each span ends. One of unknown duration never does."""
    return spans["steady"] + np.where(
        np.isnan(spans["duration"]), np.inf, np.rint(spans["duration"])
    )


def _edges(spans: Events) -> Floats:
    """Return the sorted times at which any span starts or ends."""
    times = np.unique(np.append(spans["steady"], _ends(spans)))
    return times[np.isfinite(times)]


def _in_force(spans: Events, times: Floats) -> Floats:
    """Return, for each time, the value of the latest span to start, or NaN once it is over."""
    if not len(spans):
        return np.full(len(times), np.nan)
    latest = np.searchsorted(spans["steady"], times, side="right") - 1
    return np.where((latest >= 0) & (times < _ends(spans)[latest]), spans["value"][latest], np.nan)


def _changes(times: Floats, values: Floats) -> Points:
    """Keep only the points at which the value changes."""
    before = np.append(np.nan, values[:-1])
    changed = (values != before) & ~(np.isnan(values) & np.isnan(before))
    return times[changed], values[changed]
