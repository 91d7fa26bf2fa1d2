"""`Record`: one person's events as every reader delivers them, and how they are stored."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from glycast.files import atomic, check_format, file_stem

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Record:
    """One person's events, sorted by `steady`.

    `events` has these columns. The first three are clocks, as `datetime64[s]` with no zone.

    - `time`: the source's own clock, as the file has it (UTC where the source stamps in UTC).
    - `steady`: a clock that never changes, so that a difference is real elapsed time.
    - `local`: the wearer's wall clock, for the time of day.
    - `signal`: `glucose` or a key of `signals.SIGNALS`. No two readings share a `steady` time.
    - `value`: float64, in the signal's unit.
    - `censored`: int8; -1 or 1 for a reading at the sensor's lower or upper limit, else 0.
    """

    person: str
    events: "pd.DataFrame"
    test_start: "pd.Timestamp | None" = None  # the data set's own split, on the steady clock
    simulated: bool = False
    warnings: tuple[str, ...] = ()  # not stored; see `Summary.warnings_about`
    # What the files say of the person, such as their cohort, sex or age.
    attributes: Mapping[str, str | float] = field(default_factory=dict)

    @property
    def readings(self) -> "pd.DataFrame":
        """The rows of `events` that are glucose readings, with `value` in mg/dL."""
        return self.events[self.events["signal"] == "glucose"]


def record_path(folder: Path, person: str) -> Path:
    return folder / f"{file_stem(person)}.parquet"


def write_record(folder: Path, record: Record) -> None:
    """Write a record as Parquet, with its other fields in the file's metadata."""
    import pandas as pd

    about = {
        "format_version": FORMAT_VERSION,
        "person": record.person,
        "test_start": None if record.test_start is None else record.test_start.isoformat(),
        "simulated": record.simulated,
        "attributes": dict(record.attributes),
    }
    events = record.events.astype({"signal": "category"})
    events.insert(0, "person", pd.Categorical([record.person]).repeat(len(events)))
    table = pa.Table.from_pandas(events, preserve_index=False)
    table = table.replace_schema_metadata({"glycast": json.dumps(about)})
    with atomic(record_path(folder, record.person)) as scratch:
        pq.write_table(table, scratch, use_dictionary=["person", "signal", "value", "censored"])


def read_record(path: Path) -> Record:
    import pandas as pd

    table = pq.ParquetFile(path).read()
    about = _metadata(path, table.schema)
    clocks = dict.fromkeys(("time", "steady", "local"), "datetime64[s]")
    events = table.drop_columns("person").to_pandas().astype(clocks)
    test_start = pd.Timestamp(about["test_start"]) if about["test_start"] else None
    attributes = about.get("attributes", {})
    return Record(about["person"], events, test_start, about["simulated"], attributes=attributes)


def read_stored_attributes(path: Path) -> tuple[str, dict[str, str | float]]:
    """Return a stored record's id and attributes. This reads no events, and loads no pandas."""
    with pq.ParquetFile(path) as file:
        about = _metadata(path, file.schema_arrow)
    return about["person"], about.get("attributes", {})


def _metadata(path: Path, schema: pa.Schema) -> dict[str, Any]:
    """Return the record's fields from its file's metadata, after checking the format version."""
    about = json.loads(schema.metadata[b"glycast"])
    check_format(path, about["format_version"], FORMAT_VERSION)
    return about
