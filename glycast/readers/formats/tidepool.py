"""Tidepool JSON: one array of mixed records."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from glycast.readers.events import MINUTE, Events, Floats, Part
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Table
from glycast.readers.parsing.values import extract, matches, parse_numbers, readings_of
from glycast.readers.source import Source

NAME = "Tidepool"

_MG_DL_PER_MMOL_L = 18.01559
_TYPES = ("cbg", "smbg", "bolus", "basal", "wizard", "food")
_FIELDS = ("time", "timezoneOffset", "duration")
_SAME_MEAL = 5 * MINUTE


def recognises(records: list[dict[str, Any]]) -> bool:
    return any(_type(record) in _TYPES and "time" in record for record in records)


def read(records: list[dict[str, Any]], source: Source) -> Iterator[Part]:
    accounts = (record.get(key) for record in records for key in ("_userId", "userId"))
    account = next((str(account) for account in accounts if account), None)
    # A second download is saved as `TidepoolExport (1).json`.
    part = Part(source.wearer(account or re.sub(r" ?\(\d+\)$", "", source.path.stem)))

    by_type = defaultdict(list)
    for record in records:
        by_type[_type(record)].append(record)
    part.tally.count("dropped", "other", "a record without a type", len(by_type[""]))

    def of_type(kind: str, *keys: str) -> tuple[Table, Events, Floats]:
        table = Table.from_records(by_type[kind], *_FIELDS, *keys)
        stamps = parse_times(table.cells("time"), None)
        stamps["time"] -= np.nan_to_num(stamps["offset"])
        stamps["offset"] = 0
        offset = table.numbers("timezoneoffset")
        stamps["wall_offset"] = np.where(np.abs(offset) <= 15 * 60, offset * MINUTE, np.nan)
        return table, stamps, table.numbers("duration") / 1000

    table, stamps, _ = of_type("cbg", "value", "units", "annotations")
    readings = readings_of(stamps, _mg_dl(table), ceiling=np.inf)
    for word, side in (("low", -1), ("high", 1)):
        notes = table.cells("annotations")
        readings["censored"][matches(notes, "out-of-range") & matches(notes, rf"\b{word}\b")] = side
    part.add_logged("glucose", readings)
    part.companion = not len(table)

    table, stamps, _ = of_type("smbg", "value", "units")
    part.add("finger_stick", stamps, _mg_dl(table))

    table, stamps, duration = of_type("bolus", "normal", "extended")
    part.add("bolus", stamps, table.numbers("normal"))
    part.add("bolus", stamps, table.numbers("extended"), duration)

    table, stamps, duration = of_type("basal", "rate", "deliveryType")
    stopped = matches(table.cells("deliverytype"), "^suspend$")
    part.add("basal", stamps, np.where(stopped, 0, table.numbers("rate")), duration)

    table, calculated, _ = of_type("wizard", "carbInput", "carbUnits")
    calculated["value"] = table.numbers("carbinput")
    exchanges = matches(table.cells("carbunits"), "exchange") & (calculated["value"] > 0)
    calculated = part.tally.drop("carbs", "in exchanges of unknown size", calculated, exchanges)
    table, eaten, _ = of_type("food", "nutrition")
    # Processed copies hold nested objects as text, so both are searched as text.
    eaten["value"] = parse_numbers(extract(table.cells("nutrition"), r"net.: ?(?P<found>[\d.]+)"))
    for meals in _each_meal_once(part, calculated[calculated["value"] != 0], eaten):
        part.add("carbs", meals)
    yield part


def _type(record: dict[str, Any]) -> str:
    return str(record.get("type") or "").strip().lower()


def _mg_dl(table: Table) -> Floats:
    """Tidepool stores mmol/L, but an export can be asked for mg/dL."""
    values, in_mg_dl = table.numbers("value"), matches(table.cells("units"), "mg")
    return np.where(in_mg_dl, values, values * _MG_DL_PER_MMOL_L)


def _each_meal_once(part: Part, calculated: Events, eaten: Events) -> Iterator[Events]:
    """A meal can be both typed into the calculator and logged as food. The earlier entry stays."""
    for meals, others, wins_ties in ((calculated, eaten, True), (eaten, calculated, False)):
        # One key orders by amount and then by time.
        keys, other_keys = (np.rint(m["value"]) * 1e11 + m["time"] for m in (meals, others))
        other_keys = np.sort(other_keys)
        earliest = np.searchsorted(other_keys, keys - _SAME_MEAL)
        latest = np.searchsorted(other_keys, keys, side="left" if wins_ties else "right")
        yield part.tally.merge("carbs", "duplicate", meals, (latest > earliest) & np.isfinite(keys))
