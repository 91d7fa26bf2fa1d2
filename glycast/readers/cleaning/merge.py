"""Merges one person's parts, from any number of files, into one record.

The order of the files and of their rows does not matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.readers.cleaning import spans
from glycast.readers.cleaning.checks import check_boluses
from glycast.readers.cleaning.clocks import WallClock, find_wall_clock, zone_offsets
from glycast.readers.cleaning.offsets import fill_missing_offsets
from glycast.readers.cleaning.repeats import one_reading_per_moment, without_copies, without_repeats
from glycast.readers.cleaning.schedules import Schedules
from glycast.readers.events import (
    BASALS,
    DAY,
    MINUTE,
    TEMPORARY,
    Events,
    Floats,
    Mask,
    RowTally,
    is_sparse,
    join,
)
from glycast.readers.messages import message, trusted
from glycast.readers.parsing import limits
from glycast.readers.parts import Part
from glycast.records import Record
from glycast.signals import SIGNALS, Kind

_YEAR = 365.25 * DAY
_STRAY_GAP = 180 * DAY  # readings this far from the rest may have a wrong date
_CLOCK_RESET_GAP = 5 * _YEAR  # readings this long before the rest are from a clock that was reset
_SHORTEST_RUN = 3  # readings
_MAX_SENSOR_DISAGREEMENT = 25.0  # mg/dL; two sensors on one person typically differ by less
_SHARED_READINGS, _SHARED_HOURS = 72, 6  # either is enough to tell whether two files disagree
_QUARTER_HOUR = 15 * MINUTE


@dataclass(frozen=True)
class MergedRecord:
    """The result of merging one person's parts."""

    record: Record | None  # None for a person without readings
    tally: RowTally
    has_offsets: bool = False  # whether `time` minus `steady` is the source's offset from UTC


def merge_parts(person: str, parts: list[Part], timezone: str | None) -> MergedRecord:
    """Merge a person's parts: put them on one clock, remove duplicates and work out basal."""
    tally = RowTally()
    _relabel_meter_logs(parts)
    for part in parts:
        tally.counts.update(part.tally.counts)
        tally.warnings += [text for text in part.tally.warnings if text not in tally.warnings]
    names = sorted({name for part in parts for name in part.signals})
    signals = {
        name: join([e for part in parts for e in part.signals.get(name, [])]) for name in names
    }
    if "glucose" not in signals:
        return MergedRecord(None, tally)
    _drop_impossible_dates(signals, tally)

    schedules = Schedules.of(parts)
    zone = timezone or next((zone for _, zone in reversed(schedules.zones)), None)
    clock = _set_steady_times(
        signals, zone, [s for part in parts for s in part.clock_settings], tally
    )
    _refuse_different_people(parts, clock)
    readings = one_reading_per_moment(signals.pop("glucose"), tally)
    if not len(readings):
        return MergedRecord(None, tally)
    signals = {name: without_repeats(name, events, tally) for name, events in signals.items()}

    if len(scheduled := schedules.basal(readings["steady"], zone, tally)):
        signals["basal"] = _sorted(join([scheduled, signals.get("basal", join([]))]), "steady")
    elif "basal" not in signals and not schedules.profiles and signals.keys() & TEMPORARY:
        tally.warnings.append(
            message(
                "there are temporary basal rates but no profile or schedule, so basal is "
                "unknown between them"
            )
        )
    if not any(len(signals.get(name, ())) for name in (*BASALS, "long_insulin")):
        tally.warnings += map(trusted, check_boluses(signals.get("bolus", join([]))))
    record = Record(
        person,
        _event_table(
            readings, dict(_points(signals)), _wall_times(readings, timezone, schedules, tally)
        ),
        _test_start(readings, tally),
        any(part.simulated for part in parts),
    )
    return MergedRecord(record, tally, not np.isnan(readings["offset"]).any())


def _relabel_meter_logs(parts: list[Part]) -> None:
    """Relabel a file's few values a day as finger sticks, if a sensor's file covers its days."""
    traces = [(part, join(part.signals["glucose"])) for part in parts if "glucose" in part.signals]
    if len(traces) < 2:
        return
    dense = [trace["time"] for _, trace in traces if not is_sparse(trace["time"])]
    for part, trace in traces:
        middle = np.median(trace["time"])
        beside = any(len(times) > 12 and times.min() <= middle <= times.max() for times in dense)
        if beside and is_sparse(trace["time"]):
            part.signals["finger_stick"] += part.signals.pop("glucose")
            part.tally.warnings.append(
                message(
                    "a file with only a few glucose values a day covers the same days as the "
                    "sensor's file, so its values are read as finger sticks"
                )
            )


def _sorted(events: Events, clock: str) -> Events:
    """Sort events by one clock. Ties are broken by their other fields, and not by row order."""
    if (np.diff(events[clock]) > 0).all():
        return events
    keys = (events["offset"], events["test"], events["value"], events["duration"], events[clock])
    return events[np.lexsort(keys)]


def _drop_impossible_dates(signals: dict[str, Events], tally: RowTally) -> None:
    """Drop stray readings, and then other events that lie far from all the readings."""
    readings = _sorted(signals["glucose"], "time")
    signals["glucose"] = tally.drop(
        "glucose", "impossible date", readings, _strays(readings["time"])
    )
    first, last = signals["glucose"]["time"][[0, -1]]
    limits.check_limit("years of readings", (last - first) / _YEAR, limits.SPAN_YEARS)
    for name, events in signals.items():
        far = (events["time"] < first - 2 * _STRAY_GAP) | (events["time"] > last + 2 * _STRAY_GAP)
        signals[name] = tally.drop(name, "impossible date, far from all readings", events, far)


