"""Puts a person's events into slots that follow the sensor's own clock."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from glycast.records import Record
from glycast.settings import Period
from glycast.signals import SIGNALS, Kind
from glycast.timeline.series import Floats, Slots, Timeline, last_known

# When a reading is early or late, the grid moves towards it by this share of the difference.
_GRID_GAIN = 0.25
# If a log has no entry for longer than this, it has stopped: its empty slots are unknown, not zero.
_LOG_SILENCE_SECONDS = 48 * 3600
_LEVEL_HOLD_SECONDS = 30 * 60  # how long a sample such as a heart rate stays valid
# The signals that can serve as `activity`, with the best first.
ACTIVITY_SOURCES = ("activity", "acceleration", "steps", "heart_rate")


def build_timeline(
    record: Record,
    interval: int,
    test_fraction: float = 0.0,
    last_days: float | None = None,
    activity_sources: Sequence[str] = ACTIVITY_SOURCES,
    period: Period = "test",
) -> Timeline:
    """Lay out a record in slots of `interval` minutes, and mark where its test period starts.

    The test period holds the last `test_fraction` of the readings, unless the record has its own
    split. `last_days` keeps only that many days at the end of the record. The first of
    `activity_sources` that has values in the training period becomes the signal `activity`.

    With `period="validation"`, the test period is cut off and the rest is split again.
    """
    readings = record.readings
    if last_days is not None:
        age = (readings["steady"].iloc[-1] - readings["steady"]).dt.total_seconds()
        readings = readings[age < last_days * 86400]
    kept, slots, grid_times = assign_slots(_seconds(readings["steady"]), interval * 60)
    readings = readings.iloc[kept]

    if record.test_start is None:
        training_readings = _before_last(test_fraction, len(slots))
    else:
        training_readings = int((readings["steady"] < record.test_start).sum())
    if period == "validation":
        end = max(training_readings, 1)
        readings, slots, grid_times = readings.iloc[:end], slots[:end], grid_times[:end]
        training_readings = _before_last(test_fraction, training_readings)

    glucose = np.full(slots[-1] + 1, np.nan)
    glucose[slots] = readings["value"]
    latest = np.cumsum(~np.isnan(glucose)) - 1
    steady = grid_times[latest] + (np.arange(len(glucose)) - slots[latest]) * interval * 60
    steady[slots] = _seconds(readings["steady"])
    since_reading = (steady - steady[slots][latest]).astype("timedelta64[s]")
    test_start = int(np.append(slots, len(glucose))[training_readings])

    others = record.events[record.events["signal"] != "glucose"]
    signals = {
        str(name): _per_slot(SIGNALS[str(name)], events, steady, interval * 60)
        for name, events in others.groupby("signal", observed=True)
    }
    trained_on = (
        name for name, values in signals.items() if np.isfinite(values[:test_start]).any()
    )
    source = min({*trained_on} & {*activity_sources}, key=activity_sources.index, default=None)
    if source:
        signals["activity"] = signals.pop(source)
    timeline = Timeline(
        person=record.person,
        interval=interval,
        time=readings["time"].to_numpy("datetime64[s]")[latest] + since_reading,
        local=readings["local"].to_numpy("datetime64[s]")[latest] + since_reading,
        glucose=glucose,
        signals=dict(sorted(signals.items())),
        test_start=test_start,
        activity_source=source,
    )
    return timeline.cut(0, len(timeline))


def assign_slots(seconds: Slots, period: int) -> tuple[Slots, Slots, Slots]:
    """Assign readings to slots. `seconds` are their sorted times, and `period` is in seconds.

    Return the indices of the readings to keep, their slots, and the grid's own time at each of
    them.

    The grid follows the readings, so that jitter and drift do not open a false gap. After a real
    gap it starts afresh, as a new sensor does. If several readings fall in one slot, the one
    closest to the slot's time is kept.
    """
    times = [*seconds.tolist(), math.inf]
    irregular = np.flatnonzero(np.diff(seconds, prepend=0, append=-math.inf) != period).tolist()
    strides, grid_times = np.ones(len(seconds), np.int64), seconds.astype(float)
    index, grid_time = 1, times[0]
    while index < len(seconds):
        time = times[index]
        # This reading is exactly on time. Skip ahead to the next one that is not.
        if time == grid_time + period:
            index = irregular[bisect_right(irregular, index)]
            grid_time = times[index - 1]
            continue
        steps = int((time - grid_time) / period + 0.5)
        due = grid_time + steps * period
        if steps < 1 or abs(times[index + 1] - due) < abs(time - due):
            strides[index] = 0
        else:
            grid_time = due + _GRID_GAIN * (time - due) if steps == 1 else time
            strides[index], grid_times[index] = steps, grid_time
        index += 1
    kept = np.flatnonzero(strides)
    return kept, np.cumsum(strides[kept]) - 1, np.rint(grid_times[kept]).astype(np.int64)


def interpolate_whole_record(timeline: Timeline) -> Timeline:
    """Fill every gap from both sides, and treat the filled values as readings.

    This leaks the future on purpose. It is what `exam.allow_leak` does.
    """
    known = np.flatnonzero(timeline.measured)
    filled = np.interp(np.arange(len(timeline)), known, timeline.glucose[known])
    return replace(timeline, glucose=filled)


def _before_last(share: float, count: int) -> int:
    """Return how many of `count` items come before the last `share` of them."""
    return count - round(count * share)


def _per_slot(kind: Kind, events: pd.DataFrame, slot_times: Slots, period: int) -> Floats:
    """Return a signal's value in each slot, using only the events up to the slot's time.

    A rate takes its latest value. Amounts are summed within a slot. Levels are averaged within a
    slot, and held for a short time after it.
    """
    times, values = _seconds(events["steady"]), events["value"].to_numpy(float)
    latest = np.searchsorted(times, slot_times, side="right") - 1
    age = np.where(latest >= 0, slot_times - times[latest], np.inf)
    if kind is Kind.RATE:
        return np.where(latest >= 0, values[latest], np.nan)

    inside = (times > slot_times[0] - period) & (times <= slot_times[-1]) & ~np.isnan(values)
    slots = np.searchsorted(slot_times, times[inside])
    totals = np.bincount(slots, values[inside], len(slot_times))
    if kind is Kind.AMOUNT:
        return np.where(age <= _LOG_SILENCE_SECONDS, totals, np.nan)
    with np.errstate(invalid="ignore"):
        means = totals / np.bincount(slots, minlength=len(slot_times))
    held = means[np.maximum(last_known(means), 0)]
    return np.where(age <= max(_LEVEL_HOLD_SECONDS, period), held, np.nan)


def _seconds(times: pd.Series) -> Slots:
    return times.to_numpy("datetime64[s]").astype(np.int64)
