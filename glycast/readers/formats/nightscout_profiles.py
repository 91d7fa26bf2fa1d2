"""Reads Nightscout's basal schedules, from its profiles and its profile switches."""

import re
from typing import Any

import numpy as np

from glycast.errors import GlycastError
from glycast.readers.cleaning.clocks import zone_named
from glycast.readers.events import HOUR
from glycast.readers.formats.nightscout_treatments import DURATIONS, TIMES, durations_of, stamps_of
from glycast.readers.messages import message
from glycast.readers.parsing.dates import first_in_utc
from glycast.readers.parsing.objects import Records, nested_records
from glycast.readers.parsing.tables import TextTable
from glycast.readers.parsing.values import parse_durations
from glycast.readers.parts import BasalProfile, Part, ProfileSwitch, Schedule

SWITCH_FIELDS = (
    "profile",
    "profileJson",
    "percentage",
    "timeshift",
    "originalProfileName",
    "originalDuration",
)
# AndroidAPS shows a scaled profile as `Name (130%,2h)`.
_SCALED = re.compile(r" ?\(\d+%(,-?\d+h)?\)$")
# With these apps, a new profile takes effect at once and ends any switch.
_RUNS_ITS_PROFILE = re.compile("loop|trio|iaps|freeaps", re.IGNORECASE)


def read(part: Part, profiles: Records, treatments: Records) -> None:
    _read_documents(part, profiles)
    switches = [r for r in treatments if str(r.get("eventType")).lower() == "profile switch"]
    part.switches += _switches(switches)
    # A note holds the schedule that took effect, already scaled. It is used only before the first
    # switch, where it shows a switch that the download does not reach back to.
    first = min((switch.start for switch in part.switches), default=np.inf)
    notes = [r for r in treatments if r.get("eventType") == "Note" and r.get("profileJson")]
    part.switches += [switch for switch in _switches(notes, scaled=True) if switch.start < first]


def _read_documents(part: Part, records: Records) -> None:
    """Add each profile to the part, in order of time."""
    table = TextTable.from_records(records, "startDate", "mills")
    starts = first_in_utc(table, "startdate", "mills")["time"]
    for row in np.argsort(starts):
        record, store = records[row], records[row]["store"]
        if np.isnan(starts[row]) or not isinstance(store, dict) or not store:
            raise GlycastError(f"profile {row + 1} has no `startDate` or no `store`")
        default = record.get("defaultProfile")
        default = default if default in store else next(iter(store))
        schedules = {name: _schedule(entry) for name, entry in store.items()}
        ends_switches = "loopSettings" in record or _RUNS_ITS_PROFILE.match(
            str(record.get("enteredBy"))
        )
        part.profiles.append(
            BasalProfile(
                starts[row], default, schedules, _zone(store[default]), bool(ends_switches)
            )
        )
    if records and not any(profile.zone for profile in part.profiles):
        part.tally.warnings.append(
            message("the profile names no known time zone for its basal schedule")
        )


def _switches(records: Records, *, scaled: bool = False) -> list[ProfileSwitch]:
    """Return the records as switches. With `scaled`, their percentage and shift are built in."""
    table = TextTable.from_records(records, *TIMES, *DURATIONS, *SWITCH_FIELDS)
    starts = stamps_of(table)["time"]
    durations = (
        np.nan_to_num(table.numbers("originalduration")) / 1000 if scaled else durations_of(table)
    )
    factors = np.nan_to_num(table.numbers("percentage"), nan=100, posinf=100) / 100
    shifts = np.nan_to_num(table.numbers("timeshift"), posinf=0)
    # An older form gives the shift in hours rather than milliseconds.
    shifts = np.where(np.abs(shifts) <= 24, shifts * HOUR, shifts / 1000)
    switches = []
    for row in np.flatnonzero(~np.isnan(starts)):
        record = records[row]
        name = str(record.get("profile", ""))
        if "percentage" in record:
            name = str(record.get("originalProfileName") or _SCALED.sub("", name))
        own_profile = next(iter(nested_records(record.get("profileJson"))), {})
        factor, shift = (1, 0) if scaled else (factors[row], shifts[row])
        end = starts[row] + (durations[row] or np.inf)
        switches.append(
            ProfileSwitch(
                starts[row], end, name, factor, shift, _schedule(own_profile), _zone(own_profile)
            )
        )
    return switches


def _zone(entry: dict[str, Any]) -> str | None:
    return zone_named(str(entry.get("timezone")))


def _schedule(entry: dict[str, Any]) -> Schedule:
    """Return a profile's basal steps, each as seconds after midnight and a rate in U/h."""
    table = TextTable.from_records(entry.get("basal") or [], "time", "timeAsSeconds", "value")
    clock = parse_durations(table.cells("time"))
    clock = np.where(np.isnan(clock), table.numbers("timeasseconds"), clock)
    rates = table.numbers("value")
    if not (np.isfinite(clock) & np.isfinite(rates) & (rates >= 0)).all():
        raise GlycastError("a step of a profile's basal schedule has no readable time or value")
    return list(zip(clock, rates, strict=True))