def _strays(times: Floats) -> Mask:
    """Mark the few readings that lie far from the rest, as after a typo or a clock reset.

    A run of readings at a sensor's pace is not a typo, but a sensor that was worn after a break. It
    is kept, unless it lies many years before the rest, which is where a reset puts a clock.
    """
    stretches = np.split(times, np.flatnonzero(np.diff(times) > _STRAY_GAP) + 1)
    main, few = max(stretches, key=len), np.clip(len(times) / 50, 3, 600)

    def is_stray(own: Floats) -> bool:
        is_a_run = len(np.unique(own)) >= _SHORTEST_RUN and not is_sparse(own)
        is_near = -_CLOCK_RESET_GAP < own[-1] - main[0] < limits.SPAN_YEARS * _YEAR
        return len(own) <= few and len(own) < len(main) and not (is_a_run and is_near)

    return np.repeat(list(map(is_stray, stretches)), list(map(len, stretches)))


def _set_steady_times(
    signals: dict[str, Events],
    zone: str | None,
    settings: list[tuple[float, float]],
    tally: RowTally,
) -> WallClock:
    """Fill in every event's `steady` time, sort by it, and return the clock that was found.

    `signals` is changed in place. Readings in an hour that the clock repeated or skipped are
    dropped.
    """
    if not zone:
        fill_missing_offsets(signals, tally)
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
        distinct = without_copies(readings[on_wall], "time", tally)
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
    """Raise if two files overlap in time but disagree too much to be one person's."""
    files = [join(part.signals["glucose"]) for part in parts if "glucose" in part.signals]
    if len(files) < 2:
        return
    for readings in files:
        readings["steady"] = _steady(readings, clock)
    files = sorted(
        (_sorted(readings, "steady") for readings in files), key=lambda r: r["steady"][0]
    )
    for one, other in combinations(files, 2):
        if other["steady"][0] > one["steady"][-1]:
            continue
        after = np.minimum(np.searchsorted(one["steady"], other["steady"]), len(one) - 1)
        close = np.abs(one["steady"][after] - other["steady"]) <= _QUARTER_HOUR
        differences = np.abs(one["value"][after] - other["value"])[close]
        hours = len(np.unique(other["steady"][close] // _QUARTER_HOUR)) / 4
        enough = len(differences) >= _SHARED_READINGS or hours >= _SHARED_HOURS
        if enough and np.median(differences) > _MAX_SENSOR_DISAGREEMENT:
            raise GlycastError(
                f"two files cover the same time and differ by {np.median(differences):.0f} "
                "mg/dL. If they are two people's, give each an id or a folder, or set "
                "data.people_by (--people-by) to file; if not, check their clocks"
            )


def _points(signals: dict[str, Events]) -> Iterator[tuple[str, spans.Points]]:
    """Yield each signal as times and values, with its durations resolved into points."""
    if any(len(signals.get(name, ())) for name in BASALS):
        yield "basal", spans.delivered_basal(*(signals.get(name, join([])) for name in BASALS))
    for name, events in signals.items():
        if name == "bolus":
            yield name, spans.in_pieces(events)
        elif name not in BASALS and len(events):
            is_state = SIGNALS[name] is Kind.RATE
            yield name, spans.as_state(events) if is_state else (events["steady"], events["value"])


def _wall_times(
    readings: Events, zone: str | None, schedules: Schedules, tally: RowTally
) -> Floats:
    """Return each reading's time on the wearer's wall clock."""
    has_offset = ~np.isnan(readings["offset"])
    if not has_offset.any():
        return readings["time"]
    if zone:
        offsets = zone_offsets(zone, readings["steady"])
    elif schedules.zones:
        offsets = schedules.wall_offsets(readings["steady"])
    else:
        offsets = np.where(
            np.isnan(readings["wall_offset"]), readings["offset"], readings["wall_offset"]
        )
        if np.isnan(readings["wall_offset"]).all() and not offsets.any():
            tally.warnings.append(
                message(
                    "times are in UTC and the wearer's zone is unknown, so the time of day "
                    "may be wrong: set data.timezone (--timezone)"
                )
            )
    return np.where(has_offset, readings["steady"] + offsets, readings["time"])


def _test_start(readings: Events, tally: RowTally) -> pd.Timestamp | None:
    """Return the start of the data set's own test period, or None if it has no usable one."""
    first = int(np.argmax(readings["test"]))
    if readings["test"][0]:
        tally.warnings.append(
            message(
                "the files start in the data set's test period, so its split is not used: a "
                "comparison of models will make its own"
            )
        )
    elif first and (late := int((~readings["test"][first:]).sum())) > 1:
        tally.warnings.append(
            message(
                "{} training readings lie after the start of the data set's test period, and count "
                "as test readings",
                late,
            )
        )
    return pd.Timestamp(int(readings["steady"][first]), unit="s") if first else None


def _event_table(readings: Events, others: dict[str, spans.Points], wall: Floats) -> pd.DataFrame:
    """Return all signals as the table of events that a `Record` holds."""
    points = {"glucose": (readings["steady"], readings["value"]), **others}
    steady, values = (np.concatenate(column) for column in zip(*points.values(), strict=True))
    codes = np.repeat(np.arange(len(points)), [len(times) for times, _ in points.values()])
    censored = np.append(readings["censored"], np.zeros(len(steady) - len(readings), np.int8))
    order = np.argsort(steady, kind="stable")
    steady = steady[order]
    # Any other event takes the clock offsets of the reading before it.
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
