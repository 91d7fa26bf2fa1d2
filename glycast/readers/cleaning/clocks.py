"""From the clocks that sources stamp with to one that never changes, and to the wearer's own."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from glycast.readers.events import DAY, HOUR, MINUTE, Events, Floats, Mask, Tally
from glycast.readers.messages import message, trusted
from glycast.settings import known_zone

# Between them, these have the nights and hours at which most of the world changes its clocks.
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
class Change:
    """The wall-clock times from `start` to `end` came twice, or were skipped."""

    start: float
    end: float
    repeated: bool

    def covers(self, times: Floats) -> Mask:
        return (times >= self.start) & (times < self.end)


@dataclass(frozen=True)
class WallClock:
    """A clock without a zone: how far ahead of UTC it began, and each change since."""

    changes: list[Change]
    offset: float = 0

    def steady(self, times: Floats) -> Floats:
        """A time inside a change is put as late as it can be, so that nothing is known early."""
        steady = times - self.offset
        for change in self.changes:
            length = change.end - change.start
            if change.repeated:
                steady += length * (times >= change.start)
            else:
                steady -= np.clip(times - change.start, 0, length)
        return steady


def sampling_period(times: Floats) -> float | None:
    """The commonest step between sorted readings, in seconds, to the nearest minute."""
    minutes = np.rint(np.diff(times) / MINUTE)
    steps, counts = np.unique(minutes[minutes > 0], return_counts=True)
    return float(steps[np.argmax(counts)] * MINUTE) if len(steps) else None


def find_wall_clock(
    readings: Events,
    span: Floats,
    zone: str | None,
    settings: list[tuple[float, float]],
    tally: Tally,
) -> WallClock:
    """The changes of a zone-less clock: as logged, as the zone has them, as the readings show."""
    times = readings["time"]
    period = sampling_period(times) or 5 * MINUTE
    logged = {Change(min(old, new), max(old, new), new < old) for old, new in settings}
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
    candidates += [(c, "the readings show") for c in [*evident, *_other_repeats(readings, period)]]

    changes: list[Change] = []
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
    """A zone that a file names. `GMT+4` is east of Greenwich, and `Etc/GMT+4` west of it."""
    fixed = _FIXED_ZONE.fullmatch(name.strip())
    return fixed.group() if fixed and int(fixed[2]) <= 14 else known_zone(name)


def zone_offsets(zone: str, utc: Floats) -> Floats:
    """The seconds by which a zone is ahead of UTC at each time."""
    offsets = np.full(len(utc), _offset(zone, float(utc.min())))
    for moment, _, after in _transitions(zone, utc):
        offsets[utc >= moment] = after
    return offsets


def _is_evident(change: Change, times: Floats, period: float) -> bool:
    """Whether the hour of a usual change is filled twice, or is exactly the width of a gap."""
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


def _other_repeats(readings: Events, period: float) -> list[Change]:
    """Whole hours of paired readings in a single trace: a clock set back by hand, or on a trip."""
    times = readings["time"]
    # A sensor's stamps drift, so the two passes of a 15-minute one can lie minutes apart.
    twins = np.flatnonzero(np.diff(times) <= (period / 3 if period > 5 * MINUTE else period / 5))
    found = []
    for run in np.split(twins, np.flatnonzero(np.diff(times[twins]) > 3.5 * period) + 1):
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
            found.append(Change(start, start + length, True))
    # Scans and second sensors also come in pairs, but all through a record.
    crowded = times[:-1][np.diff(times) < 0.6 * period]
    for change in found:
        crowded = crowded[~change.covers(crowded)]
    return found if len(crowded) <= max(5, len(times) / 200) else []


def _changes(zone: str, span: Floats) -> list[Change]:
    return [
        Change(moment + min(before, after), moment + max(before, after), after < before)
        for moment, before, after in _transitions(
            zone, np.array([span.min() - DAY, span.max() + DAY])
        )
    ]


def _transitions(zone: str, utc: Floats) -> list[tuple[float, float, float]]:
    """Each change of a zone within the times: its moment, and the offsets before and after."""
    first, last = float(utc.min()), float(utc.max())
    weeks = range(int(first // (7 * DAY)), int(last // (7 * DAY)) + 1)
    found = (_transition_in_week(zone, week) for week in weeks)
    return [transition for transition in found if transition and first < transition[0] <= last]


@cache
def _transition_in_week(zone: str, week: int) -> tuple[float, float, float] | None:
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


def _day(change: Change) -> str:
    return _moment(change.start).date().isoformat()
