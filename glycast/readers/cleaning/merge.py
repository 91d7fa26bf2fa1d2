"""One person's parts of any number of files to one record, whatever the order of the rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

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
    Tally,
    is_sparse,
    join,
)
from glycast.readers.messages import message, trusted
from glycast.readers.parsing import limits
from glycast.readers.parts import Part
from glycast.records import Record
from glycast.signals import SIGNALS, Kind

_YEAR = 365.25 * DAY
_STRAY_AFTER = 180 * DAY
_RESET_BY = 5 * _YEAR
_SHORTEST_RUN = 3  # readings
_DIFFERENT_PEOPLE = 25.0  # mg/dL by which two sensors on one person do not typically differ


@dataclass(frozen=True)
class Merged:
    record: Record | None  # None for a person without readings
    tally: Tally
    has_offsets: bool = False  # whether `time` minus `steady` is the source's offset from UTC


def merge_parts(person: str, parts: list[Part], timezone: str | None) -> Merged:
    tally = Tally()
    _set_meter_logs_aside(parts)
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

    schedules = Schedules.of(parts)
    zone = timezone or next((zone for _, zone in reversed(schedules.zones)), None)
    clock = _set_steady_times(
        signals, zone, [s for part in parts for s in part.clock_settings], tally
    )
    _refuse_different_people(parts, clock)
    readings = one_reading_per_moment(signals.pop("glucose"), tally)
    if not len(readings):
        return Merged(None, tally)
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
        _table(readings, dict(_points(signals)), _wall_times(readings, timezone, schedules, tally)),
        _test_start(readings, tally),
        any(part.simulated for part in parts),
    )
    return Merged(record, tally, not np.isnan(readings["offset"]).any())


def _set_meter_logs_aside(parts: list[Part]) -> None:
    """A table of a few values a day, over the days of a sensor's table, is a meter's."""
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
                    "a file with a few values a day lies beside the sensor's, and is read as "
                    "a meter's"
                )
            )


def _sorted(events: Events, clock: str) -> Events:
    if (np.diff(events[clock]) > 0).all():
        return events
    keys = (events["offset"], events["test"], events["value"], events["duration"], events[clock])
    return events[np.lexsort(keys)]


def _drop_impossible_dates(signals: dict[str, Events], tally: Tally) -> None:
    readings = _sorted(signals["glucose"], "time")
    signals["glucose"] = tally.drop(
        "glucose", "impossible date", readings, _strays(readings["time"])
    )
    first, last = signals["glucose"]["time"][[0, -1]]
    limits.check_limit("years of readings", (last - first) / _YEAR, limits.SPAN_YEARS)
    for name, events in signals.items():
        far = (events["time"] < first - 2 * _STRAY_AFTER) | (
            events["time"] > last + 2 * _STRAY_AFTER
        )
        signals[name] = tally.drop(name, "impossible date, far from all readings", events, far)


def _strays(times: Floats) -> Mask:
    """The few readings that lie far from the rest, as after a typing error or a clock reset.

    A run at a sensor's pace is no typing error: it is a sensor that was worn after a break, unless
    it lies many years before the rest, where a reset puts a clock.
    """
    stretches = np.split(times, np.flatnonzero(np.diff(times) > _STRAY_AFTER) + 1)
    main, few = max(stretches, key=len), np.clip(len(times) / 50, 3, 600)

    def is_stray(own: Floats) -> bool:
        is_a_run = len(np.unique(own)) >= _SHORTEST_RUN and not is_sparse(own)
        is_near = -_RESET_BY < own[-1] - main[0] < limits.SPAN_YEARS * _YEAR
        return len(own) <= few and len(own) < len(main) and not (is_a_run and is_near)

    return np.repeat(list(map(is_stray, stretches)), list(map(len, stretches)))


def _set_steady_times(
    signals: dict[str, Events], zone: str | None, settings: list[tuple[float, float]], tally: Tally
) -> WallClock:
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
                "they are two people's, give each an id or a folder, or set data.people_by "
                "(--people-by) to file; if not, check their clocks"
            )


def _points(signals: dict[str, Events]) -> Iterator[tuple[str, spans.Points]]:
    if any(len(signals.get(name, ())) for name in BASALS):
        yield "basal", spans.delivered_basal(*(signals.get(name, join([])) for name in BASALS))
    for name, events in signals.items():
        if name == "bolus":
            yield name, spans.in_pieces(events)
        elif name not in BASALS and len(events):
            is_state = SIGNALS[name] is Kind.RATE
            yield name, spans.as_state(events) if is_state else (events["steady"], events["value"])


def _wall_times(readings: Events, zone: str | None, schedules: Schedules, tally: Tally) -> Floats:
    stamped = ~np.isnan(readings["offset"])
    if not stamped.any():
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
    return np.where(stamped, readings["steady"] + offsets, readings["time"])


def _test_start(readings: Events, tally: Tally) -> pd.Timestamp | None:
    first = int(np.argmax(readings["test"]))
    if readings["test"][0]:
        tally.warnings.append(
            message(
                "the data set's split is not used, since no training readings come before its test"
            )
        )
    elif first and (late := int((~readings["test"][first:]).sum())) > 1:
        tally.warnings.append(
            message("{} training readings lie in the test period and count as test", late)
        )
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
