"""Reads Nightscout's treatments, as Loop, Trio, AndroidAPS, OpenAPS and xDrip+ write them."""

import numpy as np

from glycast.readers.events import (
    HOUR,
    MINUTE,
    SUSPENDED,
    TEMP_FACTOR,
    TEMP_RATE,
    Events,
    Floats,
    delayed,
)
from glycast.readers.parsing.dates import first_in_utc
from glycast.readers.parsing.objects import Records, nested_records
from glycast.readers.parsing.tables import TextTable
from glycast.readers.parsing.unread import unread_fields
from glycast.readers.parsing.values import (
    insulin_kinds,
    is_blank,
    matches,
    noted_kinds,
    parse_meter,
    zero_as_blank,
)
from glycast.readers.parts import Part

TIMES = ("created_at", "timestamp", "date")
DURATIONS = ("duration", "durationInMilliseconds")
_ENTERED = ("creation_date", "userCreatedAt", "userEnteredAt", "userLastModifiedAt")
_INSULIN = ("insulin", "insulinType", "insulinInjections", "enteredinsulin", "splitExt", "relative")
_OTHERS = ("eventType", "type", "notes", "carbs", "absolute", "rate", "percent")
FIELDS = (*TIMES, *DURATIONS, *_ENTERED, *_INSULIN, *_OTHERS, "glucose", "glucoseType", "units")
# These fields repeat a reading or an amount that is read elsewhere.
_REPEATS = ("mgdl", "bg", "carb_input", "raw_rate")
_DELIVERY = r"([ _-]?(pump(ing)?|basal|insulin|delivery)[ _-]?)+"
_STOP, _RESUME = r"suspen\w+|paused?", r"resum\w+|restart(ed)?|unsuspend\w*"
_QUARTER_HOUR = 15 * MINUTE
_MOST_MINUTES_OF_A_MEAL = 10_000  # a larger duration must be in milliseconds


def read(part: Part, records: Records) -> None:
    table = TextTable.from_records(records, *FIELDS)
    part.unread += unread_fields(records, (*FIELDS, *_REPEATS))
    stamps, duration = stamps_of(table), durations_of(table)
    _read_boluses(part, table, stamps, duration)
    _read_injections(part, table, stamps, records)
    _read_carbs(part, table, stamps, duration)
    _read_basal(part, table, stamps, duration)
    checks = matches(table.cells("eventtype"), "^bg check$")
    checks &= ~matches(table.cells("glucosetype"), "sensor")
    part.add("finger_stick", stamps[checks], parse_meter(table.cells("glucose").filter(checks), ""))


def stamps_of(table: TextTable) -> Events:
    return first_in_utc(table, "created at", "timestamp", "date")


def durations_of(table: TextTable) -> Floats:
    """Return each treatment's duration in seconds.

    `duration` is in minutes and rounded down, so `durationInMilliseconds` is preferred. On
    AndroidAPS's meals, `duration` itself may be in milliseconds.
    """
    stated, exact = table.numbers("duration"), table.numbers("durationinmilliseconds") / 1000
    in_ms = (table.numbers("carbs") > 0) & (stated > _MOST_MINUTES_OF_A_MEAL)
    stated = np.where(in_ms, stated / 1000, stated * MINUTE)
    # Nightscout's editor changes only the minutes, so they win if the two fields disagree.
    agrees = ~np.isnan(exact) & ~(np.abs(exact - stated) >= MINUTE)
    return np.nan_to_num(np.where(agrees, exact, stated))


def _read_boluses(part: Part, table: TextTable, stamps: Events, duration: Floats) -> None:
    kind, shape = table.cells("eventtype"), table.cells("type")
    dose = np.where(_lists_injections(table), np.nan, zero_as_blank(table.numbers("insulin")))
    no_bolus = matches(shape, "^priming$") | matches(kind, "^(prim(e|ing)|temp basal)")
    part.tally.count("ignored", "bolus", "fills the tubing or sums a rate", no_bolus & (dose > 0))
    combo = matches(kind, "^combo bolus$")
    square = (matches(shape, "^(square|dual)$") | matches(kind, "extended|square")) & ~combo
    kinds = noted_kinds([kind, table.cells("insulintype"), table.cells("notes")])
    dose[no_bolus] = np.nan
    part.add_doses(stamps, dose, *kinds, np.where(square, duration, np.nan))

    extended = table.numbers("relative") * duration / HOUR
    share = table.numbers("enteredinsulin") * table.numbers("splitext") / 100
    extended = zero_as_blank(np.where(np.isnan(extended), share, extended))
    combo &= duration > 0
    part.add("bolus", stamps[combo], extended[combo], duration[combo])


