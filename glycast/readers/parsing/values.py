"""Columns of text to numbers, durations and glucose in mg/dL."""

import re
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Floats, Mask
from glycast.readers.parsing import words
from glycast.readers.parsing.text import simplify
from glycast.settings import MG_DL_PER_MMOL_L, Unit

SENSOR_FLOOR = 40.0

_BLANK = r"^(|na|n/a|#n/a|nan|nat|null|none|\\n|-+|\.|\x{2013}|\x{2014})$"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$"
# No sensor reports more than this in mmol/L, or less than this in mg/dL.
_UNIT_BORDER = 35
_LOWEST_MEDIAN = 3  # mmol/L


def tidy(cells: pa.Array) -> pa.Array:
    """Cells in lower case, without the spaces and quotes that spreadsheets put round them."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        # This turns no-break spaces and full-width digits into plain ones.
        cells = pa.array([normalize("NFKC", cell) for cell in cells.to_pylist()], pa.string())
    return pc.utf8_trim(pc.utf8_lower(cells), " \t\n'\"=\ufeff\u200b\u200e\u200f")


def matches(cells: pa.Array, pattern: str) -> Mask:
    """Which cells hold `pattern`, once tidied."""
    distinct = pc.dictionary_encode(cells)
    found = pc.match_substring_regex(tidy(distinct.dictionary), pattern)
    return found.to_numpy(zero_copy_only=False)[distinct.indices.to_numpy()]


def says(cells: pa.Array, pattern: str) -> Mask:
    """Which cells, once simplified, have a word that starts as `pattern` does."""
    distinct, search = pc.dictionary_encode(cells), re.compile(rf"\b(?:{pattern})").search
    found = [bool(search(simplify(cell))) for cell in distinct.dictionary.to_pylist()]
    return np.array(found, bool)[distinct.indices.to_numpy()]


def out_of_range(cells: pa.Array) -> tuple[Mask, Mask]:
    """The cells that say `Low` and those that say `High`, in any language."""
    level = r"^((nivel|niveau|livello|valor|glucos[ea]|too|zu) )?"
    low, high = (
        says(cells, f"{level}{word}$") | matches(cells, rf"^({sign}|{beyond} )(.*\d|range)")
        for word, sign, beyond in ((words.ANY.low, "<", "below"), (words.ANY.high, ">", "above"))
    )
    return low, high


def insulin_kinds(cells: pa.Array) -> tuple[Mask, Mask]:
    """The cells that name a fast insulin and those that name a long-acting one."""
    pure = ~says(cells, rf"\w*({words.MIXED_INSULINS})")
    fast, long = (says(cells, name) for name in (words.FAST_INSULINS, words.LONG_INSULINS))
    # A product's name outranks a word such as "meal".
    described = ~fast & ~long
    long |= described & says(cells, words.ANY.long)
    fast |= described & ~long & says(cells, words.ANY.fast)
    return pure & fast & ~long, pure & long & ~fast


def noted_kinds(notes: list[pa.Array]) -> tuple[Mask, Mask]:
    """The same for doses that are boluses unless some free text beside them says otherwise."""
    fast, long, mixed = (
        np.any([says(cells, pattern) for cells in notes], axis=0)
        for pattern in (words.FAST_INSULINS, words.LONG_IN_A_NOTE, words.MIXED_IN_A_NOTE)
    )
    return ~long & ~mixed, long & ~mixed & ~fast


def efforts(cells: pa.Array) -> Floats:
    """1, 2 or 3 for the cells that call an exercise light, medium or heavy, and otherwise NaN."""
    return np.select([says(cells, word) for word in words.EFFORTS], [1, 2, 3], np.nan)


def is_blank(cells: pa.Array) -> Mask:
    return matches(cells, _BLANK)


def extract(cells: pa.Array, pattern: str) -> pa.Array:
    """The group named `found` of each tidied cell, or a blank."""
    return pc.struct_field(pc.extract_regex(tidy(cells), pattern), "found").fill_null("")


def parse_numbers(cells: pa.Array) -> Floats:
    """Numbers with either decimal sign. A blank cell gives NaN, and any other text infinity."""
    distinct = pc.dictionary_encode(cells)
    text = tidy(distinct.dictionary)
    for pattern, replacement in (
        (r"(\d) ?(mg/dl|mmol/l|u/h|u|iu|g|%)$", r"\1"),
        # A sign separates thousands only where a second sign settles it.
        (r"^(\d{1,3})(?:,(\d{3}))?,(\d{3}\.\d*)$", r"\1\2\3"),
        (r"^(\d{1,3})(?:[. ](\d{3}))?[. ](\d{3},\d*)$", r"\1\2\3"),
        (",", "."),
        ("\u2212", "-"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    otherwise = pc.if_else(pc.match_substring_regex(text, _BLANK), "nan", "inf")
    readable = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, otherwise)
    return readable.cast(pa.float64()).to_numpy()[distinct.indices.to_numpy()]


def parse_durations(cells: pa.Array) -> Floats:
    """Seconds from `h:mm` or `h:mm:ss`."""
    hours, minutes, seconds = (
        parse_numbers(extract(cells, pattern))
        for pattern in (r"^(?P<found>\d+):\d", r"^\d+:(?P<found>\d+)", r"^\d+:\d+:(?P<found>\d+)")
    )
    return hours * 3600 + minutes * 60 + np.nan_to_num(seconds)


def nonzero(amounts: Floats) -> Floats:
    """Many exports write 0 where nothing was given or eaten."""
    return np.where(amounts == 0, np.nan, amounts)


def unit_named_in(label: str) -> Unit | None:
    if re.search("mmol|ммоль|毫摩", label, re.IGNORECASE):
        return "mmol/L"
    return "mg/dL" if re.search(r"(?i)mg[\W_]*(per[\W_]*)?dl|мг.?дл|毫克", label) else None


def parse_glucose(
    stamps: Events,
    cells: pa.Array,
    label: str,
    setting: Unit | None,
    ceiling: float | None = None,
    *,
    coded_limits: bool = False,
) -> Events:
    """Readings in mg/dL. `Low` and `High` become flagged readings at the sensor's limits.

    With `coded_limits`, so do 1 and 2001 mg/dL, which are 0.1 and 111.1 mmol/L.
    """
    in_g_l = re.search(r"\bg l$", label)  # as is usual in France
    values = parse_numbers(cells) * (100 if in_g_l else 1)
    values = values * _factor(values, "mg/dL" if in_g_l else unit_named_in(label), setting)
    ceiling = ceiling or ceiling_of(values)
    if np.isinf(values).any():
        text = np.flatnonzero(np.isinf(values))
        low, high = out_of_range(cells.take(text))
        values[text[low]], values[text[high]] = SENSOR_FLOOR, ceiling
    if coded_limits:
        values[(values >= 1) & (values < 2)] = SENSOR_FLOOR
        values[(values >= 2001) & (values < 2002)] = ceiling
    return readings_of(stamps, values, ceiling)


def ceiling_of(values: Floats) -> float:
    """The upper limit, in mg/dL, of the sensor that gave these readings."""
    return 500 if ((values > 420) & (values < 505)).any() else 400


def parse_meter(cells: pa.Array, label: str) -> Floats:
    """A meter's values in mg/dL. 0 means none. Without a unit, each is judged by its size."""
    # A `c` marks a value that also calibrated the sensor.
    cells = pc.replace_substring_regex(cells, r"(?i)(\d) ?c\s*$", r"\1")
    values, unit = nonzero(parse_numbers(cells)), unit_named_in(label)
    in_mmol = unit == "mmol/L" if unit else values <= _UNIT_BORDER
    return np.where(in_mmol, values * MG_DL_PER_MMOL_L, values)


