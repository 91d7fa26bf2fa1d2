"""Tables with one column of values, whose meaning another column or a title gives."""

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
from glycast.readers.parsing.tables import Page, Table, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.unread import spaced
from glycast.readers.parsing.values import is_blank, matches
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
_BLOOD = "blood"  # a meter's where a sensor has another label, and otherwise the sensor's
# The first pattern that a word of a label starts with gives its measure.
_MEASURES = {
    OTHER: "target|ratio\\b|iob|cob|on board|alert|alarm|average|predict|trend|resting|variab"
    "|distance|weight|pressure|sleep|exercise|activ|energy|calori|temperat|keton|note|walk|bike",
    UNKNOWN: rf"\w*({words.MIXED_INSULINS})|{ANY.servings}|total|temp basal",
    "basal": "basal rate",
    "long_insulin": f"{words.LONG_INSULINS}|(long|slow) ?(acting|insul)",
    "bolus": f"{words.FAST_INSULINS}|(?<!basal )(bolus|insulin(?!.* basal))",
    "carbs": rf"{ANY.carbs}|cho\b",
    "steps": "step",
    "heart_rate": r"heart ?rate|hr$",
    "finger_stick": f"(?:{BY_A_METER})(?!.*({BY_A_SENSOR}))",
    "scan": BY_A_SCAN,
    _BLOOD: r"blood ?(glucose|sugar)|bgl?\b",
    "glucose": rf"{BY_A_SENSOR}|{ANY.glucose}|cbg|historic\b|mg d ?l$|mmol l$",
}


def measure_named(label: str) -> str:
    """The signal that a label such as `StepCountMeasurement` names, or `OTHER` or `UNKNOWN`."""
    found = (name for name, word in _MEASURES.items() if re.search(rf"\b({word})", spaced(label)))
    return next(found, UNKNOWN)


def named_by_title(page: Page, title: str) -> Page:
    """The page with a column such as `Value (g)` named for its section, its sheet or its file."""
    for place, name in enumerate(page.names):
        if found := _TITLED.fullmatch(name):
            named = simplify(f"{title} {found['unit']}")
            roles = set(column_roles([named], {})) - {"time", "person"}
            # `Glucose` is renamed only below a title that gives it to a meter.
            says_more = not re.match(ANY.glucose, name) or roles == {"finger_stick"}
            if roles and says_more and named not in page.names:
                return page.with_names([*page.names[:place], named, *page.names[place + 1 :]])
    return page


def by_measure(page: Page, mapped: Mapping[str, str | None]) -> tuple[Page, list[str]]:
    """The page with its column of values spread over a column per signal, and any warnings.

    A column that `data.columns` calls glucose gives only the sensor's and the meter's values.
    """
    value, kinds = find(page.names, _VALUE), [n for n in page.names if _KIND.fullmatch(n)]
    kinds = [name for name in (*kinds, find(page.names, UNITS)) if name and name != value]
    chosen = {simplify(name): role for role, name in mapped.items() if name}
    is_mapped = chosen.get(value) == "glucose"
    has_glucose = "glucose" in column_roles([n for n in page.names if n != value], mapped)
    if not value or not kinds or (not is_mapped and (value in chosen or has_glucose)):
        return page, []
    table = page.parse()
    filled = ~is_blank(table.cells(value))
    for name in kinds:
        labels = table.cells(name)
        measures = measures_of(labels, measure_named)
        telling = ~np.isin(measures, (OTHER, UNKNOWN)) & filled
        if is_mapped and telling.any():
            is_read = np.isin(measures, ("glucose", "finger_stick", "scan"))
            unnamed = is_blank(labels) if is_read.any() else measures == UNKNOWN
            measures = np.where(is_read, measures, np.where(unnamed, "glucose", UNKNOWN))
        elif not telling.any() or is_blank(labels)[filled].mean() > 0.5:
            continue
        spread, doubts = spread_values(table, value, measures)
        # The labels have been used, and must not sort the rows once more.
        names = [
            "" if other == name and not find([name], UNITS) else other for other in spread.names
        ]
        if is_mapped:
            names = [value if other == "glucose" else other for other in names]
        return page.with_body(replace(spread, names=names)), doubts
    return page, []


def measures_of(labels: pa.Array, measure: Callable[[str], str]) -> np.ndarray:
    """Each row's measure, by its label."""
    distinct = pc.dictionary_encode(labels)
    found = list(map(measure, distinct.dictionary.to_pylist()))
    blood = "finger_stick" if "glucose" in found else "glucose"
    found = [blood if name == _BLOOD else name for name in found]
    return np.array(found, object)[distinct.indices.to_numpy()]


def spread_values(table: Table, value: str, measures: np.ndarray) -> tuple[Table, list[str]]:
    """The table with a column for each measure in place of `value`, and any warnings."""
    cells, scans = table.cells(value), measures == "scan"
    measures = np.where(scans, "glucose", measures)
    signals = sorted(set(measures) - {OTHER, UNKNOWN})
    names = ["" if name == value else name for name in table.names]
    names += [*map(simplify, signals), IS_SCAN]
    columns = [*table.columns, *(pc.if_else(measures == name, cells, "") for name in signals)]
    columns.append(pc.if_else(scans, "true", ""))
    lost = int((matches(cells, "[1-9]") & (measures == UNKNOWN)).sum())
    doubt = message("{:,} values are not read, as their rows are not of a known kind", lost)
    return replace(table, names=names, columns=columns), [doubt] if lost else []
