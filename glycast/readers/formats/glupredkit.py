"""Reads GluPredKit's tables: a 5-minute grid with insulin, carbohydrate and perhaps a split."""

from collections.abc import Iterator

import numpy as np

from glycast.errors import GlycastError
from glycast.readers.events import Floats
from glycast.readers.formats.people_in_a_table import split_by_person
from glycast.readers.formats.roles import column_roles
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, TextTable
from glycast.readers.parsing.values import matches, parse_glucose
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "GluPredKit table"

_SLOTS_PER_HOUR = 12


def recognises(page: Page, source: Source) -> bool:
    names, roles = set(page.names), column_roles(page.names, source.data.columns)
    has_its_columns = (
        "is test" in names or {"insulin", "basal"} <= names or {"insulin", "carbs"} <= names
    )
    # A user's own table can have some of the same names, and must be read as a plain table.
    is_plain = "activity" in roles or roles.get("person", "id") != "id"
    return (
        has_its_columns
        and not is_plain
        and (roles.get("time"), roles.get("glucose")) == ("date", "cgm")
    )


def read(page: Page, source: Source) -> Iterator[Part]:
    table = page.table()
    stamps = parse_times(table.cells("date"), source.data.date_order)
    # The format is in mg/dL, but a user's own table in mmol/L can have the same columns.
    label = "mg/dL" if (table.numbers("cgm") > 50).mean() > 0.1 else ""
    readings = parse_glucose(stamps, table.cells("cgm"), label, source.data.unit)
    readings["test"] = matches(table.cells("is test"), r"^(true|wahr|vrai|yes|1(\.0)?)$")
    signals = {
        **_insulin(table),
        "carbs": table.numbers("carbs"),
        "heart_rate": table.numbers("heartrate"),
        "steps": table.numbers("steps"),
        "acceleration": table.numbers("acceleration"),
    }
    yield from split_by_person(table.cells("id"), source, stamps, readings, signals)


def _insulin(table: TextTable) -> dict[str, Floats]:
    """Return the boluses in U and the basal rates in U/h.

    The column `insulin` is basal plus bolus, so it shows whether `basal` is in U/h or in U per row.
    """
    total, basal, bolus = (table.numbers(name) for name in ("insulin", "basal", "bolus"))
    has_bolus_column = bool(table.find("bolus"))
    has_basal = np.isfinite(basal) & (basal > 0)
    if has_basal.any() and not table.find("insulin"):
        raise GlycastError(
            "`basal` may be in U/h or in U per 5 minutes, and no `insulin` column tells which: "
            "add one that holds basal plus bolus, in U per row"
        )
    # Unreadable cells are infinite. They must stay so, to be counted as dropped later.
    with np.errstate(invalid="ignore"):
        per_slot = total - np.nan_to_num(bolus)
        for rate in (basal * _SLOTS_PER_HOUR, basal):
            fits = np.isclose(per_slot, rate / _SLOTS_PER_HOUR, rtol=0.2)
            if fits[has_basal].sum() > has_basal.sum() / 2:
                rest = np.maximum(total - np.nan_to_num(rate) / _SLOTS_PER_HOUR, 0).round(3)
                return {"bolus": bolus if has_bolus_column else rest, "basal": rate}
    # `insulin` does not include the basal, so the columns mean what they do in a plain table.
    return {"bolus": bolus if has_bolus_column else total, "basal": basal}
