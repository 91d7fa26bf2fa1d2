"""Divides a table's rows among the people that its id column names."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glycast.errors import GlycastError
from glycast.readers.events import Events, Floats, Mask
from glycast.readers.formats.roles import column_roles
from glycast.readers.parsing.tables import Page
from glycast.readers.parsing.values import is_blank, is_in_another_unit, matches
from glycast.readers.parts import Part
from glycast.readers.people.places import Owner
from glycast.readers.source import Source


def split_by_person(
    ids: pa.Array | None,
    source: Source,
    stamps: Events,
    readings: Events | None,
    signals: Mapping[str, Floats],
    own_times: Mapping[str, Events] | None = None,
    scans: Mask | None = None,
) -> Iterator[Part]:
    """Yield a part for each id. A table without ids belongs to the owner of its file.

    `own_times` holds the times of any signals that do not use `stamps`. `scans` marks the rows that
    are manual scans, which are only counted.
    """
    scans = np.zeros(len(stamps), bool) if scans is None else scans
    filled = np.zeros(len(stamps), bool)
    for values in [*signals.values(), *([] if readings is None else [readings["value"]])]:
        filled |= ~np.isnan(values)
    # A row with a time and no value is a gap, which is counted for its person.
    filled |= ~np.isnan(stamps["time"]) & (True if ids is None else ~is_blank(ids))
    kept = np.flatnonzero(filled)
    for owner, rows in _rows_by_person(ids, source, stamps["time"], kept):
        part = Part(owner, may_lack_readings=readings is None)
        if readings is not None:
            own = readings[rows]
            if len(rows) < len(kept) and is_in_another_unit(own["value"]):
                raise GlycastError(
                    f"the glucose that starts in data row {rows[0] + 1} is not in the unit of the "
                    "other people's: convert the file to one unit"
                )
            part.add("glucose", own)
            meter = signals.get("finger_stick", readings["value"])[rows]
            blank = np.isnan(own["value"]) & np.isnan(meter) & ~scans[rows]
            part.tally.count("ignored", "scan", "not an automatic reading", scans[rows])
            part.tally.count("ignored", "glucose", "blank value", blank)
        for signal, values in signals.items():
            events = (own_times or {}).get(signal, stamps)[rows]
            part.add(signal, events, values[rows], events["duration"])
        yield part


def pages_by_person(page: Page, source: Source, *, by_id: bool = True) -> list[tuple[Page, Owner]]:
    """Divide a page that joins several people's exports under a column of ids.

    Return each person's page and owner, or an empty list for any other page. `by_id` is False for a
    format whose own column `ID` numbers its records.
    """
    name = column_roles(page.names, source.data.columns).get("person")
    if not name or (name == "id" and not by_id):
        return []
    table = page.parse()
    ids, rows = table.cells(name), np.arange(len(table))
    if not 1 < len(ids.unique()) <= len(table) / 12 or is_blank(ids).mean() > 0.5:
        return []
    table = replace(table, names=["" if n == table.find(name) else n for n in table.names])
    return [
        (page.with_body(table.where(np.isin(rows, own))), owner)
        for owner, own in _rows_by_person(ids, source, rows.astype(float), rows)
    ]


def _rows_by_person(
    ids: pa.Array | None, source: Source, times: Floats, rows: np.ndarray
) -> Iterator[tuple[Owner, np.ndarray]]:
    """Yield each owner with the indices of their rows, out of `rows`."""
    if ids is None or not len(rows) or is_blank(ids).all() or _is_cgmanalysis_id(ids):
        yield source.owner, rows
        return
    distinct = pc.dictionary_encode(pc.utf8_trim_whitespace(ids.take(rows)))
    people, codes = distinct.dictionary.to_pylist(), distinct.indices.to_numpy()
    if "" in people:
        row = rows[np.argmax(codes == people.index(""))]
        raise GlycastError(f"data row {row + 1} has no person id, though other rows have one")
    overruled = len(people) == 1 and source.data.people_by == "folder"
    if overruled or _are_record_ids(codes, times[rows]):
        yield source.owner, rows
        return
    groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    # macOS stores an accent as a character of its own.
    yield from zip((source.stated(normalize("NFC", id_)) for id_ in people), groups, strict=True)


def _is_cgmanalysis_id(ids: pa.Array) -> bool:
    """Return whether the id column is cgmanalysis's: one id, two dates, and then blanks."""
    dated = matches(ids[1:3], r"^\d+[-/.]\d+[-/.]\d+") | is_blank(ids[1:3])
    return len(ids) > 3 and bool(dated.all() and is_blank(ids[3:]).all())


def _are_record_ids(codes: np.ndarray, times: Floats) -> bool:
    """Return whether the ids name single records rather than people.

    They do if nearly every id has just one time. It may have several rows, since joined downloads
    repeat a record along with its id.
    """
    count = int(codes.max()) + 1
    some_time = np.empty(count)
    some_time[codes] = times
    with_several = np.unique(codes[np.abs(times - some_time[codes]) > 0])
    return count > 2 and len(with_several) <= count / 10
