"""Sorts a plain table's rows by columns such as `type`, which say what each row holds."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Floats, Mask, is_sparse
from glycast.readers.messages import message
from glycast.readers.parsing.tables import TextTable
from glycast.readers.parsing.values import (
    extract,
    has_word,
    insulin_kinds,
    is_blank,
    matches,
    noted_kinds,
)
from glycast.readers.parsing.words import ANY

BY_A_METER = rf"(re)?{ANY.meter}|(smbg|mbg|bgm)\b"
BY_A_SENSOR = "cgm|sensor|[es]gv"
BY_A_SCAN = r"(ge|manual ?|e)?s[ck]an(?!di)|direct ?read|on ?demand|nfc|spot ?(check|read)"
IS_SCAN = "is scan"
UNITS = "(glucose |value |measurement )?(units?( ?(of ?)?measure\\w*)?|uom|einheit)"

_KIND_OF_ROW = (
    "((record|event|reading|glucose|measurement|data|entry) ?)?(type?|kind|source|tipo|class)"
    "|(type|kind) of (reading|record|measurement|glucose)"
)
# These columns may also describe a whole file, so they count only if their rows differ.
_LIKE_A_KIND = r"(.* )?(\w*type?|method\w?|metodo|device|mode|orig[ie]n|quelle|art|category)"
_NOTES = r"(.* )?(notes?|comments?|remarks?|description|medication|drug|product|subtype|art)"
_KIND_OF_INSULIN = "(insulin|dose) ?(type?|kind|name)"
# D1NAMO marks a finger stick as before or after breakfast, lunch or dinner.
_BY_A_MEAL = "^([ab][bld])?$"
_SMALLEST_INJECTION = 3  # U of long-acting insulin
_MOST_KINDS = 6


def stated_unit(table: TextTable, glucose: pa.Array) -> str:
    """Return the unit that a column of units gives for the readings, or an empty string."""
    if not (name := table.find(UNITS)):
        return ""
    cells = table.cells(name).filter(~is_blank(glucose))
    units = set(pc.unique(extract(cells, "(?P<found>mmol|mg.?dl)")).to_pylist())
    if len(units - {""}) > 1:
        raise GlycastError("the unit column mixes mg/dL and mmol/L: convert the file to one unit")
    return "".join(units)


def scans_among(table: TextTable, readings: Events) -> Mask:
    """Mark the values that the wearer scanned by hand, between the automatic readings."""
    filled = ~np.isnan(readings["value"])
    scans = matches(table.cells(f"{IS_SCAN}|scan(ned)?"), r"^(true|yes|y|1(\.0)?)$")
    for kinds in _columns(table, f"{_KIND_OF_ROW}|{_LIKE_A_KIND}"):
        scans |= has_word(kinds, BY_A_SCAN)
    # Libre numbers its automatic readings 0 and its scans 1.
    numbered = table.numbers("record type")
    if (numbered[filled] == 0).sum() > filled.sum() / 2:
        scans |= numbered == 1
    # If every value is called a scan, the word only names the device, and they are all readings.
    return scans & filled & (filled & ~scans).any()


def separate_finger_sticks(
    table: TextTable, readings: Events, signals: dict[str, Floats]
) -> Events | None:
    """Move the values that are marked as a meter's from `readings` to `signals`, in place.

    Return the readings, or None if all of them were finger sticks.
    """
    by_meter: Mask = np.zeros(len(table), bool)
    for kinds in _columns(table, _KIND_OF_ROW):
        by_meter |= has_word(kinds, BY_A_METER) & ~has_word(
            kinds, f"{BY_A_SENSOR}|(ex|im)port|upload"
        )
        by_meter |= matches(kinds, _BY_A_MEAL).all() and not is_blank(kinds).all()
    for kinds in _columns(table, f"{_KIND_OF_ROW}|{_LIKE_A_KIND}"):
        if (by_sensor := has_word(kinds, BY_A_SENSOR)).any():
            by_meter |= ~by_sensor & has_word(kinds, rf"{BY_A_METER}|bg$|blood|blut|lab|venous")
    by_meter &= ~np.isnan(readings["value"])
    if not by_meter.any():
        return readings
    signals["finger_stick"] = np.where(
        by_meter, readings["value"], signals.get("finger_stick", np.nan)
    )
    readings["value"][by_meter] = np.nan
    return None if np.isnan(readings["value"]).all() else readings


def odd_reading_warnings(table: TextTable, readings: Events) -> Iterator[str]:
    """Warn of rows of an unknown type that come too seldom to be automatic readings."""
    filled = ~np.isnan(readings["value"])
    for kinds in _columns(table, _KIND_OF_ROW):
        codes = pc.dictionary_encode(kinds.filter(filled)).indices.to_numpy()
        if 0 < codes.max(initial=0) < _MOST_KINDS:
            times = [readings["time"][filled][codes == code] for code in np.unique(codes)]
            seldom = [len(own) for own in times if is_sparse(own)]
            if 0 < len(seldom) < len(times):
                yield message(
                    "{:,} readings are of a type of their own and lie far apart. They are "
                    "kept: remove them if they are scans or finger sticks",
                    sum(seldom),
                )
                return


def sort_doses(table: TextTable, signals: dict[str, Floats]) -> Iterator[str]:
    """Sort the doses in `signals` into boluses and long-acting ones, and yield any warnings.

    A dose stays a bolus unless a column gives it another kind. One of an unknown kind is dropped.
    """
    doses, named = signals["bolus"], table.cells(_KIND_OF_INSULIN)
    given = doses > 0
    # If long-acting insulin has a column of its own, a note that names it refers to that column.
    fast, long = noted_kinds([named, *_columns(table, "" if "long_insulin" in signals else _NOTES)])
    unknown, long, pumped = given & ~fast & ~long, given & long, np.zeros(len(table), bool)
    for kinds in (*_columns(table, _KIND_OF_ROW), named):
        long |= given & insulin_kinds(kinds)[1]
        pumped |= given & has_word(kinds, "basal")
    # A dose labelled `basal` is an injection if it is large. Small ones are a pump's, and are
    # dropped, since they may be a rate or the units of a few minutes.
    pumped &= pumped.any() and np.median(doses[pumped]) < _SMALLEST_INJECTION
    unknown |= pumped | (given & ~long & ~insulin_kinds(named)[0] & ~is_blank(named))
    if (long := long & ~unknown).any():
        signals["long_insulin"] = np.where(long, doses, signals.get("long_insulin", np.nan))
    signals["bolus"] = np.where(long | unknown, np.nan, doses)
    if unknown.any():
        yield message(
            "{:,} doses are not read, as they are not known to be either fast- or long-acting",
            unknown.sum(),
        )


def drop_servings(table: TextTable, signals: dict[str, Floats]) -> Iterator[str]:
    """Blank the meals in `signals` whose unit is servings, and yield any warnings."""
    servings = has_word(table.cells(f"({ANY.carbs} ?)?units?"), ANY.servings) & (
        signals["carbs"] > 0
    )
    signals["carbs"] = np.where(servings, np.nan, signals["carbs"])
    if servings.any():
        yield message(
            "{:,} meals are not read, as they are in servings of unknown size", servings.sum()
        )


def _columns(table: TextTable, pattern: str) -> list[pa.Array]:
    """Return every column whose name matches."""
    return [table.cells(name) for name in table.names if name and re.fullmatch(pattern, name)]
