"""One person's parts of any number of files to one record, whatever the order of the rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.readers.cleaning import spans
from glycast.readers.cleaning.clocks import WallClock, find_wall_clock, zone_offsets
from glycast.readers.events import BASALS, DAY, MINUTE, Events, Floats, Mask, Part, Tally, join
from glycast.readers.parsing import limits
from glycast.records import Record
from glycast.signals import SIGNALS, Kind

_STRAY_AFTER = 180 * DAY
_ROUNDING = 1.0  # mg/dL by which one reading can differ between exports in different units
_SAME_READING = 18.0  # mg/dL within which two values for one moment are taken to agree
_DIFFERENT_PEOPLE = 25.0  # mg/dL by which two sensors on one person do not typically differ


@dataclass(frozen=True)
class Merged:
    record: Record | None  # None for a person without readings
    tally: Tally
    has_offsets: bool = False  # whether `time` minus `steady` is the source's offset from UTC


def merge_parts(parts: list[Part], timezone: str | None) -> Merged:
    tally = Tally()
    for part in parts:
        tally.counts.update(part.tally.counts)
        tally.warnings += [text for text in part.tally.warnings if text not in tally.warnings]
    names = sorted({name for part in parts for name in part.signals})
    signals = {
        name: join([e for part in parts for e in part.signals.get(name, [])]) for name in names
    }
    if "glucose" not in signals:
        return Merged(None, tally)
    _drop_impossible_dates(signals, tally)

    zone = timezone or next((part.zone for part in parts if part.zone), None)
    clock = _set_steady_times(
        signals, zone, [s for part in parts for s in part.clock_settings], tally
    )
    _refuse_different_people(parts, clock)
    readings = _one_reading_per_moment(signals.pop("glucose"), tally)
    if not len(readings):
        return Merged(None, tally)
    signals = {name: _without_repeats(name, events, tally) for name, events in signals.items()}

    if profiles := [profile for part in parts for profile in part.profiles]:
        switches = [switch for part in parts for switch in part.switches]
        pump_zone = next((part.zone for part in parts if part.zone), zone) or "UTC"
        scheduled = spans.scheduled_basal(profiles, switches, pump_zone, readings["steady"])
        signals["basal"] = _sorted(join([scheduled, signals.get("basal", join([]))]), "steady")
    record = Record(
        parts[0].person,
        _table(readings, dict(_points(signals)), _wall_times(readings, zone, tally)),
        _test_start(readings, tally),
        any(part.simulated for part in parts),
    )
    return Merged(record, tally, not np.isnan(readings["offset"]).any())


def _sorted(events: Events, clock: str) -> Events:
    if (np.diff(events[clock]) > 0).all():
        return events
    keys = (events["offset"], events["test"], events["value"], events["duration"], events[clock])
    return events[np.lexsort(keys)]


def _drop_impossible_dates(signals: dict[str, Events], tally: Tally) -> None:
    """Drop the few rows that lie far from the rest, as after a typing error or a clock reset."""
    readings = _sorted(signals["glucose"], "time")
    stretch = np.cumsum(np.diff(readings["time"], prepend=readings["time"][0]) > _STRAY_AFTER)
    sizes = np.bincount(stretch)
    stray = (sizes <= np.clip(len(readings) / 50, 3, 600)) & (sizes < sizes.max())
    signals["glucose"] = tally.drop("glucose", "impossible date", readings, stray[stretch])
    first, last = signals["glucose"]["time"][[0, -1]]
    limits.check_limit("years of readings", (last - first) / (365.25 * DAY), limits.SPAN_YEARS)
    for name, events in signals.items():
        far = (events["time"] < first - 2 * _STRAY_AFTER) | (
            events["time"] > last + 2 * _STRAY_AFTER
        )
        signals[name] = tally.drop(name, "impossible date, far from all readings", events, far)


def _set_steady_times(
    signals: dict[str, Events], zone: str | None, settings: list[tuple[float, float]], tally: Tally
) -> WallClock:
    offsets = np.concatenate([events["offset"] for events in signals.values()])
    zoneless = np.isnan(offsets)
    if zoneless.any() and not zoneless.all() and not zone:
        raise GlycastError(
            "some times have an offset from UTC and some have none: set data.timezone (--timezone)"
        )
    clock = WallClock([])
    if zoneless.any():
        readings = signals["glucose"]
        on_wall = np.isnan(readings["offset"])
        distinct = _without_copies(readings[on_wall], "time", tally)
        span = np.concatenate([events["time"] for events in signals.values()])[zoneless]
        clock = find_wall_clock(distinct, span, zone, settings, tally)
        for change in clock.changes:
            reason = f"in an hour that the clock {'repeated' if change.repeated else 'skipped'}"
            distinct = tally.drop("glucose", reason, distinct, change.covers(distinct["time"]))
        signals["glucose"] = join([distinct, readings[~on_wall]])
    for name, events in signals.items():
        events["steady"] = _steady(events, clock)
        signals[name] = _sorted(events, "steady")
    return clock


def _steady(events: Events, clock: WallClock) -> Floats:
    zoneless = np.isnan(events["offset"])
    return np.where(zoneless, clock.steady(events["time"]), events["time"] - events["offset"])


def _refuse_different_people(parts: list[Part], clock: WallClock) -> None:
    files = [join(part.signals["glucose"]) for part in parts if "glucose" in part.signals]
    if len(files) < 2:
        return
    for readings in files:
        readings["steady"] = _steady(readings, clock)
    files = sorted(
        (_sorted(readings, "steady") for readings in files), key=lambda r: r["steady"][0]
    )
    for one, other in pairwise(files):
        after = np.minimum(np.searchsorted(one["steady"], other["steady"]), len(one) - 1)
        close = np.abs(one["steady"][after] - other["steady"]) <= 15 * MINUTE
        apart = np.abs(one["value"][after] - other["value"])[close]
        if len(apart) >= 72 and np.median(apart) > _DIFFERENT_PEOPLE:
            raise GlycastError(
                f"two files cover the same time and differ by {np.median(apart):.0f} mg/dL. If "
                "they are two people's, give each an id or a sub-folder; if not, check their clocks"
            )


def _follows(times: Floats, seconds: float, alike: Mask | bool = True) -> Mask:
    """Which events come within `seconds` of the first in a run of like events."""
    follows = np.append(False, (np.diff(times) <= seconds) & alike)[: len(times)]
    first = np.maximum.accumulate(np.where(follows, 0, np.arange(len(times))))
    return follows & (times - times[first] <= seconds)


def _without_copies(readings: Events, clock: str, tally: Tally) -> Events:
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


def _one_reading_per_moment(readings: Events, tally: Tally) -> Events:
    """Values are never averaged: what stays is a value that a sensor gave, at its own time."""
    readings = _without_copies(readings, "steady", tally)
    later = _follows(readings["steady"], 0)
    if later.any():
        starts, values = np.flatnonzero(~later), readings["value"]
        spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        clash = (spread > _SAME_READING)[np.cumsum(~later) - 1]
        readings = tally.drop("glucose", "conflicting values at one time", readings, clash)
    twice = _follows(readings["steady"], 20)
    return tally.merge("glucose", "another value within 20 seconds", readings, twice)


def _without_repeats(signal: str, events: Events, tally: Tally) -> Events:
    """Merge events that are stored twice. Doses may be a few seconds apart, as uploads are."""
    duration = np.nan_to_num(events["duration"])
    order = np.lexsort((events["steady"], duration, events["value"]))
    alike = (np.diff(events["value"][order]) == 0) & (np.diff(duration[order]) == 0)
    seconds = 59 if signal in ("bolus", "long_insulin", "carbs") else 0
    repeat = np.empty(len(events), bool)
    repeat[order] = _follows(events["steady"][order], seconds, alike)
    return tally.merge(signal, "duplicate", events, repeat)


def _points(signals: dict[str, Events]) -> Iterator[tuple[str, spans.Points]]:
    if any(len(signals.get(name, ())) for name in BASALS):
        yield "basal", spans.delivered_basal(*(signals.get(name, join([])) for name in BASALS))
    for name, events in signals.items():
        if name == "bolus":
            yield name, spans.in_pieces(events)
        elif name not in BASALS and len(events):
            is_state = SIGNALS[name] is Kind.RATE
            yield name, spans.as_state(events) if is_state else (events["steady"], events["value"])


def _wall_times(readings: Events, zone: str | None, tally: Tally) -> Floats:
    stamped = ~np.isnan(readings["offset"])
    if not stamped.any():
        return readings["time"]
    if zone:
        offsets = zone_offsets(zone, readings["steady"])
    else:
        offsets = np.where(
            np.isnan(readings["wall_offset"]), readings["offset"], readings["wall_offset"]
        )
        if np.isnan(readings["wall_offset"]).all() and not offsets.any():
            tally.warnings.append(
                "times are in UTC and the wearer's zone is unknown, so the time of day may be "
                "wrong: set data.timezone (--timezone)"
            )
    return np.where(stamped, readings["steady"] + offsets, readings["time"])


def _test_start(readings: Events, tally: Tally) -> pd.Timestamp | None:
    first = int(np.argmax(readings["test"]))
    if readings["test"][0]:
        tally.warnings.append(
            "the data set's split is not used, since no training readings come before its test"
        )
    elif first and (late := int((~readings["test"][first:]).sum())) > 1:
        tally.warnings.append(f"{late} training readings lie in the test period and count as test")
    return pd.Timestamp(int(readings["steady"][first]), unit="s") if first else None


def _table(readings: Events, others: dict[str, spans.Points], wall: Floats) -> pd.DataFrame:
    points = {"glucose": (readings["steady"], readings["value"]), **others}
    steady, values = (np.concatenate(column) for column in zip(*points.values(), strict=True))
    codes = np.repeat(np.arange(len(points)), [len(times) for times, _ in points.values()])
    censored = np.append(readings["censored"], np.zeros(len(steady) - len(readings), np.int8))
    order = np.argsort(steady, kind="stable")
    steady = steady[order]
    # Other events are shown on the clocks of the reading before them.
    reading = np.maximum(np.searchsorted(readings["steady"], steady, side="right") - 1, 0)
    since = steady - readings["steady"][reading]
    clocks = {
        "time": readings["time"][reading] + since,
        "steady": steady,
        "local": wall[reading] + since,
    }
    return pd.DataFrame(
        {name: times.astype(np.int64).astype("datetime64[s]") for name, times in clocks.items()}
        | {
            "signal": pd.Categorical.from_codes(codes[order], list(points)),
            "value": values[order],
            "censored": censored[order],
        }
    )
