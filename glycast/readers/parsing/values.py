"""Parses columns of text as numbers, durations, kinds of insulin and glucose in mg/dL."""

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
    """Return the cells in lower case, without the spaces and quotes that spreadsheets add."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        # This turns no-break spaces and full-width digits into plain ones.
        cells = pa.array([normalize("NFKC", cell) for cell in cells.to_pylist()], pa.string())
    return pc.utf8_trim(pc.utf8_lower(cells), " \t\n'\"=\ufeff\u200b\u200e\u200f")


def matches(cells: pa.Array, pattern: str) -> Mask:
    """Return which cells contain `pattern`, after `tidy`."""
    distinct = pc.dictionary_encode(cells)
    found = pc.match_substring_regex(tidy(distinct.dictionary), pattern)
    return found.to_numpy(zero_copy_only=False)[distinct.indices.to_numpy()]


def has_word(cells: pa.Array, pattern: str) -> Mask:
    """Return which cells have a word that starts with `pattern`, after `simplify`."""
    distinct, search = pc.dictionary_encode(cells), re.compile(rf"\b(?:{pattern})").search
    found = [bool(search(simplify(cell))) for cell in distinct.dictionary.to_pylist()]
    return np.array(found, bool)[distinct.indices.to_numpy()]


def out_of_range(cells: pa.Array) -> tuple[Mask, Mask]:
    """Return which cells say `Low`, and which say `High`, in any known language."""
    level = r"^((nivel|niveau|livello|valor|glucos[ea]|too|zu) )?"
    low, high = (
        has_word(cells, f"{level}{word}$") | matches(cells, rf"^({sign}|{beyond} )(.*\d|range)")
        for word, sign, beyond in ((words.ANY.low, "<", "below"), (words.ANY.high, ">", "above"))
    )
    return low, high


def insulin_kinds(cells: pa.Array) -> tuple[Mask, Mask]:
    """Return which cells name a fast-acting insulin, and which a long-acting one.

    A cell that names both, or a premixed insulin, is in neither mask.
    """
    unmixed = ~has_word(cells, rf"\w*({words.MIXED_INSULINS})")
    fast, long = (has_word(cells, name) for name in (words.FAST_INSULINS, words.LONG_INSULINS))
    # A product's name takes precedence over a word such as "meal".
    no_product = ~fast & ~long
    long |= no_product & has_word(cells, words.ANY.long)
    fast |= no_product & ~long & has_word(cells, words.ANY.fast)
    return unmixed & fast & ~long, unmixed & long & ~fast


def noted_kinds(notes: list[pa.Array]) -> tuple[Mask, Mask]:
    """Return which doses are fast-acting and which long-acting, going by free-text notes.

    A dose counts as fast-acting unless a note names a long-acting or a premixed insulin.
    """
    fast, long, mixed = (
        np.any([has_word(cells, pattern) for cells in notes], axis=0)
        for pattern in (words.FAST_INSULINS, words.LONG_IN_A_NOTE, words.MIXED_IN_A_NOTE)
    )
    return ~long & ~mixed, long & ~mixed & ~fast


def efforts(cells: pa.Array) -> Floats:
    """Return 1, 2 or 3 for a cell that calls an exercise light, medium or heavy, or else NaN."""
    return np.select([has_word(cells, word) for word in words.EFFORTS], [1, 2, 3], np.nan)


def is_blank(cells: pa.Array) -> Mask:
    return matches(cells, _BLANK)


def extract(cells: pa.Array, pattern: str) -> pa.Array:
    """Return what the group named `found` matches in each tidied cell, or an empty string."""
    return pc.struct_field(pc.extract_regex(tidy(cells), pattern), "found").fill_null("")


def parse_numbers(cells: pa.Array) -> Floats:
    """Parse numbers with a decimal point or comma. Blanks give NaN, and other text infinity."""
    distinct = pc.dictionary_encode(cells)
    text = tidy(distinct.dictionary)
    for pattern, replacement in (
        (r"(\d) ?(mg/dl|mmol/l|u/h|u|iu|g|%)$", r"\1"),
        # A point or comma is a thousands separator only if a decimal sign follows it.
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
    """Parse `h:mm` or `h:mm:ss` as seconds."""
    hours, minutes, seconds = (
        parse_numbers(extract(cells, pattern))
        for pattern in (r"^(?P<found>\d+):\d", r"^\d+:(?P<found>\d+)", r"^\d+:\d+:(?P<found>\d+)")
    )
    return hours * 3600 + minutes * 60 + np.nan_to_num(seconds)


def zero_as_blank(amounts: Floats) -> Floats:
    """Replace 0 with NaN, since many exports write 0 where nothing was given or eaten."""
    return np.where(amounts == 0, np.nan, amounts)


def unit_named_in(label: str) -> Unit | None:
    """Return the unit of glucose that a column's name mentions, or None."""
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
    """Return the cells as readings in mg/dL, at the times of `stamps`.

    The unit comes from `label` (the column's name), from `setting` (`data.unit`), or else from the
    size of the values. `Low` and `High` become censored readings at the sensor's limits. `ceiling`
    is the upper limit, and is inferred if it is not given.

    With `coded_limits`, 1 and 2001 mg/dL (0.1 and 111.1 mmol/L) also mean `Low` and `High`.
    """
    in_g_l = re.search(r"\bg l$", label)  # g/L is the usual unit in France
    values = parse_numbers(cells) * (100 if in_g_l else 1)
    values = values * _factor_to_mg_dl(values, "mg/dL" if in_g_l else unit_named_in(label), setting)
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
    """Infer the upper limit, in mg/dL, of the sensor that gave these readings."""
    return 500 if ((values > 420) & (values < 505)).any() else 400


