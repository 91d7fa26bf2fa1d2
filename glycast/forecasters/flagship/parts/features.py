"""The networks' inputs at an origin, in named groups. Every column uses only the past."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from glycast.forecasters.flagship.parts.fading import fading_sum
from glycast.timeline.gaps import carry_forward, glucose_windows
from glycast.timeline.series import MINUTES_PER_DAY as DAY
from glycast.timeline.series import Floats, Mask, Slots, Timeline, lagged, last_known

Columns = Iterator[np.ndarray]  # each (origins,) or (origins, several)

HOUR, WEEK = 60, 7 * DAY
_TYPICAL = 150.0  # mg/dL
_TYPICAL_DOSES = {"bolus": 4.0, "carbs": 45.0}  # U and g
_LAGS = 24
# The slowest average forgets by 1/e in 25 days, so older readings are lost in single precision.
_LONGEST_MEMORY = 550 * DAY


def features(timeline: Timeline, origins: Slots, groups: Sequence[str]) -> list[Floats]:
    """Return an (origins, columns) block for each group. Every column is scaled to about 1."""
    # Leaving out the distant past bounds the memory that a long record takes.
    start = _first_slot_that_counts(timeline, origins)
    remembered = timeline.cut(start, len(timeline)) if start else timeline
    blocks = []
    for name in groups:
        # The usual size of a dose forgets nothing, so that group reads the whole record.
        source = (timeline, origins) if name == "doses" else (remembered, origins - start)
        block = np.nan_to_num(np.column_stack(list(GROUPS[name](*source))))
        blocks.append(block.clip(-8, 8).astype(np.float32))
    return blocks


def _first_slot_that_counts(timeline: Timeline, origins: Slots) -> int:
    """Return the slot before which no reading can change the features at these origins."""
    day_before = max(origins.min(initial=len(timeline)) - timeline.slots_in(DAY), 0)
    # The last reading before a gap is carried across it, however long the gap is.
    last_reading = np.flatnonzero(timeline.measured[:day_before]).max(initial=0)
    return max(int(last_reading) - timeline.slots_in(_LONGEST_MEMORY), 0)


def _recent(timeline: Timeline, origins: Slots) -> Columns:
    """Yield the glucose level, its last 24 changes, and which of those slots had no reading."""
    window = glucose_windows(timeline, origins, _LAGS + 1, "linear")
    change = np.diff(window) / np.sqrt(timeline.interval / 5)
    now = window[:, -1]
    yield change / 8
    yield np.arcsinh(change[:, -4:] / 2)
    yield np.arcsinh(np.diff(change[:, -7:]) / 3)
    yield (now - _TYPICAL) / 60
    yield np.log(now / _TYPICAL) * 2.5
    yield np.exp(-np.maximum(now - 40, 0) / 20) * 3
    missing = np.isnan(lagged(timeline.glucose, origins, _LAGS))
    yield missing[:, -6:]
    yield missing.mean(axis=1)
    yield np.log1p(_minutes_since(timeline, timeline.measured)[origins] / 10)


def _context(timeline: Timeline, origins: Slots) -> Columns:
    """Yield the shape of the last 8 hours, the usual level and spread, and recent extremes."""
    glucose, level = timeline.glucose, carry_forward(timeline.glucose)
    now = level[origins]
    smooth = carry_forward(_average(timeline, glucose, 15))
    for minutes in (150, 180, 210, 240, 300, 360, 480):
        yield (smooth[np.maximum(origins - timeline.slots_in(minutes), 0)] - now) / 80
    for minutes in (3 * HOUR, 12 * HOUR, 2 * DAY, WEEK):
        mean = _average(timeline, glucose, minutes)[origins]
        spread = _average(timeline, glucose**2, minutes)[origins] - mean**2
        yield (mean - _TYPICAL) / 40
        yield np.sqrt(np.maximum(spread, 0)) / 25 - 2
    for state in (glucose < 70, glucose > 250, _change(timeline, 15) > 20):
        yield np.exp(-_minutes_since(timeline, state)[origins] / 120) * 2
        yield (
            np.sqrt(_average(timeline, np.where(timeline.measured, state, np.nan), WEEK)[origins])
            * 4
        )


def _sensor(timeline: Timeline, origins: Slots) -> Columns:
    """Yield how noisy the sensor has been, and how long its recent trends have lasted."""
    change = _change(timeline, timeline.interval)
    bend = change - _earlier(change, 1)
    for minutes in (30, 3 * HOUR, DAY, WEEK):
        yield np.log(_average(timeline, np.abs(bend), minutes)[origins] / 3 + 0.1)
    slow = _change(timeline, 15)
    for minutes in (3 * HOUR, DAY, WEEK):
        yield np.log(_average(timeline, np.abs(slow), minutes)[origins] / 12 + 0.1) * 2
        for series, lag in (
            (bend, 1),
            (bend, 2),
            (change, 1),
            (slow, timeline.slots_in(15)),
            (slow, timeline.slots_in(45)),
        ):
            series = np.arcsinh(series / 10)
            product = _average(timeline, series * _earlier(series, lag), minutes)
            yield 3 * (product / (_average(timeline, series**2, minutes) + 1e-3))[origins]
    resumed = timeline.measured & (_earlier(_minutes_since(timeline, timeline.measured), 1) >= 30)
    yield np.exp(-_minutes_since(timeline, resumed)[origins] / (6 * HOUR)) * 2


def _clock(timeline: Timeline, origins: Slots) -> Columns:
    angle = 2 * np.pi * timeline.hour[origins, None] / 24 * np.arange(1, 5)
    yield np.sin(angle)
    yield np.cos(angle)
    yield ~np.is_busday(timeline.local[origins].astype("datetime64[D]"))


def _habits(timeline: Timeline, origins: Slots) -> Columns:
    """Yield what glucose did on earlier days, before and after this time of day."""

    def around(usual: Floats, *minutes: int) -> Floats:
        return usual[np.maximum(origins[:, None] + np.array(minutes) // timeline.interval, 0)]

    change = _change(timeline, 15)
    for days in (4, 25):
        usual, seen = _on_earlier_days(timeline, change, days)
        yield np.arcsinh(around(usual, -15, 15, 35, 55, 80, 120) / 3)
        # How well that daily pattern has predicted the last week.
        due = usual[timeline.slots_in(20) :][: len(timeline)]
        held = _average(timeline, due * change, WEEK) / (_average(timeline, due**2, WEEK) + 1)
        yield 2 * held[origins]
    yield np.log1p(seen[origins]) - 2
    rise = np.maximum(change - 8, 0)
    usual, _ = _on_earlier_days(timeline, rise - _average(timeline, rise, WEEK), 25)
    yield np.arcsinh(around(usual, 15, 45, 75) / 1.5)
    level = timeline.glucose - _average(timeline, timeline.glucose, WEEK)
    yield around(_on_earlier_days(timeline, level, 14)[0], 15, 75) / 20


def _doses(timeline: Timeline, origins: Slots) -> Columns:
    """Yield boluses and meals as shares of the usual size, absorbed at five different speeds."""
    for name in _TYPICAL_DOSES:
        amounts = _signal(timeline, name)
        logged, usual = np.nan_to_num(amounts), usual_dose(amounts, name)
        yield np.isfinite(amounts[origins])
        yield np.arcsinh(2 * logged / usual)[origins]
        for minutes in (8, 15, 30, 60, 120):
            slots = minutes / timeline.interval
            acting = fading_sum(fading_sum(logged / usual, slots), slots)
            acting *= np.e * (1 - np.exp(-1 / slots))
            yield np.arcsinh(2 * acting[origins])


def _basal(timeline: Timeline, origins: Slots) -> Columns:
    yield from _against_usual(timeline, origins, "basal", (5, 20, 60, 150))


def _activity(timeline: Timeline, origins: Slots) -> Columns:
    yield from _against_usual(timeline, origins, "activity", (10, 30, 90, 360))


GROUPS: dict[str, Callable[[Timeline, Slots], Columns]] = {
    "recent": _recent,
    "context": _context,
    "sensor": _sensor,
    "clock": _clock,
    "habits": _habits,
    "doses": _doses,
    "basal": _basal,
    "activity": _activity,
}

_NEEDS = {"doses": {"bolus", "carbs"}, "basal": {"basal"}, "activity": {"activity"}}


def usable_groups(inputs: Sequence[str]) -> list[str]:
    """Return the groups that can be computed from these inputs, `recent` first."""
    return [name for name in GROUPS if _NEEDS.get(name, {"glucose"}) & {"glucose", *inputs}]


def usual_dose(amounts: Floats, name: str) -> Floats:
    """Return the usual size of the boluses or meals up to each slot.

    Three doses of a typical size are counted in, so that it is defined from the first slot.
    """
    logged, typical = np.nan_to_num(amounts), _TYPICAL_DOSES[name]
    # Weighted by size, so that automatic micro-boluses do not set the scale.
    return (np.cumsum(logged**2) + 3 * typical**2) / (np.cumsum(logged) + 3 * typical)


def _against_usual(timeline: Timeline, origins: Slots, name: str, spans: Sequence[int]) -> Columns:
    """Yield a signal's recent averages as z-scores, so that its unit does not matter."""
    values = _signal(timeline, name)
    usual = _average(timeline, values, WEEK)
    spread = np.sqrt(np.maximum(_average(timeline, values**2, WEEK) - usual**2, 0))
    known = np.isfinite(values[origins])
    yield known
    for minutes in spans:
        excess = (_average(timeline, values, minutes) - usual) / (
            spread + 0.05 * np.abs(usual) + 1e-6
        )
        yield np.where(known, np.arcsinh(2 * excess[origins]), 0)


