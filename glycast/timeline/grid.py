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

# The share of a reading's lateness by which the grid moves towards it.
_PHASE_GAIN = 0.25
# A log that is silent for longer has stopped: its empty slots are unknown, not zero.
_LOG_SILENCE_SECONDS = 48 * 3600
_LEVEL_HOLD_SECONDS = 30 * 60
ACTIVITY_SOURCES = ("activity", "acceleration", "steps", "heart_rate")  # the best first


def build_timeline(
    record: Record,
    interval: int,
    test_fraction: float = 0.0,
    last_days: float | None = None,
    activity_sources: Sequence[str] = ACTIVITY_SOURCES,
    period: Period = "test",
) -> Timeline:
    """Grid and split a record. The record's own split wins over `test_fraction`.

    For the validation period, the timeline is the training period alone, split once more.
    """
    readings = record.readings
    if last_days is not None:
        age = (readings["steady"].iloc[-1] - readings["steady"]).dt.total_seconds()
        readings = readings[age < last_days * 86400]
    kept, slots, phases = assign_slots(_seconds(readings["steady"]), interval * 60)
    readings = readings.iloc[kept]

    if record.test_start is None:
        training_readings = _before_last(test_fraction, len(slots))
    else:
        training_readings = int((readings["steady"] < record.test_start).sum())
    if period == "validation":
        end = max(training_readings, 1)
        readings, slots, phases = readings.iloc[:end], slots[:end], phases[:end]
        training_readings = _before_last(test_fraction, training_readings)

    glucose = np.full(slots[-1] + 1, np.nan)
    glucose[slots] = readings["value"]
    latest = np.cumsum(~np.isnan(glucose)) - 1
    steady = phases[latest] + (np.arange(len(glucose)) - slots[latest]) * interval * 60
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
    """The readings to keep, their slots, and the time at which the grid stood at each.

    The grid locks on to the readings, so jitter and drift open no false gap, and it starts afresh
    after a gap, as a new sensor does. Of several readings in a slot, the most punctual one stays.
    """
    times = [*seconds.tolist(), math.inf]
    off_beat = np.flatnonzero(np.diff(seconds, prepend=0, append=-math.inf) != period).tolist()
    strides, phases = np.ones(len(seconds), np.int64), seconds.astype(float)
    index, phase = 1, times[0]
    while index < len(seconds):
        time = times[index]
        if time == phase + period:  # punctual, as are all up to the next that is off the beat
            index = off_beat[bisect_right(off_beat, index)]
            phase = times[index - 1]
            continue
        steps = int((time - phase) / period + 0.5)
        due = phase + steps * period
        if steps < 1 or abs(times[index + 1] - due) < abs(time - due):
            strides[index] = 0
        else:
            phase = due + _PHASE_GAIN * (time - due) if steps == 1 else time
            strides[index], phases[index] = steps, phase
        index += 1
    kept = np.flatnonzero(strides)
    return kept, np.cumsum(strides[kept]) - 1, np.rint(phases[kept]).astype(np.int64)


def interpolate_whole_record(timeline: Timeline) -> Timeline:
    """What `exam.allow_leak` does: fill gaps from both sides, and pass that off as measured."""
    known = np.flatnonzero(timeline.measured)
    filled = np.interp(np.arange(len(timeline)), known, timeline.glucose[known])
    return replace(timeline, glucose=filled)


def _before_last(share: float, count: int) -> int:
    return count - round(count * share)


def _per_slot(kind: Kind, events: pd.DataFrame, slot_times: Slots, period: int) -> Floats:
    """A signal as it is known at each slot's time."""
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
