"""Defines `Part`, which is what a reader makes of one person's rows in one file."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from glycast.readers.events import DAY, MINUTE, Events, Floats, Mask, RowTally, delayed
from glycast.readers.messages import message
from glycast.readers.parsing import limits
from glycast.readers.people.places import Owner

# Each step's start in seconds after midnight, and its rate in U/h.
Schedule = list[tuple[float, float]]

# Readings outside this range, in mg/dL, are a device's error codes.
_POSSIBLE_GLUCOSE = (12.5, 700)


@dataclass(frozen=True)
class BasalProfile:
    """A pump's daily basal schedules, which apply from `start` on."""

    start: float  # seconds since 1970, in UTC
    default: str  # the name of the schedule that runs unless a switch chooses another
    schedules: dict[str, Schedule]
    zone: str | None  # the time zone of the schedules
    ends_switches: bool = False  # whether it also ends a switch that carries its own schedule


@dataclass(frozen=True)
class ProfileSwitch:
    """A period in which the pump runs another basal schedule, or a scaled or shifted one."""

    start: float  # seconds since 1970, in UTC
    end: float
    name: str  # of the schedule
    factor: float = 1  # multiplies every rate
    shift: float = 0  # seconds by which the schedule runs later
    schedule: Schedule | None = None  # set if the switch carries its own schedule
    zone: str | None = None


@dataclass
class Part:
    """One person's events from one file, with a tally of the rows that were not used."""

    owner: Owner
    signals: dict[str, list[Events]] = field(default_factory=lambda: defaultdict(list))
    tally: RowTally = field(default_factory=RowTally)
    may_lack_readings: bool = False  # true for a log of insulin, for example
    simulated: bool = False
    unread: list[str] = field(default_factory=list)  # what looks like a signal but was not read
    profiles: list[BasalProfile] = field(default_factory=list)
    switches: list[ProfileSwitch] = field(default_factory=list)
    # Each time that the device's clock was set: what it showed before, and what it showed after.
    clock_settings: list[tuple[float, float]] = field(default_factory=list)

    @property
    def has_readings(self) -> bool:
        """Whether the part has readings.

        A part that `data.people` leaves unread is assumed to have them if its kind of file should.
        """
        return "glucose" in self.signals or not (self.owner.wanted or self.may_lack_readings)

    def add(
        self,
        signal: str,
        stamps: Events,
        values: ArrayLike | None = None,
        duration: ArrayLike = np.nan,
    ) -> None:
        """Add the rows that hold a value, and drop and count those that cannot be right.

        `values` replaces the values in `stamps`. NaN stands for a blank cell, and infinity for an
        unreadable one. `duration` is in seconds.
        """
        events = stamps.copy()
        if values is not None:
            events["value"] = values
        events["duration"] = np.clip(duration, -1, 1e12)
        events = events[~np.isnan(events["value"])]
        drop = self.tally.drop
        events = drop(signal, "no readable time", events, np.isnan(events["time"]))
        events = drop(signal, "unreadable value", events, np.isinf(events["value"]))
        longest = (limits.BOLUS_DAYS if signal == "bolus" else limits.EVENT_DAYS) * DAY
        impossible = (events["duration"] < 0) | (events["duration"] > longest)
        events = drop(signal, "impossible duration", events, impossible)
        if signal == "glucose":
            lowest, highest = _POSSIBLE_GLUCOSE
            is_error_code = (events["value"] < lowest) | (events["value"] > highest)
            events = drop(signal, "error code", events, is_error_code)
        elif signal not in ("activity", "acceleration", "air_temperature"):
            events = drop(signal, "negative value", events, events["value"] < 0)
        if len(events):
            self.signals[signal].append(events)

    def add_logged(
        self,
        signal: str,
        stamps: Events,
        values: Floats | None = None,
        duration: ArrayLike = np.nan,
    ) -> None:
        """Add rows that should all hold a value. Unlike `add`, count a blank one as dropped."""
        blank = np.isnan(stamps["value"] if values is None else values)
        self.tally.count("dropped", signal, "blank value", blank)
        self.add(signal, stamps, values, duration)

    def add_doses(
        self, stamps: Events, doses: Floats, fast: Mask, long: Mask, duration: ArrayLike = np.nan
    ) -> None:
        """Add `fast` doses as boluses and `long` ones as long-acting. Drop all other doses."""
        self.add("bolus", stamps, np.where(fast, doses, np.nan), duration)
        self.add("long_insulin", stamps[long], doses[long])
        unknown = (doses > 0) & ~fast & ~long
        self.tally.count("dropped", "bolus", "not known to be fast- or long-acting", unknown)

    def add_doses_of_no_kind(self, stamps: Events, doses: Floats) -> None:
        """Add injections as boluses, with a warning that the file does not name their insulin."""
        self.add("bolus", stamps, doses)
        if (doses > 0).any():
            self.tally.warnings.append(
                message(
                    "injections are logged without their kind of insulin, so all are read as "
                    "boluses. That is wrong for any long-acting doses among them"
                )
            )

    def add_exercise(self, stamps: Events, effort: Floats, duration: Floats) -> None:
        """Add periods of exercise. One whose effort is NaN counts as light."""
        self.add("exercise", stamps, np.nan_to_num(effort, nan=1), duration)
        if unknown := int(np.isnan(effort).sum()):
            self.tally.count("flagged", "exercise", "of unknown effort, so taken as light", unknown)
            self.tally.warnings.append(message("activities of unknown effort count as light"))

    def at_entry_time(self, meals: Events, entered: Floats) -> Events:
        """Move back-dated meals to the time at which they were typed in.

        A model could not have known of them earlier. A meal typed in over a day later is dropped.
        """
        delay = np.where(meals["value"] > 0, entered - meals["time"], 0)
        late, stale = (delay > MINUTE) & (delay <= DAY), delay > DAY
        self.tally.count("flagged", "carbs", "back-dated, so stamped when entered", late)
        meals = delayed(meals, np.where(late, delay, 0))
        return self.tally.drop("carbs", "entered over a day later", meals, stale)

    def add_clock_settings(self, before: Events, after: Events) -> None:
        """Record the moments at which the device's log says that its clock was set.

        A change of under 10 minutes is treated as jitter, and one of over a day is ignored.
        """
        step = np.abs(after["time"] - before["time"])
        chosen = (step >= 10 * MINUTE) & (step <= DAY)
        self.clock_settings += zip(before["time"][chosen], after["time"][chosen], strict=True)