def _signal(timeline: Timeline, name: str) -> Floats:
    return timeline.signals.get(name, np.full(len(timeline), np.nan))


def _average(timeline: Timeline, values: Floats, minutes: float) -> Floats:
    """Return the exponentially weighted mean of the known values, or NaN if all are old."""
    known = np.isfinite(values)
    sums = np.array([np.where(known, values, 0), known])
    total, weight = fading_sum(sums, minutes / timeline.interval)
    return np.where(weight > 1e-6, total / np.maximum(weight, 1e-6), np.nan)


def _on_earlier_days(timeline: Timeline, values: Floats, days: float) -> tuple[Floats, Floats]:
    """Return the usual value at each slot's time of day, and how many days it rests on.

    The value is a mean over the 35 minutes up to that time on earlier days, and is shrunk towards 0
    where the days are few. Both arrays run a day past the timeline's end.
    """
    day, span = timeline.slots_in(DAY), timeline.slots_in(35)
    known = np.isfinite(values)
    sums = np.array([np.where(known, values, 0), known])
    running = np.pad(sums, ((0, 0), (span + day, -len(values) % day))).cumsum(axis=1)
    by_day = (running[:, span:] - running[:, :-span]).reshape(2, -1, day) / span
    total, weight = fading_sum(by_day.swapaxes(1, 2), days).swapaxes(1, 2).reshape(2, -1)
    return total / (weight + 1.5), weight


def _change(timeline: Timeline, minutes: float) -> Floats:
    return timeline.glucose - _earlier(timeline.glucose, timeline.slots_in(minutes))


def _earlier(values: Floats, slots: int) -> Floats:
    return np.append(np.full(slots, np.nan), values)[: len(values)]


def _minutes_since(timeline: Timeline, happened: Mask) -> Floats:
    latest = last_known(np.where(happened, 1.0, np.nan))
    return np.where(latest >= 0, (np.arange(len(timeline)) - latest) * timeline.interval, WEEK)
