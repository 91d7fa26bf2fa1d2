"""Reads the CSV files of a Glooko export, loose or in their ZIP."""

import re
from collections.abc import Iterator
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.readers.events import HOUR, MINUTE, Events, Floats
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, TextTable, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.unread import looks_like_a_signal
from glycast.readers.parsing.values import (
    has_word,
    insulin_kinds,
    matches,
    parse_glucose,
    parse_meter,
    unit_named_in,
    zero_as_blank,
)
from glycast.readers.parsing.words import ANY, GRAMS
from glycast.readers.parts import Part
from glycast.readers.source import GLOOKO_FILE, Source
from glycast.settings import DateOrder

NAME = "Glooko"

_TITLE = re.compile(r"\s*[^\W\d][^\d,:]{1,20}:(.*?),[^,:]*:.*\d.* [-\u2013~] ")
_FILE = re.compile(GLOOKO_FILE, re.IGNORECASE)
_TIME = "timestamp|zeitstempel"
_GLUCOSE = "(cgm )?(glucose value|glukosewert).*"
_CARBS = rf"(.* )?{ANY.carbs}.*{GRAMS}"
_DOSE = "insulin delivered.*|abgegebenes insulin.*"
# If a file was renamed, one of these columns shows which kind of file it is.
_KINDS = {
    "bolus": "carbs input g|kohlenhydrataufnahme g",
    "basal": "rate",
    "bg": "manual reading|manuelles lesen",
    "cgm": _GLUCOSE,
    "carbs": _CARBS,
    "manual_insulin": "insulin type?",
}
_PLACE_OF_CARBS = {"bolus": 3, "carbs": 1, "cgm_carbs": 1, "food": 2}
_USUAL_EXTENSION = 2 * HOUR  # the assumed duration of an extended bolus


def recognises(page: Page, source: Source) -> bool:
    if title := _title(page):
        # In an unknown language, the file's name has to confirm that the title is Glooko's.
        known = re.match(rf"{ANY.name}\b", simplify(title.string))
        return any(page.names) and bool(known or _FILE.search(source.path.stem))
    named = _FILE.fullmatch(source.path.stem) and find(page.names, _TIME)
    return bool(named and find(page.names, "serial number|seriennummer"))


def read(page: Page, source: Source) -> Iterator[Part]:
    title, table = _title(page), page.table()
    kind = _kind(table, source)
    owner = source.wearer(title[1] if title else NAME, one_of_several=True)
    part = Part(owner, may_lack_readings=kind != "cgm" or not len(table))
    if kind in (*_KINDS, "cgm_carbs", "food", "medication"):
        times = table.cells(table.find(_TIME) or table.name_at(0))
        stamps = parse_times(times, source.data.date_order or _date_order(times, title))
        _read_table(part, kind, table, stamps, source)
    else:
        reason = "daily totals" if kind == "insulin" else "a kind of file that is not read"
        part.tally.count("ignored", "other", reason, len(table))
        table.skip(".*" if kind == "insulin" else "")
    yield part


def _title(page: Page) -> re.Match[str] | None:
    """Match the line above the header, which holds the wearer's name and a range of dates."""
    return _TITLE.match(normalize("NFKC", ",".join(page.preamble[-1]))) if page.preamble else None


def _kind(table: TextTable, source: Source) -> str:
    """Return what the file holds, such as `cgm` or `bolus`, by its name or else its columns."""
    if named := _FILE.search(source.path.stem):
        return named[1].lower()
    by_columns = (kind for kind, column in _KINDS.items() if table.find(column))
    # In any language, a file of readings has a time, a value with its unit, and a serial number.
    like_readings = unit_named_in(table.name_at(1)) and not table.name_at(3)
    return next(by_columns, "cgm" if like_readings else "unknown")


def _date_order(times: pa.Array, title: re.Match[str] | None) -> DateOrder | None:
    """Infer the order of day and month from dots in the dates, or from the title's dates.

    A file with only a few rows rarely shows the order by itself.
    """
    ends = re.findall(r"\b(\d\d?)[-/](\d\d?)[-/]\d{4}", title.string if title else "")
    if matches(times, r"^\d\d?\.").any() or any(int(first) > 12 for first, _ in ends):
        return "day_first"
    return "month_first" if any(int(second) > 12 for _, second in ends) else None


def _read_table(part: Part, kind: str, table: TextTable, stamps: Events, source: Source) -> None:
    def column(pattern: str, place: int) -> str:
        """Find a column by its English or German name, or by position in another language."""
        return pattern if table.find(_TIME) else table.name_at(place)

    def numbers(pattern: str, place: int) -> Floats:
        return table.numbers(column(pattern, place))

    glucose = table.find(_GLUCOSE) or table.name_at(1)
    if kind == "cgm":
        cells, unit = table.cells(glucose), source.data.unit
        part.add("glucose", parse_glucose(stamps, cells, glucose, unit, coded_limits=True))
    elif kind == "bg":
        part.add("finger_stick", stamps, parse_meter(table.cells(glucose), glucose))
    elif kind == "basal":
        stopped = has_word(table.cells(column("insulin type?", 1)), rf"\w*{ANY.suspended}")
        rate, duration = numbers("rate", 4), numbers("duration.*|dauer.*", 2) * MINUTE
        rate = np.where(np.isnan(rate), numbers(_DOSE, 5) * HOUR / zero_as_blank(duration), rate)
        part.add_logged("basal", stamps, np.where(stopped, 0, rate), duration)
    elif kind == "bolus":
        dose = numbers(_DOSE, 5)
        extended = np.nan_to_num(numbers("extended delivery.*|verzogerte abgabe.*", 7), posinf=0)
        part.add("bolus", stamps, np.where(dose > extended, dose - extended, np.nan))
        part.add("bolus", stamps, zero_as_blank(extended), _USUAL_EXTENSION)
        part.tally.count("flagged", "bolus", "extended over an assumed two hours", extended > 0)
        # What was typed into the calculator repeats a reading, and the ratio is a setting.
        table.skip(f"{column('blood glucose input.*|blutzuckereingabe.*', 2)}|{column('', 4)}")
    elif kind == "manual_insulin":
        name, type_ = table.cells(column("name", 1)), table.cells(column("insulin type?", 3))
        kinds = insulin_kinds(pc.binary_join_element_wise(name, type_, " "))
        part.add_doses(stamps, numbers("value|wert", 2), *kinds)
    elif kind == "medication":
        drugs = map(simplify, table.cells(column("name", 1)).unique().to_pylist())
        part.unread += ["a medication"] * any(map(looks_like_a_signal, drugs))
    if kind in _PLACE_OF_CARBS:
        name = table.find(_CARBS) or table.name_at(_PLACE_OF_CARBS[kind])
        if re.search(GRAMS, name):
            part.add("carbs", stamps, zero_as_blank(table.numbers(name)))
