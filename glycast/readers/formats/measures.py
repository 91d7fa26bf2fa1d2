"""Handles tables with one column of values, whose meaning another column or a title gives.

A row's "measure" is what its value measures: a signal's name, `scan`, `OTHER` or `UNKNOWN`.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.readers.formats.roles import column_roles
from glycast.readers.formats.row_kinds import BY_A_METER, BY_A_SCAN, BY_A_SENSOR, IS_SCAN, UNITS
from glycast.readers.messages import message
from glycast.readers.parsing import words
from glycast.readers.parsing.tables import Page, TextTable, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.unread import simplify_camel_case
from glycast.readers.parsing.values import has_word, is_blank, matches
from glycast.readers.parsing.words import ANY

OTHER, UNKNOWN = "other", "unknown"  # a measure that is not wanted, and one that is not known

_VALUE = "(measure(ment|d)? ?)?value|val|wert|valeur|valore?|waarde|amount|result|quantity"
_KIND = re.compile(
    r"(?!unit|.*(device|insulin|meal|date|time|id$))"
    r".*(typ|tipo|kind|class|categor|signal|event|variable|parameter|measure|metric|label|name).*"
)
_TITLED = re.compile(
    rf"({_VALUE}|conc(entration)?|rate|dose|level|{ANY.glucose})(?P<unit>( \w+){{0,2}})"
)
_BLOOD = "blood"  # a finger stick if other rows are labelled as a sensor's, and otherwise a reading
# A label for readings holds only these words, unlike `sensor battery` or `glucose change`.
_A_READING = f"({BY_A_SENSOR}|{ANY.glucose}|cbg|historic(al)?|mg d ?l|mmol l)"
_FILLER = "(value|reading|measurement|level|data|record|interstitial|estimated|continuous)"
# A label gets the measure of the first pattern here that one of its words starts with.
_MEASURES = {
    OTHER: "target|ratio\\b|iob|cob|on board|alert|alarm|average|predict|trend|resting|variab"
    "|sensitiv|factor|reservoir|remaining|battery"
    "|distance|weight|pressure|sleep|exercise|activ|energy|calori|temperat|keton|note|walk|bike",
    UNKNOWN: rf"\w*({words.MIXED_INSULINS})|{ANY.servings}|total|temp basal",
    "basal": "basal rate",
    "long_insulin": f"{words.LONG_INSULINS}|(long|slow) ?(acting|insul)",
    "bolus": f"{words.FAST_INSULINS}|(?<!basal )(bolus|insulin(?!.* basal))",
    "carbs": rf"{ANY.carbs}|cho\b",
    "steps": "step",
    "heart_rate": r"heart ?rate|hr$",
    "scan": BY_A_SCAN,
    "finger_stick": f"(?:{BY_A_METER})(?!.*({BY_A_SENSOR}))",
    _BLOOD: f"(blood ?(glucose|sugar)|bgl?)( ({_A_READING}|{_FILLER}))*$",
    "glucose": f"^({_FILLER} )*{_A_READING}( ({_A_READING}|{_FILLER}))*$",
}


def measure_named(label: str) -> str:
    """Return the measure that a label such as `StepCountMeasurement` names."""
    found = (
        name
        for name, word in _MEASURES.items()
        if re.search(rf"\b({word})", simplify_camel_case(label))
    )
    return next(found, UNKNOWN)


def named_by_title(page: Page, title: str) -> Page:
    """Return the page with a column such as `Value (g)` renamed after `title`.

    The title is that of a section, a sheet or a file. It is used only if it names a signal.
    """
    for name in page.names:
        if not (found := _TITLED.fullmatch(name)):
            continue
        named = simplify(f"{title} {found['unit']}")
        signals = _signals_among([named])
        if re.match(ANY.glucose, name):
            fits = signals == {"finger_stick"}
        else:
            fits = signals == {"basal"} if name.startswith("rate") else bool(signals)
        # If another column names a signal, the title may be about that one, so it is not used.
        if fits and not _signals_among([other for other in page.names if other != name]):
            return page.with_names([named if other == name else other for other in page.names])
    return page


def _signals_among(names: list[str]) -> set[str]:
    return set(column_roles(names, {})) - {"time", "person"}


def by_measure(page: Page, mapped: Mapping[str, str | None]) -> tuple[Page, list[str]]:
    """Return the page with its column of values split into one per signal, and any warnings.

    `mapped` is `data.columns`. If it names the column of values as glucose, only readings and
    finger sticks are taken from that column.
    """
    value = find(page.names, _VALUE)
    chosen = {simplify(name): role for role, name in mapped.items() if name}
    is_mapped = chosen.get(value) == "glucose"
    has_glucose = "glucose" in column_roles([n for n in page.names if n != value], mapped)
    kinds = [n for n in page.names if _KIND.fullmatch(n) or (is_mapped and n.endswith("source"))]
    kinds = [name for name in (*kinds, find(page.names, UNITS)) if name and name != value]
    if not value or not kinds or (not is_mapped and (value in chosen or has_glucose)):
        return page, []
    table = page.parse()
    filled = ~is_blank(table.cells(value))
    for name in kinds:
        labels = table.cells(name)
        measures = measures_of(labels, measure_named)
        # A mostly blank column such as `event` only comments on a few readings, and is not a label.
        if is_blank(labels)[filled].sum() > filled.sum() / 2 and not re.search("typ|kind", name):
            continue
        if is_mapped:
            measures = _only_glucose(labels, measures)
            if (measures == "glucose").all():
                continue
        elif np.isin(measures[filled], (OTHER, UNKNOWN)).all():
            continue
        spread, warnings = spread_values(table, value, measures)
        # Hide the column of labels, so that `row_kinds` does not sort the rows by it a second time.
        renamed = {} if find([name], UNITS) else {name: ""}
        renamed |= {"glucose": value} if is_mapped else {}
        names = [renamed.get(other, other) for other in spread.names]
        return page.with_body(replace(spread, names=names)), warnings
    return page, []


def _only_glucose(labels: pa.Array, measures: np.ndarray) -> np.ndarray:
    """Return the measures for a column that `data.columns` names as glucose.

    If no label names glucose, every row is a reading unless its label names something else.
    Otherwise, only unlabelled rows are added to those that are labelled as glucose.
    """
    is_read = np.isin(measures, ("glucose", "finger_stick", "scan"))
    unnamed = (measures == UNKNOWN) & ~has_word(labels, "meal|food|basal|insulin")
    is_reading = is_blank(labels) if is_read.any() else unnamed
    return np.where(is_read, measures, np.where(is_reading, "glucose", UNKNOWN))


def measures_of(labels: pa.Array, measure: Callable[[str], str]) -> np.ndarray:
    """Return each row's measure, by applying `measure` to its label."""
    distinct = pc.dictionary_encode(labels)
    found = list(map(measure, distinct.dictionary.to_pylist()))
    blood = "finger_stick" if "glucose" in found else "glucose"
    found = [blood if name == _BLOOD else name for name in found]
    return np.array(found, object)[distinct.indices.to_numpy()]


def spread_values(
    table: TextTable, value: str, measures: np.ndarray
) -> tuple[TextTable, list[str]]:
    """Return the table with a column for each measure in place of `value`, and any warnings."""
    cells, scans = table.cells(value), measures == "scan"
    measures = np.where(scans, "glucose", measures)
    signals = sorted(set(measures) - {OTHER, UNKNOWN})
    names = ["" if name == value else name for name in table.names]
    names += [*map(simplify, signals), IS_SCAN]
    columns = [*table.columns, *(pc.if_else(measures == name, cells, "") for name in signals)]
    columns.append(pc.if_else(scans, "true", ""))
    lost = int((matches(cells, "[1-9]") & (measures == UNKNOWN)).sum())
    warning = message("{:,} values are not read, as their rows are not of a known kind", lost)
    return replace(table, names=names, columns=columns), [warning] if lost else []
