"""Events that last, as points in time: basal rates, extended boluses and on-off states.

Everything here takes events that are sorted on the steady clock, and gives (times, values).
"""

import numpy as np

from glycast.readers.events import MINUTE, Events, Floats, join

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
