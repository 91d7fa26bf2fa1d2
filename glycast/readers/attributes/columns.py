"""Turns the people table's columns into attributes, leaving out any that identify a person."""

import math
import re
from collections.abc import Mapping, Sequence

import pyarrow as pa

from glycast.errors import GlycastError
from glycast.readers.attributes.values import Values, is_unknown
from glycast.readers.messages import DataWarning, listed
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.unread import simplify_camel_case
from glycast.readers.parsing.values import parse_numbers
from glycast.readers.people import names

_NAME = (
    r"((first|last|full|given|family|middle|maiden|sur|fore|nick|user|patient|vor|nach|familien"
    r"|[fl])?names?|\w*naam|\w*navn|\w*namn|nom|prenom|nombre|apellidos?|(cog)?nome|initials)"
)
# A column such as `pump name` holds the name of a thing, and not of a person.
_NAMED_THING = (
    "pump|device|sensor|cgm|insulin|drug|medication|brand|model|product|algorithm|system|site"
    "|clinic|cent(er|re)|hospital|study|trial|cohort|group|arm|country|region"
)
_IDENTIFYING_HEADER = re.compile(
    rf"^(?!.*\b({_NAMED_THING})\b).*\b{_NAME}\b"
    r"|^(?!.*\b(sex|gender|weight|country)\b).*(birth|\bborn\b|geburt|geboorte|naissance|nacim"
    r"|nascita)|\b(d ?o ?b|yob)\b"
    r"|serial|seriennummer|serienummer|de serie|\bs ?n\b|\b(transmitter|device|sensor|pump) id\b"
    r"|\b(e ?mail|(tele)?phone (number|no)|address|post ?code|zip|mrn|nhs|ssn)\b|^(tele)?phone$"
    "|姓名|氏名|出生日期|生年月日|序列号|имя|фамилия|рождения"
)
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+\W*[a-z]{3,9}\W*\d{4}|[a-z]{3,9}\W+\d+\W+\d{4}", re.I)
_LONG_NUMBER = re.compile(r"(?<![\d.,])\d{5}")
_WITH_A_UNIT = re.compile(r"(?P<number>[-+]?\d[\d.,]*) ?(?P<unit>%|[^\W\d]+(/\w+)?)")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# A column with this many different values is not a list of categories.
_MANY_VALUES = 5


def attribute_columns(
    columns: Mapping[int, tuple[str, Sequence[str]]],
    rows: Mapping[str, int],
    warnings: list[DataWarning],
) -> dict[str, Values]:
    """Return each attribute's values by person, and add any warnings to `warnings`.

    `columns` maps a column's index to its header and its cells. `rows` maps a person to their row.
    """
    attributes: dict[str, Values] = {}
    identifying = []
    for place, (name, cells) in columns.items():
        known = {row: cell for row, cell in enumerate(cells) if not is_unknown(cell)}
        numbers = dict(zip(known, _numbers(list(known.values())), strict=True))
        if not known or (place == 0 and not name):  # pandas and R number their rows there
            continue
        if not name:
            warnings.append(DataWarning(f"column {place + 1} has no header, and is not read"))
        elif _identifies(name, list(known.values()), _is_numeric(list(numbers.values()))):
            identifying.append(place + 1)
        elif name.casefold() in map(str.casefold, attributes):
            raise GlycastError(f"two columns are called {name!r}: rename one")
        else:
            known_rows = {person: row for person, row in rows.items() if row in known}
            attributes[name] = _values(name, known_rows, known, numbers, warnings)
    if identifying:
        subject = "columns {} are" if len(identifying) > 1 else "column {} is"
        warnings.append(
            DataWarning(
                f"{subject.format(', '.join(map(str, identifying)))} not kept: a name, a date, a "
                "serial number, or other text that differs for nearly everyone, can identify a "
                "person"
            )
        )
    return attributes


def _numbers(cells: list[str]) -> list[float]:
    """Return each cell's number: NaN for a word such as `none`, and infinity for other text."""
    split = [_WITH_A_UNIT.fullmatch(cell) for cell in cells]
    units = {found["unit"] for found in split if found}
    # Strip a unit only if the column has just one, so not for `70 kg` beside `150 lb`. A capital is
    # not a unit: `780G` is a pump.
    has_a_unit = len(units) == 1 and not min(units).isupper()
    bare = [
        (found["number"] if has_a_unit else "text") if found else cell
        for found, cell in zip(split, cells, strict=True)
    ]
    joined = [re.sub(r"(?<=\d) (?=\d{3}\b)", "", cell) for cell in bare]
    return parse_numbers(pa.array(joined, pa.string())).tolist() if cells else []


def _is_numeric(numbers: list[float]) -> bool:
    """Return whether a column is numeric. Ages with one `>89` are, but `1, 2, LADA` is not."""
    readable = [number for number in numbers if math.isfinite(number)]
    if not any(map(math.isinf, numbers)):
        return bool(readable)
    return len(set(readable)) >= _MANY_VALUES and len(readable) > len(numbers) / 2


def _identifies(name: str, cells: list[str], is_numeric: bool) -> bool:
    """Return whether a column could identify a person, by its header or by its content."""
    if any(map(_IDENTIFYING_HEADER.search, (simplify(name), simplify_camel_case(name)))):
        return True

    def mostly(results: list[object]) -> bool:
        return sum(map(bool, results)) > len(cells) / 2

    if mostly([_DATE.match(cell) for cell in cells]):
        return True
    if len(set(cells)) < 0.8 * len(cells):
        return False
    if mostly([_LONG_NUMBER.search(cell) for cell in cells]):
        return True
    is_free_text = len({simplify(cell) for cell in cells}) > _MANY_VALUES
    is_named = len(cells) > 1 and all(map(names.is_a_name, cells))
    return not is_numeric and (is_free_text or is_named)


def _values(
    name: str,
    rows: Mapping[str, int],
    cells: Mapping[int, str],
    numbers: Mapping[int, float],
    warnings: list[DataWarning],
) -> Values:
    """Return one column's values by person, as numbers if it is numeric and otherwise as text."""
    if not _is_numeric(list(numbers.values())):
        return {person: cells[row] for person, row in rows.items()}
    with_separator = [cell for cell in cells.values() if re.search(r"\d[.,]\d", cell)]
    if with_separator and all(map(_MAY_BE_THOUSANDS.fullmatch, with_separator)):
        warnings.append(
            DataWarning(
                f"in {name!r}, the point or comma in numbers such as {with_separator[0]} is "
                "read as a decimal sign: if it separates thousands, save the numbers without it"
            )
        )
    if with_text := tuple(person for person, row in rows.items() if math.isinf(numbers[row])):
        text = f"{name!r} holds numbers, so other text in it counts as unknown, for"
        warnings.append(DataWarning(f"{text}: {listed(with_text)}", with_text))
    return {person: numbers[row] for person, row in rows.items() if math.isfinite(numbers[row])}
