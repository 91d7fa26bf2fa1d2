"""Works out basal rates and the wearer's time zone from a pump's profiles and switches."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from glycast.readers.cleaning.clocks import zone_offsets
from glycast.readers.events import DAY, Events, Floats, RowTally, events_at, join
from glycast.readers.messages import message
from glycast.readers.parts import BasalProfile, Part, ProfileSwitch, Schedule

_UNKNOWN: Schedule = [(0, np.nan)]


@dataclass(frozen=True)
class Schedules:
    """One person's profiles and switches, each in order of time. All times are in UTC."""

    profiles: list[BasalProfile]
    switches: list[ProfileSwitch]

    @classmethod
    def of(cls, parts: list[Part]) -> Self:
        profiles = (profile for part in parts for profile in part.profiles)
        switches = (switch for part in parts for switch in part.switches)
        return cls(
            sorted(profiles, key=lambda profile: profile.start),
            sorted(switches, key=lambda switch: (switch.start, switch.end, switch.name)),
        )

    @property
    def zones(self) -> list[tuple[float, str]]:
        """The start and the time zone of each profile that names a zone."""
        return [(profile.start, profile.zone) for profile in self.profiles if profile.zone]

    def wall_offsets(self, times: Floats) -> Floats:
        """Return the wearer's offset from UTC at each time, from the profile then in force.

        The first profile's zone also applies before that profile starts.
        """
        starts, zones = zip(*self.zones, strict=True)
        in_force = np.array(zones)[np.maximum(np.searchsorted(starts, times, "right") - 1, 0)]
        offsets = np.zeros(len(times))
        for zone in set(zones):
            offsets = np.where(in_force == zone, zone_offsets(zone, times), offsets)
        return offsets

    def basal(self, readings: Floats, zone: str | None, tally: RowTally) -> Events:
        """Return the scheduled basal rates over the period of the readings, given as times.

        `zone` is used for a profile that names no time zone.
        """
        starts = [profile.start for profile in self.profiles]
        first = min(starts + [s.start for s in self.switches if s.schedule], default=None)
        if first is None:
            return join([])
        if early := int((readings < first).sum()):
            tally.warnings.append(
                message(
                    "{:,} readings come before the oldest profile, so their scheduled basal "
                    "is unknown: download profile.json with a larger `count`",
                    early,
                )
            )
        edges = np.array([*starts, *(e for s in self.switches for e in (s.start, s.end)), np.inf])
        edges = np.unique(np.clip(edges, max(first, readings.min() - DAY), readings.max() + 1))
        batches = []
        for start, end in pairwise(edges):
            number = bisect_right(starts, start)
            profile = self.profiles[number - 1] if number else BasalProfile(-np.inf, "", {}, None)
            switch = self._switch_at(start, profile)
            schedule = switch.schedule or profile.schedules.get(switch.name) or _UNKNOWN
            steps = [((at + switch.shift) % DAY, rate * switch.factor) for at, rate in schedule]
            clock = profile.zone or zone or switch.zone or "UTC"
            batches.append(_repeat_daily(sorted(steps), clock, start, end))
            unknown = schedule is _UNKNOWN
            tally.count("dropped", "basal", "a schedule that no profile holds", unknown)
        return join(batches)

    def _switch_at(self, time: float, profile: BasalProfile) -> ProfileSwitch:
        """Return the switch that is in force, or else one to the profile's default schedule.

        A switch lasts until it runs out or another starts. A newer profile ends it too, unless the
        switch carries its own schedule and the profile does not end such switches.
        """
        for switch in reversed(self.switches):
            outlasts = switch.schedule and not profile.ends_switches
            if switch.start <= time < switch.end and (outlasts or profile.start <= switch.start):
                return switch
        return ProfileSwitch(time, np.inf, profile.default)


def _repeat_daily(schedule: Schedule, zone: str, start: float, end: float) -> Events:
    """Repeat a daily schedule from `start` to `end`, with an event at each change of rate."""
    clock, rates = np.array(schedule).T
    # On a day when the clocks change, try both offsets. The wall clock then gives each time's rate.
    midnights = np.arange(start // DAY - 1, end // DAY + 2) * DAY
    wall = (midnights[:, None] + clock).ravel()
    offsets = np.unique(zone_offsets(zone, midnights))
    times = np.unique(np.append((wall[:, None] - offsets).ravel(), start))
    times = times[(times >= start) & (times < end)]
    time_of_day = (times + zone_offsets(zone, times)) % DAY
    events = events_at(times, 0)
    events["steady"] = times
    events["value"] = rates[np.searchsorted(clock, time_of_day, side="right") - 1]
    return events
