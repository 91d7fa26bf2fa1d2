"""Fills the gaps in a model's input, without using anything from after the origin."""

from collections.abc import Callable

import numpy as np

from glycast.settings import Impute
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Slots, Timeline, lagged, last_known

_INTERPOLATORS = ("linear", "pchip", "spline")
_PLAUSIBLE = (20.0, 600.0)  # mg/dL; filled values are clipped to this range
_TREND_MINUTES = 30
_SHORT_GAP_MINUTES = 120
_AVERAGED_SLOTS = 4


def glucose_windows(timeline: Timeline, origins: Slots, window: int, method: Impute) -> Floats:
    """Return the last `window` glucose values up to each origin, shaped (origins, window).

    Gaps are filled by `method`, from only the readings that were known at that origin.
    """
    windows = lagged(_fill(timeline, method), origins, window)
    if method in _INTERPOLATORS:
        # A gap that is still open at the origin cannot be interpolated, so the last reading is
        # repeated.
        latest = np.maximum(last_known(timeline.glucose)[origins], 0)
        still_open = origins[:, None] + np.arange(1 - window, 1) > latest[:, None]
        windows = np.where(still_open, timeline.glucose[latest, None], windows)
    return windows


def carry_forward(values: Floats) -> Floats:
    """Repeat the last known value. NaN before the first one stays NaN."""
    return values[np.maximum(last_known(values), 0)]


def _fill(timeline: Timeline, method: Impute) -> Floats:
    """Return the timeline's glucose with every gap filled by `method`."""
    filled = carry_forward(timeline.glucose)
    if method == "carry_forward":
        return filled
    known = np.flatnonzero(timeline.measured)
    if method in _INTERPOLATORS:
        _interpolate(filled, known, method)
    else:
        stops = np.append(known[1:], len(filled))
        for reading in np.flatnonzero(stops - known > 1):
            _FORWARD[method](filled, known[: reading + 1], stops[reading], timeline)
    return np.where(timeline.measured, timeline.glucose, np.clip(filled, *_PLAUSIBLE))


def _growing_mean(filled: Floats, known: Slots, stop: int, timeline: Timeline) -> None:
    """Fill a gap with means over a growing past: its n-th slot averages the last 2n slots."""
    start = known[-1] + 1
    total, oldest = 0.0, start
    for count, slot in enumerate(range(start, stop), 1):
        while oldest > max(slot - 2 * count, known[0]):
            oldest -= 1
            total += filled[oldest]
        filled[slot] = total / (slot - oldest)
        total += filled[slot]


def _extrapolate(filled: Floats, known: Slots, stop: int, timeline: Timeline) -> None:
    """Fill a gap along the line through the last two readings, and level off after 30 minutes."""
    if len(known) > 1:
        before, last = known[-2:]
        slope = (filled[last] - filled[before]) / (last - before)
        ahead = np.minimum(np.arange(1, stop - last), timeline.slots_in(_TREND_MINUTES))
        filled[last + 1 : stop] = filled[last] + slope * ahead


def _previous_day(filled: Floats, known: Slots, stop: int, timeline: Timeline) -> None:
    """Fill a gap's first two hours with yesterday's values, and the rest with a moving average."""
    day, short = timeline.slots_in(MINUTES_PER_DAY), timeline.slots_in(_SHORT_GAP_MINUTES)
    for slot in range(known[-1] + 1, stop):
        if slot - known[-1] > short:
            filled[slot] = filled[max(slot - _AVERAGED_SLOTS, known[0]) : slot].mean()
        elif slot - day >= known[0]:
            filled[slot] = filled[slot - day]


# These methods use only the past. Each fills one gap of `filled` in place, from the slot after the
# last of the `known` slots up to `stop`.
_FORWARD: dict[str, Callable[[Floats, Slots, int, Timeline], None]] = {
    "growing_mean": _growing_mean,
    "extrapolate": _extrapolate,
    "previous_day": _previous_day,
}


def _interpolate(filled: Floats, known: Slots, method: Impute) -> None:
    """Fill each gap in place, from up to three readings before it and the one that ends it.

    No later reading changes the curve, so it is valid for every origin after the gap.
    """
    if method == "linear":
        inner = np.arange(known[0], known[-1])
        filled[inner] = np.interp(inner, known, filled[known])
        return
    from scipy.interpolate import CubicSpline, PchipInterpolator

    curve = PchipInterpolator if method == "pchip" else CubicSpline
    closing = np.flatnonzero(np.diff(known) > 1) + 1
    knots = known[np.maximum(closing[:, None] + np.arange(-3, 1), 0)]
    starts = known[closing - 1]
    # Gaps whose readings are spaced alike are interpolated in one call.
    shapes, shape_of_gap = np.unique(knots - starts[:, None], axis=0, return_inverse=True)
    for index, shape in enumerate(shapes):
        at = starts[shape_of_gap == index, None]
        offsets, inside = np.unique(shape), np.arange(1, shape[-1])
        filled[at + inside] = curve(offsets, filled[at + offsets], axis=1)(inside)
