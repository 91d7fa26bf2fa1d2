"""Nightscout JSON: entries, treatments and profile."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from glycast.errors import GlycastError
from glycast.readers.events import (
    HOUR,
    MINUTE,
    SUSPENDED,
    TEMP_FACTOR,
    TEMP_RATE,
    BasalProfile,
    Events,
    Mask,
    Part,
    ProfileSwitch,
)
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Table
from glycast.readers.parsing.values import matches, parse_durations, parse_glucose
from glycast.readers.source import Source
from glycast.settings import known_zone

NAME = "Nightscout"

Records = list[dict[str, Any]]

_KIND_OF_FILE = re.compile(r"(nightscout|entries|treatments|profile).*", re.IGNORECASE)
_XDRIP_ERROR = 38


def recognises(records: Records) -> bool:
    return any(key in record for record in records for key in ("sgv", "mbg", "eventType", "store"))


def read(records: Records, source: Source) -> Iterator[Part]:
    # The three files hold no name. They are one person's if their own names start alike.
    prefix = _KIND_OF_FILE.sub("", source.path.stem)
    part = Part(source.wearer(f"{NAME} {'' if prefix == source.path.stem else prefix}"))
    valid = [record for record in records if record.get("isValid") is not False]
    part.tally.count("ignored", "other", "marked as not valid", len(records) - len(valid))
    profiles = [record for record in valid if "store" in record]
    treatments = [r for r in valid if "eventType" in r or ("created_at" in r and _is_dose(r))]
    entries = [record for record in valid if "type" in record or "sgv" in record]
    entries = [record for record in entries if "eventType" not in record]
    part.companion = not entries
    _read_entries(part, entries, source)
    _read_treatments(part, treatments)
    _read_profiles(part, profiles)
    yield part


def _is_dose(record: dict[str, Any]) -> bool:
    return "insulin" in record or "carbs" in record


def _utc(table: Table, *names: str) -> Events:
    """Times in UTC, each from the first of the fields that has one."""
    fields = [parse_times(table.cells(name), "month_first", required=False) for name in names]
    stamps = fields[0]
    for other in fields[1:]:
        stamps = np.where(np.isnan(stamps["time"]), other, stamps)
    stamps["time"] -= np.nan_to_num(stamps["offset"])
    stamps["offset"] = 0
    return stamps


def _read_entries(part: Part, records: Records, source: Source) -> None:
    table = Table.from_records(records, "type", "sgv", "mbg", "date", "dateString", "utcOffset")
    stamps = _utc(table, "date", "datestring")
    if disagree := (np.abs(stamps["time"] - _utc(table, "datestring")["time"]) > MINUTE).sum():
        part.tally.warnings.append(
            f"in {disagree} entries `dateString` contradicts `date`, which is used"
        )
    # Many uploaders write 0 wherever the wearer is, so only another offset says anything.
    offset = table.numbers("utcoffset") * MINUTE
    stamps["wall_offset"] = np.where((offset != 0) & (np.abs(offset) < 15 * HOUR), offset, np.nan)

    part.add_meter(stamps, table.numbers("mbg"), "mg/dL")
    is_reading = matches(table.cells("type"), "^(sgv)?$")
    calibrations = matches(table.cells("type"), "^cal$")
    part.tally.count("ignored", "other", "calibration of the sensor", calibrations)
    cells = table.cells("sgv").filter(is_reading)
    readings = parse_glucose(stamps[is_reading], cells, "mg/dL", source.data.unit)
    readings = readings[np.lexsort((readings["value"], readings["time"]))]
    readings = part.tally.drop("glucose", "error code", readings, _is_xdrip_error(readings))
    part.add_logged("glucose", readings)


def _is_xdrip_error(readings: Events) -> Mask:
    """38 is xDrip's code for an error, unless the reading before it was already low."""
    values = readings["value"]
    real = (values > 12) & (values != _XDRIP_ERROR)
    before = np.maximum.accumulate(np.where(real, np.arange(len(values)), 0))
    return (values == _XDRIP_ERROR) & (values[before] > 70)


