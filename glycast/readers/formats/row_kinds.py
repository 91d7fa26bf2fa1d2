"""What the other columns of a plain table say about each row's reading, dose or meal."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Floats, Mask, is_sparse
from glycast.readers.messages import message
from glycast.readers.parsing.tables import Table
from glycast.readers.parsing.values import (
    extract,
    insulin_kinds,
    is_blank,
    matches,
    noted_kinds,
    says,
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
# These may also describe a whole file, so they count only where their rows differ.
_LIKE_A_KIND = r"(.* )?(\w*type?|method\w?|metodo|device|mode|orig[ie]n|quelle|art|category)"
_NOTES = r"(.* )?(notes?|comments?|remarks?|description|medication|drug|product|subtype|art)"
_KIND_OF_INSULIN = "(insulin|dose) ?(type?|kind|name)"
# D1NAMO marks a finger stick as before or after breakfast, lunch or dinner.
_BY_A_MEAL = "^([ab][bld])?$"
_SMALLEST_INJECTION = 3  # U of long-acting insulin
_MOST_KINDS = 6


def stated_unit(table: Table, glucose: pa.Array) -> str:
    """The unit that a column of units gives for every reading."""
    if not (name := table.find(UNITS)):
        return ""
    cells = table.cells(name).filter(~is_blank(glucose))
    units = set(pc.unique(extract(cells, "(?P<found>mmol|mg.?dl)")).to_pylist())
    if len(units - {""}) > 1:
        raise GlycastError("the unit column mixes mg/dL and mmol/L: convert the file to one unit")
    return "".join(units)


def scans_among(table: Table, readings: Events) -> Mask:
    """The values that the wearer scanned between the automatic readings."""
    filled = ~np.isnan(readings["value"])
    scans = matches(table.cells(f"{IS_SCAN}|scan(ned)?"), r"^(true|yes|y|1(\.0)?)$")
    for kinds in _columns(table, f"{_KIND_OF_ROW}|{_LIKE_A_KIND}"):
        scans |= says(kinds, BY_A_SCAN)
    # Libre numbers its automatic readings 0 and its scans 1.
    numbered = table.numbers("record type")
    if (numbered[filled] == 0).sum() > filled.sum() / 2:
        scans |= numbered == 1
    # Where there is nothing else, the word names the device or the way that it is read.
    return scans & filled & (filled & ~scans).any()


def from_a_sensor(table: Table, readings: Events, signals: dict[str, Floats]) -> Events | None:
    """The readings less those that a column such as `type` gives to a meter. None if all are."""
    by_meter: Mask = np.zeros(len(table), bool)
    for kinds in _columns(table, _KIND_OF_ROW):
        by_meter |= says(kinds, BY_A_METER) & ~says(kinds, f"{BY_A_SENSOR}|(ex|im)port|upload")
        by_meter |= matches(kinds, _BY_A_MEAL).all() and not is_blank(kinds).all()
    for kinds in _columns(table, f"{_KIND_OF_ROW}|{_LIKE_A_KIND}"):
        if (by_sensor := says(kinds, BY_A_SENSOR)).any():
            by_meter |= ~by_sensor & says(kinds, rf"{BY_A_METER}|bg$|blood|blut|lab|venous")
    by_meter &= ~np.isnan(readings["value"])
    if not by_meter.any():
        return readings
    signals["finger_stick"] = np.where(
        by_meter, readings["value"], signals.get("finger_stick", np.nan)
    )
    readings["value"][by_meter] = np.nan
    return None if np.isnan(readings["value"]).all() else readings


def about_odd_readings(table: Table, readings: Events) -> Iterator[str]:
    """Warn of a kind of row that is not known, and comes too seldom to be automatic."""
    filled = ~np.isnan(readings["value"])
    for kinds in _columns(table, _KIND_OF_ROW):
        codes = pc.dictionary_encode(kinds.filter(filled)).indices.to_numpy()
        if 0 < codes.max(initial=0) < _MOST_KINDS:
            times = [readings["time"][filled][codes == code] for code in np.unique(codes)]
            seldom = [len(own) for own in times if is_sparse(own)]
            if 0 < len(seldom) < len(times):
                yield (
                    message(
                        "{:,} readings are of a type of their own and lie far apart. They are "
                        "kept: remove them if they are scans or finger sticks",
                        sum(seldom),
                    )
                )
                return


def sort_doses(table: Table, signals: dict[str, Floats]) -> Iterator[str]:
    """Leave as boluses only the doses that no column gives another kind. Yields warnings."""
    doses, named = signals["bolus"], table.cells(_KIND_OF_INSULIN)
    given = doses > 0
    # Where long-acting insulin has a column of its own, a note speaks of that one.
    fast, long = noted_kinds([named, *_columns(table, "" if "long_insulin" in signals else _NOTES)])
    unknown, long, pumped = given & ~fast & ~long, given & long, np.zeros(len(table), bool)
    for kinds in (*_columns(table, _KIND_OF_ROW), named):
        long |= given & insulin_kinds(kinds)[1]
        pumped |= given & says(kinds, "basal")
    # `basal` is an injection, or else a pump's rate or its share of a few minutes.
    pumped &= pumped.any() and np.median(doses[pumped]) < _SMALLEST_INJECTION
    unknown |= pumped | (given & ~long & ~insulin_kinds(named)[0] & ~is_blank(named))
    if (long := long & ~unknown).any():
        signals["long_insulin"] = np.where(long, doses, signals.get("long_insulin", np.nan))
    signals["bolus"] = np.where(long | unknown, np.nan, doses)
    if unknown.any():
        yield message(
            "{:,} doses are not read, as they are neither fast- nor long-acting", unknown.sum()
        )


def drop_servings(table: Table, signals: dict[str, Floats]) -> Iterator[str]:
    """Leave out the meals that a column of units does not give in grams. Yields warnings."""
    servings = says(table.cells(f"({ANY.carbs} ?)?units?"), ANY.servings) & (signals["carbs"] > 0)
    signals["carbs"] = np.where(servings, np.nan, signals["carbs"])
    if servings.any():
        yield message(
            "{:,} meals are not read, as they are in servings of unknown size", servings.sum()
        )


def _columns(table: Table, pattern: str) -> list[pa.Array]:
    return [table.cells(name) for name in table.names if name and re.fullmatch(pattern, name)]
