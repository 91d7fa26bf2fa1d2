"""Reads MetaboNet: many studies in one table, with a row per person and five minutes."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from glycast.errors import GlycastError
from glycast.readers.events import MINUTE, Events, Floats, Mask, delayed
from glycast.readers.formats import azt1d
from glycast.readers.formats.catalogue import INSULIN_IN_ONE_SUM
from glycast.readers.messages import message
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.row_groups import rows_by_key
from glycast.readers.parsing.sheets import as_cells
from glycast.readers.parsing.tables import Page
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import (
    ceiling_of,
    is_blank,
    matches,
    parse_numbers,
    readings_of,
    zero_as_blank,
)
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "MetaboNet"

_SLOT = 5 * MINUTE
_ROWS_AT_A_TIME = 500_000
_REQUIRED = {"source file", "id", "date", "cgm"}
_MODALITY, _IN_BOTH = "insulin delivery modality", "subject split across traintest"
# The signal of each column in which 0 means that the device was off.
_LEVELS = {
    "heartrate": "heart_rate",
    "skin temp": "skin_temperature",
    "air temp": "air_temperature",
    "galvanic skin response": "skin_conductance",
}
# Each column's attribute, and the factor that converts it. The file has feet and pounds.
_NUMERIC_ATTRIBUTES = {
    "age": ("age", 1),
    "age of diagnosis": ("age_of_diagnosis", 1),
    "height": ("height_cm", 30.48),
    "weight": ("weight_kg", 0.45359237),
}
_TEXT_ATTRIBUTES = (
    "gender",
    "ethnicity",
    _MODALITY,
    "cgm device",
    "insulin delivery device",
    "insulin delivery algorithm",
    "insulin type basal",
    "insulin type bolus",
    "treatment group",
)
_COLUMNS_READ = {
    *_REQUIRED,
    *("basal", "bolus", "insulin", "carbs", "steps", "is test", _IN_BOTH, "is pregnant"),
    *(*_LEVELS, *_NUMERIC_ATTRIBUTES, *_TEXT_ATTRIBUTES),
}
_STAMPED_AT_THE_START = "bris|uom"  # the studies whose times mark the start of each five minutes
_WARNINGS_BY_STUDY = {
    "hupa": message(
        "MetaboNet's HUPA-UCM glucose is interpolated, so it holds information from the future "
        "and flatters every score"
    ),
    "ohio": message(
        "these rows are from OhioT1DM, which needs a data use agreement of its own: without one, "
        "name only the other studies under data.people (--people)"
    ),
}


def is_streamed(file: Path) -> bool:
    """Return whether a file is MetaboNet's Parquet table, which is never loaded whole."""
    if file.suffix.lower() != ".parquet":
        return False
    try:
        return set(map(simplify, pq.read_schema(file).names)) >= _REQUIRED
    except (OSError, pa.ArrowException):
        # The file will then be read like any other, and that will report what is wrong with it.
        return False


def stream(path: Path, source: Source) -> Iterator[Part]:
    """Yield a part for each person, from a file whose rows may be in any order."""
    # With a buffer, even a file of one row group is read piece by piece.
    with pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
        columns = [name for name in file.schema_arrow.names if simplify(name) in _COLUMNS_READ]
        batches = file.iter_batches(_ROWS_AT_A_TIME, columns=columns, use_threads=False)
        yield from _people(map(_in_plain_types, batches), source)


def recognises(page: Page, source: Source) -> bool:
    return set(page.names) >= _REQUIRED


def read(page: Page, source: Source) -> Iterator[Part]:
    """Read rows that were saved in another form, such as CSV."""
    table = page.table()
    columns = {name: table.cells(name) for name in table.names if name in _COLUMNS_READ}
    yield from _people([pa.record_batch(columns)], source)