def _read_treatments(part: Part, records: Records) -> None:
    times = ("created_at", "timestamp", "date", "creation_date", "userCreatedAt")
    amounts = ("insulin", "carbs", "duration", "absolute", "rate", "percent", "relative")
    table = Table.from_records(records, *times, *amounts, "eventType", "profile", "percentage")
    stamps, kind = _utc(table, "created at", "timestamp", "date"), table.cells("eventtype")
    duration = np.nan_to_num(table.numbers("duration") * MINUTE)

    dose, extra_rate = table.numbers("insulin"), table.numbers("relative")
    part.add("bolus", stamps, np.where(dose == 0, np.nan, dose))
    combo = matches(kind, "^combo bolus$") & (duration > 0)
    part.add("bolus", stamps[combo], extra_rate[combo] * (duration[combo] / HOUR), duration[combo])

    carbs, known = table.numbers("carbs"), stamps.copy()
    entered = _utc(table, "creation date", "usercreatedat")["time"]
    late = (entered > stamps["time"] + MINUTE) & (carbs > 0)
    known["time"][late] = entered[late]
    part.tally.count("flagged", "carbs", "back-dated, so stamped when entered", late)
    part.add("carbs", known, np.where(carbs == 0, np.nan, carbs))

    temporary = matches(kind, "^temp basal")
    rate, percent = table.numbers("absolute"), table.numbers("percent")
    rate = np.where(np.isnan(rate), table.numbers("rate"), rate)
    relative = temporary & np.isnan(rate) & ~np.isnan(percent)
    # `percent` is a change: -100 stops delivery.
    part.add(TEMP_FACTOR, stamps[relative], 1 + percent[relative] / 100, duration[relative])
    # A record with neither only ends the one before it.
    absolute, lasts = temporary & ~relative, np.where(np.isnan(rate), 0, duration)
    part.add(
        TEMP_RATE, stamps[absolute], np.nan_to_num(rate, posinf=np.inf)[absolute], lasts[absolute]
    )
    states = [matches(kind, "^suspend pump$"), matches(kind, "^resume pump$")]
    part.add(SUSPENDED, stamps, np.select(states, [1, 0], np.nan))

    factor = np.nan_to_num(table.numbers("percentage"), nan=100, posinf=100) / 100
    for row in np.flatnonzero(matches(kind, "^profile switch$") & ~np.isnan(stamps["time"])):
        name, start = table.cells("profile")[row].as_py(), stamps["time"][row]
        part.switches.append(
            ProfileSwitch(start, start + (duration[row] or np.inf), name, factor[row])
        )


def _read_profiles(part: Part, records: Records) -> None:
    starts = _utc(Table.from_records(records, "startDate", "mills"), "startdate", "mills")["time"]
    for row in np.argsort(starts):
        store = records[row]["store"]
        if np.isnan(starts[row]) or not isinstance(store, dict) or not store:
            raise GlycastError(f"profile {row + 1} has no `startDate` or no `store`")
        default = records[row].get("defaultProfile")
        default = default if default in store else next(iter(store))
        schedules = {name: _schedule(entry.get("basal") or []) for name, entry in store.items()}
        part.profiles.append(BasalProfile(starts[row], default, schedules))
        part.zone = known_zone(str(store[default].get("timezone"))) or part.zone
    if records and not part.zone:
        part.tally.warnings.append("the profile names no known time zone for its basal schedule")


def _schedule(steps: Records) -> list[tuple[float, float]]:
    table = Table.from_records(steps, "time", "timeAsSeconds", "value")
    clock = parse_durations(table.cells("time"))
    clock = np.where(np.isnan(clock), table.numbers("timeasseconds"), clock)
    rates = table.numbers("value")
    if not (np.isfinite(clock) & np.isfinite(rates) & (rates >= 0)).all():
        raise GlycastError("a step of a profile's basal schedule has no readable time or value")
    return list(zip(clock, rates, strict=True))