def _lists_injections(table: TextTable) -> np.ndarray:
    """Mark the records that have xDrip's list of injections."""
    return matches(table.cells("insulininjections"), "units")


def _read_injections(part: Part, table: TextTable, stamps: Events, records: Records) -> None:
    """Add xDrip's injections from its list, since its `insulin` is a sum over all kinds."""
    rows = np.flatnonzero(_lists_injections(table))
    lists = [nested_records(records[row]["insulinInjections"]) for row in rows]
    listed = TextTable.from_records([one for each in lists for one in each], "insulin", "units")
    names = listed.cells("insulin")
    fast, long = insulin_kinds(names)
    fast |= is_blank(names) | matches(names, "^unknown$")
    when = np.repeat(stamps[rows], [len(each) for each in lists])
    part.add_doses(when, zero_as_blank(listed.numbers("units")), fast, long)


def _read_carbs(part: Part, table: TextTable, stamps: Events, duration: Floats) -> None:
    meals = stamps.copy()
    meals["value"] = zero_as_blank(table.numbers("carbs"))
    entered = np.fmax.reduce(
        [first_in_utc(table, name.replace("_", " ").lower())["time"] for name in _ENTERED]
    )
    # On a record with insulin, the duration belongs to the bolus and not to the meal.
    own_duration = ~(table.numbers("insulin") > 0) & ~matches(table.cells("eventtype"), "combo")
    spread = own_duration & (duration >= 2 * _QUARTER_HOUR) & (duration <= 24 * HOUR)
    spread &= np.isfinite(meals["value"]) & (meals["value"] > 0)
    part.add("carbs", part.at_entry_time(meals[~spread], entered[~spread]))
    for row in np.flatnonzero(spread):
        pieces = _in_quarter_hours(meals[row : row + 1], int(duration[row] // _QUARTER_HOUR))
        # The pieces that lie before the meal was typed in all become known at that moment.
        early = pieces["time"] <= entered[row]
        pieces["value"][early] = np.nan
        meals["value"][row] -= np.nansum(pieces["value"])
        part.add("carbs", pieces)
        if early.any():
            part.add("carbs", part.at_entry_time(meals[row : row + 1], entered[row : row + 1]))


def _in_quarter_hours(meal: Events, count: int) -> Events:
    """Divide a meal into `count` pieces of whole grams, 15 minutes apart, as AndroidAPS does."""
    pieces, left = (
        delayed(np.repeat(meal, count), np.arange(count) * _QUARTER_HOUR),
        meal["value"][0],
    )
    for number in range(count):
        last = number == count - 1
        grams = left if last else min(np.floor(left / (count - number) + 0.5), left)
        pieces["value"][number], left = grams or np.nan, left - grams
    return pieces


def _read_basal(part: Part, table: TextTable, stamps: Events, duration: Floats) -> None:
    kind = table.cells("eventtype")
    temporary = matches(kind, "^temp basal")
    rate, percent = table.numbers("absolute"), table.numbers("percent")
    rate = np.where(np.isnan(rate), table.numbers("rate"), rate)
    relative = temporary & np.isnan(rate) & ~np.isnan(percent)
    # `percent` is a change from the scheduled rate, so -100 stops delivery.
    part.add(TEMP_FACTOR, stamps[relative], 1 + percent[relative] / 100, duration[relative])
    # A record with neither a rate nor a percentage only ends the temporary rate before it.
    absolute, absolute_duration = temporary & ~relative, np.where(np.isnan(rate), 0, duration)
    part.add(
        TEMP_RATE,
        stamps[absolute],
        np.nan_to_num(rate, posinf=np.inf)[absolute],
        absolute_duration[absolute],
    )
    # Each uploader has its own words, such as `Basal Suspension`. Trio writes them in a note.
    stops, resumes = (
        matches(kind, f"^({_DELIVERY}{word}|{word}{_DELIVERY}|{alone})$")
        | matches(table.cells("notes"), f"^({_DELIVERY}{word}|{word}{_DELIVERY})$")
        for word, alone in ((f"({_STOP}|stop(ped)?)", _STOP), (f"({_RESUME}|start(ed)?)", _RESUME))
    )
    part.add(
        SUSPENDED, stamps, np.select([stops, resumes], [1, 0], np.nan), zero_as_blank(duration)
    )