def _in_plain_types(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Return the batch with simplified column names, and with its categories as text."""
    columns = [
        column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        for column in batch.columns
    ]
    return pa.record_batch(columns, names=list(map(simplify, batch.schema.names)))


def _people(batches: Iterable[pa.RecordBatch], source: Source) -> Iterator[Part]:
    """Group the rows by person, and yield a part for each."""
    for person, table in rows_by_key(batches, _ids, lambda id_: source.stated(id_).wanted):
        study, _, id_ = person.partition("/")
        rows = _PersonRows(table)
        part = Part(source.in_study(study, id_), may_lack_readings=True)
        if part.owner.wanted:
            split = _split_of(rows, source)
            part.owner = source.in_study(study, id_, _attributes(rows) | split)
            _read_person(part, rows, simplify(study), source)
        yield part


def _ids(batch: pa.RecordBatch) -> pa.Array:
    """Return `study/id` for each row, since the same id can occur in several studies."""
    study, id_ = (pc.utf8_trim_whitespace(as_cells(batch[name])) for name in ("source file", "id"))
    if pc.any(pc.or_(pc.equal(study, ""), pc.equal(id_, ""))).as_py():
        raise GlycastError("a row has no `source_file` or no `id`, so its person is unknown")
    return pc.binary_join_element_wise(pc.replace_substring(study, "/", "-"), id_, "/")


class _PersonRows:
    """Gives access to one person's columns, which may be typed, text or missing."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table

    def has(self, name: str) -> bool:
        return name in self._table.column_names

    def cells(self, name: str) -> pa.Array:
        if not self.has(name):
            return pa.repeat("", len(self._table))
        return as_cells(self._table[name].combine_chunks())

    def numbers(self, name: str) -> Floats:
        if self.has(name) and pa.types.is_float64(self._table[name].type):
            return self._table[name].to_numpy()
        return parse_numbers(self.cells(name))

    def flags(self, name: str) -> Mask:
        return matches(self.cells(name), r"^(true|yes|1(\.0)?)$")


def _in_test(rows: _PersonRows, source: Source) -> Mask:
    """Mark the rows that are in MetaboNet's test set, by `is_test` or else by the file's name."""
    return rows.flags("is test") | (source.is_test and not rows.has("is test"))


def _split_of(rows: _PersonRows, source: Source) -> dict[str, str]:
    """Return the attribute `split`, which is `train`, `test` or `both`, if the file tells."""
    test = _in_test(rows, source)
    if rows.flags(_IN_BOTH).any() or 0 < test.sum() < len(test):
        return {"split": "both"}
    return {"split": "test" if test.any() else "train"} if rows.has("is test") else {}


def _attributes(rows: _PersonRows) -> dict[str, str | float]:
    """Return a person's attributes. One that changes is taken at its median or its mode."""
    found: dict[str, str | float] = {}
    for column, (name, factor) in _NUMERIC_ATTRIBUTES.items():
        values = rows.numbers(column)
        if len(known := values[np.isfinite(values) & (values >= 0)]):
            found[name] = round(float(np.median(known)) * factor, 1)
    for column in _TEXT_ATTRIBUTES:
        counts = pc.value_counts(rows.cells(column))
        if stated := counts.filter(~is_blank(counts.field("values"))).to_pylist():
            commonest = max(stated, key=lambda count: (count["counts"], count["values"]))
            found[column.replace(" ", "_")] = commonest["values"]
    if not is_blank(rows.cells("is pregnant")).all():
        found["is_pregnant"] = "yes" if rows.flags("is pregnant").any() else "no"
    return found


def _read_person(part: Part, rows: _PersonRows, study: str, source: Source) -> None:
    stamps = parse_times(rows.cells("date"), source.data.date_order)
    if re.search(_STAMPED_AT_THE_START, study):
        # What a row holds is known only at the end of its five minutes.
        stamps = delayed(stamps, _SLOT)
    part.tally.warnings += [text for word, text in _WARNINGS_BY_STUDY.items() if word in study]
    values = rows.numbers("cgm")
    readings = readings_of(stamps, values, ceiling_of(values))
    if part.owner.attributes.get("split") == "test" and rows.has(_IN_BOTH):
        part.tally.warnings.append(
            message(
                "MetaboNet has no training rows of this person, but the exam needs some, so "
                "split.test_fraction divides the record. To score such people separately, add "
                "`split` to compare.by"
            )
        )
    else:
        readings["test"] = _in_test(rows, source)
    part.add("glucose", readings)

    # AZT1D puts a bolus or a meal on the row of a reading that may have come before it.
    logged = delayed(stamps, _SLOT) if "azt1d" in study else stamps
    _read_basal(part, rows, stamps, azt1d.BASAL_KNOWN_AFTER if "azt1d" in study else 0)
    _read_boluses(part, rows, logged)
    carbs = zero_as_blank(rows.numbers("carbs"))
    if "hupa" in study:
        part.tally.count("dropped", "carbs", "ten times servings of unknown size", carbs > 0)
    else:
        part.add("carbs", logged, carbs)
    part.add("steps", stamps, rows.numbers("steps"))
    for column, signal in _LEVELS.items():
        part.add(signal, stamps, zero_as_blank(rows.numbers(column)))


def _read_basal(part: Part, rows: _PersonRows, stamps: Events, delay: float) -> None:
    """Add `basal`, which holds the units of one row: a pump's delivery, or a whole injection."""
    units, injected = rows.numbers("basal"), matches(rows.cells(_MODALITY), "^mdi$")
    part.add("long_insulin", stamps[injected], zero_as_blank(units[injected]))
    rates = (units * (60 * MINUTE / _SLOT)).round(6)
    part.add("basal", delayed(stamps, delay)[~injected], rates[~injected], _SLOT)


def _read_boluses(part: Part, rows: _PersonRows, stamps: Events) -> None:
    """Add the boluses. `insulin` is basal plus bolus, so it is used only if both are absent."""
    bolus, total = zero_as_blank(rows.numbers("bolus")), zero_as_blank(rows.numbers("insulin"))
    if (bolus > 0).any() or (rows.numbers("basal") > 0).any() or not (total > 0).any():
        part.add("bolus", stamps, bolus)
    else:
        part.add("bolus", stamps, total)
        part.tally.warnings.append(INSULIN_IN_ONE_SUM)