def parse_meter(cells: pa.Array, label: str) -> Floats:
    """Parse finger sticks in mg/dL. A 0 means that there was none.

    If `label` names no unit, each value's unit is judged by its size.
    """
    # A `c` marks a value that also calibrated the sensor.
    cells = pc.replace_substring_regex(cells, r"(?i)(\d) ?c\s*$", r"\1")
    values, unit = zero_as_blank(parse_numbers(cells)), unit_named_in(label)
    in_mmol = unit == "mmol/L" if unit else values <= _UNIT_BORDER
    return np.where(in_mmol, values * MG_DL_PER_MMOL_L, values)


def readings_of(stamps: Events, values: Floats, ceiling: float = 400) -> Events:
    """Return events with these values in mg/dL. Those at a sensor's limit are marked censored."""
    readings = stamps.copy()
    readings["value"] = values
    # Allow half a unit, since limits that were converted from mmol/L come back as 39.6 or 399.6.
    readings["censored"] = (values > ceiling - 0.5).astype(int) - (values < SENSOR_FLOOR + 0.5)
    return readings


def is_in_another_unit(values: Floats) -> bool:
    """Return whether one person's values are too small or too large to be in mg/dL.

    That happens if a table mixes units, since the whole column is converted by one factor.
    """
    values = values[np.isfinite(values) & (values > 0)]
    return len(values) >= 12 and not _UNIT_BORDER < np.median(values) < 1000


def _factor_to_mg_dl(values: Floats, labelled: Unit | None, setting: Unit | None) -> float:
    """Return the factor that converts the column to mg/dL, or raise if its unit is unclear."""
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return 1.0
    small_share = float(np.mean(values <= _UNIT_BORDER))
    fits = {"mmol/L": small_share >= 0.5, "mg/dL": small_share < 0.9}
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
    # A few error codes among the readings are normal, but a mix of many small and large values is
    # not.
    minority_share = min(small_share, 1 - small_share)
    if minority_share > 0.25 or (minority_share > 0.05 and minority_share * len(values) > 12):
        raise GlycastError(
            f"glucose has no unit, and {small_share:.0%} of it looks like mmol/L and the rest like "
            "mg/dL: convert the file to one unit. If it is in one unit already, set data.unit "
            "(--file-unit)"
        )
    return MG_DL_PER_MMOL_L if small_share > 0.5 else 1.0
