"""What a reader makes of one file: each person's events, and a count of what it left out."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from glycast.readers.events import DAY, MINUTE, Events, Floats, Mask, Tally, delayed
from glycast.readers.messages import message
from glycast.readers.parsing import limits
from glycast.readers.people.places import Owner

Schedule = list[tuple[float, float]]  # seconds after midnight, U/h

# In mg/dL. Devices write their error codes as numbers outside this range.
_POSSIBLE_GLUCOSE = (12.5, 700)


@dataclass(frozen=True)
class BasalProfile:
    """A pump's named daily schedules."""

    start: float  # UTC
    default: str
    schedules: dict[str, Schedule]
    zone: str | None
    ends_switches: bool = False  # even those that carry their own schedule


@dataclass(frozen=True)
class ProfileSwitch:
    start: float  # UTC
    end: float
    name: str
    factor: float = 1
    shift: float = 0  # seconds by which the schedule runs later
    schedule: Schedule | None = None  # where the switch carries its own
    zone: str | None = None


@dataclass
class Part:
    """One person's share of one file."""

    owner: Owner
    signals: dict[str, list[Events]] = field(default_factory=lambda: defaultdict(list))
    tally: Tally = field(default_factory=Tally)
    companion: bool = False  # the file may lack readings, as a log of insulin does
    simulated: bool = False
    unread: list[str] = field(default_factory=list)  # see `parsing.unread`
    profiles: list[BasalProfile] = field(default_factory=list)
    switches: list[ProfileSwitch] = field(default_factory=list)
    clock_settings: list[tuple[float, float]] = field(default_factory=list)  # from, to

    @property
    def has_readings(self) -> bool:
        """A file that `data.people` leaves unread is taken to hold what its kind does."""
        return "glucose" in self.signals or not (self.owner.wanted or self.companion)

    def add(
        self,
        signal: str,
        stamps: Events,
        values: ArrayLike | None = None,
        duration: ArrayLike = np.nan,
    ) -> None:
        """Add the rows that hold a value. NaN is a blank cell and infinity an unreadable one."""
        events = stamps.copy()
        if values is not None:
            events["value"] = values
        events["duration"] = np.clip(duration, -1, 1e12)
        events = events[~np.isnan(events["value"])]
        drop = self.tally.drop
        events = drop(signal, "no readable time", events, np.isnan(events["time"]))
        events = drop(signal, "unreadable value", events, np.isinf(events["value"]))
        longest = (limits.BOLUS_DAYS if signal == "bolus" else limits.EVENT_DAYS) * DAY
        endless = (events["duration"] < 0) | (events["duration"] > longest)
        events = drop(signal, "impossible duration", events, endless)
        if signal == "glucose":
            lowest, highest = _POSSIBLE_GLUCOSE
            code = (events["value"] < lowest) | (events["value"] > highest)
            events = drop(signal, "error code", events, code)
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
        """Add a log in which every row should hold a value, so that blanks are counted."""
        blank = np.isnan(stamps["value"] if values is None else values)
        self.tally.count("dropped", signal, "blank value", blank)
        self.add(signal, stamps, values, duration)

    def add_doses(
        self, stamps: Events, doses: Floats, fast: Mask, long: Mask, duration: ArrayLike = np.nan
    ) -> None:
        """Add doses by their kind. One of an unknown kind is never taken for a bolus."""
        self.add("bolus", stamps, np.where(fast, doses, np.nan), duration)
        self.add("long_insulin", stamps[long], doses[long])
        unknown = (doses > 0) & ~fast & ~long
        self.tally.count("dropped", "bolus", "not known to be fast- or long-acting", unknown)

    def add_doses_of_no_kind(self, stamps: Events, doses: Floats) -> None:
        """Add as boluses the injections of a log that cannot say which insulin was given."""
        self.add("bolus", stamps, doses)
        if (doses > 0).any():
            self.tally.warnings.append(
                message(
                    "injections are logged without their kind of insulin, and are all read as "
                    "boluses: any long-acting ones among them are misread"
                )
            )

    def add_exercise(self, stamps: Events, effort: Floats, duration: Floats) -> None:
        """Add activities. One whose effort is NaN counts as light."""
        self.add("exercise", stamps, np.nan_to_num(effort, nan=1), duration)
        if unknown := int(np.isnan(effort).sum()):
            self.tally.count("flagged", "exercise", "of unknown effort, so taken as light", unknown)
            self.tally.warnings.append(message("activities of unknown effort count as light"))

    def when_entered(self, meals: Events, entered: Floats) -> Events:
        """Move meals to the time at which they were typed in, where that was later."""
        delay = np.where(meals["value"] > 0, entered - meals["time"], 0)
        late, stale = (delay > MINUTE) & (delay <= DAY), delay > DAY
        self.tally.count("flagged", "carbs", "back-dated, so stamped when entered", late)
        meals = delayed(meals, np.where(late, delay, 0))
        return self.tally.drop("carbs", "entered over a day later", meals, stale)

    def add_clock_settings(self, before: Events, after: Events) -> None:
        """Note where a device logs that its clock was set. Small corrections pass as jitter."""
        step = np.abs(after["time"] - before["time"])
        chosen = (step >= 10 * MINUTE) & (step <= DAY)
        self.clock_settings += zip(before["time"][chosen], after["time"][chosen], strict=True)
