"""Reads BabelBetes' output, which has a table for each kind of event, study and person."""

import re
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import DAY, Floats
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import UNNAMED_TIME, Page, TextTable
from glycast.readers.parsing.values import (
    extract,
    parse_durations,
    parse_glucose,
    parse_numbers,
    zero_as_blank,
)
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "BabelBetes"

_EVENTS = {"cgm", "bolus", "basal rate", "carbs"}
_COLUMNS = {
    *_EVENTS,
    *("datetime", "delivery duration", "age", "patient id", "study name", "", UNNAMED_TIME),
}
# An earlier release of BabelBetes wrote one such file for all the people of a study.
_EARLIER_FILE = re.compile(r"(?:(.+)_)?(?:(?:cgm|bolus|basal)_history|age_data)\.csv(\.gz)?")
# A rate is written only where it changes. Without this limit, it would run on through any gap.
_LONGEST_RATE = DAY


def is_earlier_file(source: Source) -> bool:
    """Return whether the file is named as an earlier release of BabelBetes named them."""
    return bool(_EARLIER_FILE.fullmatch(source.path.name))


def recognises(page: Page, source: Source) -> bool:
    names = set(page.names)
    holds_data = ("datetime" in names and names & _EVENTS) or "age" in names
    has_person = "patient id" in names or _in_path("patient_id", source)
    has_study = "study name" in names or _study(source)
    return bool(holds_data and has_person and has_study and names <= _COLUMNS)


def read(page: Page, source: Source) -> Iterator[Part]:
    study, person = _study(source), _in_path("patient_id", source)
    if study and person and not (owner := source.in_study(study, person)).wanted:
        yield Part(owner, may_lack_readings=True)
        return
    table = page.table()
    studies, people = (
        table.cells(name) if table.find(name) else pa.repeat(in_path, len(table))
        for name, in_path in (("study name", study), ("patient id", person))
    )
    ids = pc.dictionary_encode(pc.binary_join_element_wise(studies, people, "/"))
    codes = ids.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for id_, own_rows in zip(ids.dictionary.to_pylist(), groups, strict=False):
        study, _, person = id_.partition("/")
        if not study or not person:
            raise GlycastError("a row has no `study_name` or no `patient_id`")
        rows = table.take(own_rows)
        ages = rows.numbers("age")
        age = {"age": float(known[0])} if len(known := ages[np.isfinite(ages)]) else {}
        part = Part(source.in_study(study, person, age), may_lack_readings=True)
        if part.owner.wanted and rows.find("datetime"):
            _read_events(part, rows, source)
        yield part


def _in_path(key: str, source: Source) -> str:
    """Return the value in a folder's name such as `patient_id=12`, even above `data.path`."""
    folders = (*source.data.path.absolute().parts, *source.path.parts)
    values = [name.removeprefix(f"{key}=") for name in folders if name.startswith(f"{key}=")]
    return unquote(values[-1]) if values else ""


def _study(source: Source) -> str:
    """Return the study that the file's name or its folders give, or an empty string."""
    if earlier := _EARLIER_FILE.fullmatch(source.path.name):
        root = source.data.path.expanduser().resolve()
        return (
            earlier[1] or source.path.parent.name or (root if root.is_dir() else root.parent).name
        )
    return _in_path("study_name", source)


def _read_events(part: Part, table: TextTable, source: Source) -> None:
    stamps = parse_times(table.cells("datetime"), source.data.date_order)
    if np.isfinite(parse_numbers(table.cells("datetime")[:1])).any():
        # The earlier files count seconds since 1970 on the wearer's clock, and not in UTC.
        stamps["offset"] = np.nan
    part.add("glucose", parse_glucose(stamps, table.cells("cgm"), "mg/dL", source.data.unit))
    # An extended bolus has its whole dose at its start. Spread it, so that none is known early.
    part.add(
        "bolus",
        stamps,
        zero_as_blank(table.numbers("bolus")),
        _seconds(table.cells("delivery duration")),
    )
    part.add("basal", stamps, table.numbers("basal rate"), _LONGEST_RATE)
    part.add("carbs", stamps, zero_as_blank(table.numbers("carbs")))


def _seconds(durations: pa.Array) -> Floats:
    """Parse durations that are in seconds, or in pandas' text form: `0 days 01:30:00`."""
    days = parse_numbers(extract(durations, r"^(?P<found>-?\d+) days?"))
    clock = parse_durations(extract(durations, r"(?P<found>\d+:\d\d:\d\d)"))
    return np.where(np.isnan(clock), parse_numbers(durations), np.nan_to_num(days) * DAY + clock)