def readings_of(stamps: Events, values: Floats, ceiling: float = 400) -> Events:
    readings = stamps.copy()
    readings["value"] = values
    # Half a unit of slack, as limits that passed through mmol/L come back as 39.6 or 399.6.
    readings["censored"] = (values > ceiling - 0.5).astype(int) - (values < SENSOR_FLOOR + 0.5)
    return readings


def is_in_another_unit(values: Floats) -> bool:
    """Whether values that were taken to mg/dL along with other people's cannot be in it."""
    values = values[np.isfinite(values) & (values > 0)]
    return len(values) >= 12 and not _UNIT_BORDER < np.median(values) < 1000


def _factor(values: Floats, labelled: Unit | None, setting: Unit | None) -> float:
    """The factor to mg/dL, decided once for the whole column."""
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return 1.0
    small = float(np.mean(values <= _UNIT_BORDER))
    fits = {"mmol/L": small >= 0.5, "mg/dL": small < 0.9}
    stated = [unit for unit in (labelled, setting) if unit]
    for unit in stated:
        if fits[unit]:
            return MG_DL_PER_MMOL_L if unit == "mmol/L" else 1.0
    if stated:
        raise GlycastError(
            f"glucose is said to be in {stated[0]}, but its median is {np.median(values):g}: "
            "correct the file, or set the true unit with data.unit (--file-unit)"
        )
    if len(values) >= 12 and np.median(values) < _LOWEST_MEDIAN:
        raise GlycastError(
            "glucose has no unit, and is low enough to be in g/L: add (g/L) or (mmol/L) to the "
            "name of its column"
        )
    # A few codes among the readings are normal; many small and many large values are not.
    odd_share = min(small, 1 - small)
    if odd_share > 0.25 or (odd_share > 0.05 and odd_share * len(values) > 12):
        raise GlycastError(
            f"glucose has no unit, and {small:.0%} of it looks like mmol/L and the rest like "
            "mg/dL: convert the file to one unit or, if it has but one, set data.unit (--file-unit)"
        )
    return MG_DL_PER_MMOL_L if small > 0.5 else 1.0
