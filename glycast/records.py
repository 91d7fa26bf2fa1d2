"""One person's events as every reader delivers them, and their stored form."""

import json
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from glycast.files import atomic, check_format, file_stem

FORMAT_VERSION = 1


class Kind(Enum):
    """How a signal's events turn into values per slot."""

    AMOUNT = "amount"  # adds up; stamped when it is complete
    RATE = "rate"  # holds until the next event; NaN means unknown from here on
    LEVEL = "level"  # a sample of something continuous


# Every signal but `glucose` (CGM, mg/dL).
SIGNALS = {
    "basal": Kind.RATE,  # U/h delivered, with temporary rates and suspensions applied
    "bolus": Kind.AMOUNT,  # U; an extended bolus comes in pieces of at most 5 minutes
    "long_insulin": Kind.AMOUNT,  # U of a long-acting injection
    "carbs": Kind.AMOUNT,  # g
    "activity": Kind.LEVEL,  # a table's own activity column, in any unit
    "acceleration": Kind.LEVEL,
    "steps": Kind.AMOUNT,
    "heart_rate": Kind.LEVEL,
    "finger_stick": Kind.LEVEL,  # mg/dL by a meter
    "skin_conductance": Kind.LEVEL,
    "skin_temperature": Kind.LEVEL,
    "air_temperature": Kind.LEVEL,
    "exercise": Kind.RATE,  # intensity while it lasts, then 0; likewise the next four
    "sleep": Kind.RATE,
    "band_sleep": Kind.RATE,
    "work": Kind.RATE,
    "illness": Kind.RATE,
    "stress": Kind.AMOUNT,  # 1 per report; likewise the next
    "hypo_event": Kind.AMOUNT,
}


@dataclass(frozen=True)
class Record:
    """One person's events, sorted by `steady`.

    Columns of `events`; the three clocks are `datetime64[s]` with no zone:

    - `time`: the source's own clock, as the file has it (UTC where the source stamps in UTC).
    - `steady`: a clock that never changes, so that a difference is real elapsed time.
    - `local`: the wearer's wall clock, for the time of day.
    - `signal`: `glucose` or a key of `SIGNALS`. No two readings of glucose share a `steady` time.
    - `value`: float64, in the signal's unit.
    - `censored`: int8; -1 or 1 for a reading at the sensor's lower or upper limit, else 0.
    """

    person: str
    events: pd.DataFrame
    test_start: pd.Timestamp | None = None  # the data set's own split, on the steady clock
    simulated: bool = False
    warnings: tuple[str, ...] = ()  # not stored: ingest puts them in metrics/data.json

    @property
    def readings(self) -> pd.DataFrame:
        return self.events[self.events["signal"] == "glucose"]


def record_path(folder: Path, person: str) -> Path:
    return folder / f"{file_stem(person)}.parquet"


def write_record(folder: Path, record: Record) -> None:
    about = {
        "format_version": FORMAT_VERSION,
        "person": record.person,
        "test_start": None if record.test_start is None else record.test_start.isoformat(),
        "simulated": record.simulated,
    }
    events = record.events.astype({"signal": "category"})
    events.insert(0, "person", pd.Categorical([record.person]).repeat(len(events)))
    table = pa.Table.from_pandas(events, preserve_index=False)
    with atomic(record_path(folder, record.person)) as scratch:
        pq.write_table(table.replace_schema_metadata({"glycast": json.dumps(about)}), scratch)


def read_record(path: Path) -> Record:
    table = pq.ParquetFile(path).read()
    about = json.loads(table.schema.metadata[b"glycast"])
    check_format(path, about["format_version"], FORMAT_VERSION)
    clocks = dict.fromkeys(("time", "steady", "local"), "datetime64[s]")
    events = table.drop_columns("person").to_pandas().astype(clocks)
    test_start = pd.Timestamp(about["test_start"]) if about["test_start"] else None
    return Record(about["person"], events, test_start, about["simulated"])
