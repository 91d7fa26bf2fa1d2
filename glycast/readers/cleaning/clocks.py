"""Finds where a device's clock changed, so that its times can be put on the steady clock.

The steady clock never changes, so a difference between two of its times is real elapsed time.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from glycast.readers.events import DAY, HOUR, MINUTE, Events, Floats, Mask, RowTally
from glycast.readers.messages import message, trusted
from glycast.settings import known_zone

# Together, these zones cover the nights and hours at which most of the world changes its clocks.
_USUAL_ZONES = (
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "America/New_York",
    "America/Santiago",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Pacific/Auckland",
)
_FIXED_ZONE = re.compile(r"(?:GMT|UTC)? ?([+-])(\d\d?):?([0-5]\d)?", re.IGNORECASE)


@dataclass(frozen=True, order=True)
class ClockChange:
    """A change of a clock: the times from `start` to `end` came twice, or were skipped."""

    start: float
    end: float
    repeated: bool

    def covers(self, times: Floats) -> Mask:
        return (times >= self.start) & (times < self.end)


@dataclass(frozen=True)
class WallClock:
    """A device's clock whose times carry no offset from UTC."""

    changes: list[ClockChange]
    offset: float = 0  # seconds by which it was ahead of UTC before the first change

    def steady(self, times: Floats) -> Floats:
        """Convert times to the steady clock.

        A time inside a change is put as late as it can be, so that no model knows of it too early.
        """
        steady = times - self.offset
        for change in self.changes:
            length = change.end - change.start
            if change.repeated:
                steady += length * (times >= change.start)
            else:
                steady -= np.clip(times - change.start, 0, length)
        return steady


def sampling_period(times: Floats) -> float | None:
    """Return the most common time between sorted readings, in seconds, rounded to a minute."""
    minutes = np.rint(np.diff(times) / MINUTE)
    steps, counts = np.unique(minutes[minutes > 0], return_counts=True)
    return float(steps[np.argmax(counts)] * MINUTE) if len(steps) else None


def find_wall_clock(
    readings: Events,
    span: Floats,
    zone: str | None,
    settings: list[tuple[float, float]],
    tally: RowTally,
) -> WallClock:
    """Find the changes of a clock whose times carry no offset from UTC.

    Changes come from three places. Where two are close together, the earlier in this list wins:

    - `settings`, the changes that the device logged, each as the time before and the time after;
    - the rules of `zone`, over the period of the times in `span`;
    - the readings, where they fill an hour twice or skip it.
    """
    times = readings["time"]
    period = sampling_period(times) or 5 * MINUTE
    logged = {ClockChange(min(old, new), max(old, new), new < old) for old, new in settings}
    candidates = [(change, "the device's log shows") for change in sorted(logged)]
    for change in _changes(zone, span) if zone else ():
        if not change.repeated and change.covers(times).sum() * period >= 0.75 * HOUR:
            tally.warnings.append(
                message(
                    "readings run through the hour that {} skipped on {}, so the device's "
                    "clock is taken not to have changed then",
                    zone,
                    _day(change),
                )
            )
        else:
            candidates.append((change, ""))
    usual = () if zone else {change for name in _USUAL_ZONES for change in _changes(name, span)}
    evident = [change for change in sorted(usual) if _is_evident(change, times, period)]
    candidates += [
        (c, "the readings show") for c in [*evident, *_manual_setbacks(readings, period)]
    ]

    changes: list[ClockChange] = []
    for change, evidence in candidates:
        if any(change.start <= c.end + HOUR and c.start <= change.end + HOUR for c in changes):
            continue
        changes.append(change)
        if evidence:
            tally.warnings.append(
                message(
                    "{} that the clock went {} by {:.0f} minutes on {}; elapsed time is "
                    "corrected for it",
                    trusted(evidence),
                    trusted("back" if change.repeated else "forward"),
                    (change.end - change.start) / MINUTE,
                    _day(change),
                )
            )
    return WallClock(sorted(changes), _offset(zone, float(span.min()) - DAY) if zone else 0)


@cache
def zone_named(name: str) -> str | None:
    """Return the time zone that a file names, or None if it is not known.

    Mind the signs: `GMT+4` is east of Greenwich, but `Etc/GMT+4` is west of it.
    """
    fixed = _FIXED_ZONE.fullmatch(name.strip())
    return fixed.group() if fixed and int(fixed[2]) <= 14 else known_zone(name)


