"""Finds data that looks like glucose, insulin or carbohydrate, but that no reader has used.

Each function returns phrases such as "the column 'bolus 2'", which become warnings. So no format
can lose such data in silence.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from glycast.readers.parsing.tables import Page, TextTable, as_text, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import matches
from glycast.readers.parsing.words import ANY, FAST_INSULINS, LONG_INSULINS

_LIKE_A_SIGNAL = re.compile(
    rf"{ANY.glucose}|{ANY.carbs}|{FAST_INSULINS}|{LONG_INSULINS}|gluc|gly[ck]em|sugar|cgm|finger"
    r"|insul|bolus|basal|\bcarb(?!on)|carbs|\bdoses?\b|mg ?dl|mmol|inzul|hidrat(os?)?\b"
    r"|\b(bgl?|sgv?|gl|egv|[cm]bg|smbg?|bz|cho|iu|bolo|[bk]e|racion(es)?)\b"
    r"|^(meal|food|correction)( size| amount)?( g| u)?$"
    "|血糖|胰岛素|碳水|炭水化物|インスリン|глюкоз|инсулин|углевод"
)
# These name settings, labels and derived figures, which no reader should take for an amount.
_NO_AMOUNT = re.compile(
    r"\bratio|ratio\b|verhaltnis|factor|sensitiv|target|threshold|\bd?l min$|\btrend|change$"
    r"|on ?board|\b(estimate|selected|active|unabsorbed) (u|insulin)|duration|missing"
    r"|((?<!rap)id|number|type|source|model|time|date|stamp|status|units?|name)$|\b(keto|ch?eto)"
    r"|bwz.* estimate$|pre bolus|\bnon ?(insulin|numeric)|interp(olated)?\b|imputed"
    # A day's total repeats the doses, and a calculator's advice may not have been followed.
    r"|\b(daily|day|tages\w*) .*(total|sum)|total (\w+ )?(daily|day)|(per|a) day|\btdd\b|^tages"
    r"|(bolus|insulin|dose|correction|food) estimate|estimated (bolus|insulin|dose)"
    r"|recomm[ea]nd|suggest|advi[cs]e|calculated (bolus|insulin|dose)|vorschlag|empfoh"
)
_LIKE_A_TIME = f".*({ANY.time}|dat[eu]|day|fecha).*"
_UNITS_OF_A_DOSE = re.compile(r"(insulin|bolus|basal|dose|carb).* units$")


def looks_like_a_signal(name: str) -> bool:
    """Return whether a simplified name could stand for glucose, insulin or carbohydrate."""
    # `Insulin units` holds doses, whereas `Glucose units` holds a label.
    name = name.removesuffix(" units") if _UNITS_OF_A_DOSE.search(name) else name
    return bool(_LIKE_A_SIGNAL.search(name) and not _NO_AMOUNT.search(name))


def unread_columns(table: TextTable) -> list[str]:
    """Describe the unused columns that are named like a signal and hold a number besides 0."""
    first = {name: table.names.index(name) for name in table.used if name in table.names}
    return [
        f"the column {name!r}"
        for place, (name, cells) in enumerate(zip(table.names, table.columns, strict=True))
        if first.get(name) != place and looks_like_a_signal(name) and matches(cells, "[1-9]").any()
    ]


def unread_sheet(pages: list[Page]) -> list[str]:
    """Describe such columns in a sheet that no reader recognised.

    The header is taken to be the first row that names both a time and a signal.
    """
    timed = (page for page in pages if find(page.names, _LIKE_A_TIME))
    headers = (page for page in timed if any(map(looks_like_a_signal, page.names)))
    return next((unread_columns(page.parse()) for page in headers), [])


def unread_fields(records: Collection[Mapping[str, Any]], read: Iterable[str]) -> list[str]:
    """Describe the keys that are named like a signal and hold numbers, but are not in `read`.

    The records are JSON objects, or the attributes of XML elements.
    """
    keys = set().union(*records) - set(read)
    return [
        f"the field {key!r}"
        for key in sorted(keys)
        if looks_like_a_signal(simplify_camel_case(key))
        and any(_is_number(r.get(key)) for r in records)
    ]


def unread_kind(kind: str, records: Collection[Mapping[str, Any]]) -> list[str]:
    """Describe an unread type of record, if it or one of its fields is named like a signal."""
    named = looks_like_a_signal(simplify_camel_case(kind)) and any(
        isinstance(value, dict) or _is_number(value) for r in records for value in r.values()
    )
    return [f"the record type {kind!r}"] if named or unread_fields(records, ()) else []


def simplify_camel_case(key: str) -> str:
    """Simplify a name that may be in camel case: `carbInput` becomes `carb input`."""
    return simplify(re.sub("(?<=[a-z])(?=[A-Z])", " ", key))


def _is_number(value: object) -> bool:
    """Return whether the value is a number other than 0."""
    return bool(re.fullmatch(r"[-+]?[0.,]*[1-9][\d.,]*", as_text(value).strip()))