def zone_offsets(zone: str, utc: Floats) -> Floats:
    """Return the seconds by which a zone is ahead of UTC at each time."""
    offsets = np.full(len(utc), _offset(zone, float(utc.min())))
    for moment, _, after in _transitions(zone, utc):
        offsets[utc >= moment] = after
    return offsets


def _is_evident(change: ClockChange, times: Floats, period: float) -> bool:
    """Return whether the readings fill the change's hour twice, or have a gap of just that hour."""
    edges = np.searchsorted(
        times, [change.start - HOUR, change.start, change.end, change.end + HOUR]
    )
    before, inside, after = np.diff(edges)
    if change.repeated:
        usual = max(HOUR / period, before, after)
        return bool(inside >= max(1.3 * usual, usual + 3))
    if inside or not before or not after:
        return False
    return bool(times[edges[2]] - times[edges[1] - 1] <= change.end - change.start + 1.5 * period)


def _manual_setbacks(readings: Events, period: float) -> list[ClockChange]:
    """Find where a clock was set back by whole hours, by hand or on a trip.

    Such a change shows as whole hours in which the readings come in pairs.
    """
    times = readings["time"]
    # A sensor's times drift, so with a 15-minute sensor the two readings of a pair can be minutes
    # apart.
    pairs = np.flatnonzero(np.diff(times) <= (period / 3 if period > 5 * MINUTE else period / 5))
    found = []
    for run in np.split(pairs, np.flatnonzero(np.diff(times[pairs]) > 3.5 * period) + 1):
        if len(run) < 4 or run[0] == 0 or run[-1] + 2 == len(times):
            continue
        start, last = times[run[0]], times[run[-1] + 1]
        length = round((last - start + period) / HOUR) * HOUR
        if (
            0 < length <= 12 * HOUR
            and length - 2.5 * period < last - start < length + period / 2
            and len(run) * period >= 0.7 * length
            and max(start - times[run[0] - 1], times[run[-1] + 2] - last) < 1.5 * period
        ):
            start = min(start, last + 1 - length)
            found.append(ClockChange(start, start + length, True))
    # Scans and second sensors also make pairs, but they do so throughout a record.
    crowded = times[:-1][np.diff(times) < 0.6 * period]
    for change in found:
        crowded = crowded[~change.covers(crowded)]
    return found if len(crowded) <= max(5, len(times) / 200) else []


def _changes(zone: str, span: Floats) -> list[ClockChange]:
    """Return a zone's clock changes, from a day before the times in `span` to a day after."""
    return [
        ClockChange(moment + min(before, after), moment + max(before, after), after < before)
        for moment, before, after in _transitions(
            zone, np.array([span.min() - DAY, span.max() + DAY])
        )
    ]


def _transitions(zone: str, utc: Floats) -> list[tuple[float, float, float]]:
    """Return each change of a zone in this period: its moment, and the offsets around it."""
    first, last = float(utc.min()), float(utc.max())
    weeks = range(int(first // (7 * DAY)), int(last // (7 * DAY)) + 1)
    found = (_transition_in_week(zone, week) for week in weeks)
    return [transition for transition in found if transition and first < transition[0] <= last]


@cache
def _transition_in_week(zone: str, week: int) -> tuple[float, float, float] | None:
    """Find a zone's change within one week by bisection, since `zoneinfo` lists none."""
    early, late = week * 7 * DAY, (week + 1) * 7 * DAY
    before, after = _offset(zone, early), _offset(zone, late)
    if before == after:
        return None
    while late - early > 1:
        middle = (early + late) // 2
        early, late = (middle, late) if _offset(zone, middle) == before else (early, middle)
    return late, before, after


def _offset(zone: str, utc: float) -> float:
    if fixed := _FIXED_ZONE.fullmatch(zone):
        return int(f"{fixed[1]}1") * (int(fixed[2]) * HOUR + int(fixed[3] or 0) * MINUTE)
    offset = _moment(utc).replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).utcoffset()
    return offset.total_seconds() if offset else 0


def _moment(seconds: float) -> datetime:
    return np.datetime64(int(seconds), "s").item()


def _day(change: ClockChange) -> str:
    return _moment(change.start).date().isoformat()
