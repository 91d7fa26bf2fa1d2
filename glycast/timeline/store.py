"""Stores timelines and exams in one file per person, so that they can be loaded one by one."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from glycast import paths
from glycast.files import atomic, check_format, file_stem, read_json, write_json
from glycast.timeline.columns import to_numpy
from glycast.timeline.exam import Exam
from glycast.timeline.sampling import describe_sampling
from glycast.timeline.series import Timeline

FORMAT_VERSION = 1
INDEX = "index.json"


def write_timeline(folder: Path, timeline: Timeline) -> None:
    columns = {
        "time": timeline.time,
        "local": timeline.local,
        "measured": timeline.measured,
        "test": np.arange(len(timeline)) >= timeline.test_start,
        "glucose": timeline.glucose,
        **timeline.signals,
    }
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "interval": str(timeline.interval),
        "activity_source": timeline.activity_source or "",
    }
    dictionary_encoded = ["glucose", *timeline.signals]
    with atomic(folder / f"{file_stem(timeline.person)}.parquet") as scratch:
        pq.write_table(
            pa.table(columns, metadata=metadata), scratch, use_dictionary=dictionary_encoded
        )


def read_timeline(folder: Path, person: str) -> Timeline:
    path = folder / f"{file_stem(person)}.parquet"
    table = pq.ParquetFile(path).read(use_threads=False)
    check_format(path, int(table.schema.metadata[b"format_version"]), FORMAT_VERSION)
    columns = {name: to_numpy(table[name]) for name in table.column_names if name != "measured"}
    return Timeline(
        person=person,
        interval=int(table.schema.metadata[b"interval"]),
        time=columns.pop("time").astype("datetime64[s]"),
        local=columns.pop("local").astype("datetime64[s]"),
        glucose=columns.pop("glucose"),
        test_start=int((~columns.pop("test")).sum()),
        signals=columns,
        activity_source=table.schema.metadata[b"activity_source"].decode() or None,
    )


def fingerprint(timeline: Timeline) -> str:
    """Return a hash of a timeline's content, which does not depend on how its file was written."""
    names = (timeline.person, timeline.interval, timeline.test_start, *timeline.signals)
    digest = hashlib.sha256(repr(names).encode())
    for values in (timeline.time, timeline.local, timeline.glucose, *timeline.signals.values()):
        digest.update(values.tobytes())
    return digest.hexdigest()


def write_exam(folder: Path, exam: Exam) -> None:
    with atomic(folder / f"{file_stem(exam.person)}.npz") as scratch:
        np.savez(
            scratch,
            origins=exam.origins,
            targets=exam.targets,
            training_origins=exam.training_origins,
        )


@dataclass(frozen=True)
class Cohort:
    """Everyone in a run's exam, and the settings that hold for all of them.

    It may span several of the data's cohorts. Each person's own exam is loaded on demand.
    """

    people: dict[str, int]  # each person's number of training origins
    unscored: dict[str, str]  # the reason, for each person who is left out
    horizon: int
    interval: int
    origins: str  # the setting `exam.origins`
    simulated: bool
    allow_leak: bool
    fingerprint: str  # a hash that identifies the data
    validation: bool = False  # whether the validation period is scored, rather than the test period
    root: Path = paths.HERE  # the run's folder; not stored
    every: int = 1  # the setting `exam.every`
    at: str | None = None  # the setting `exam.at`

    @classmethod
    def load(cls, root: Path = paths.HERE) -> Self:
        index = read_json(path := root / paths.WINDOWS / INDEX)
        check_format(path, index.pop("format_version", None), FORMAT_VERSION)
        return cls(**index, root=root)

    def save(self) -> None:
        index: dict[str, Any] = {"format_version": FORMAT_VERSION, **asdict(self)}
        write_json(index.pop("root") / paths.WINDOWS / INDEX, index)

    @property
    def marks(self) -> dict[str, bool]:
        """The flags that every output of this run must carry, such as `simulated`."""
        names = ("simulated", "allow_leak", "validation")
        return {name: True for name in names if getattr(self, name)}

    @property
    def facts(self) -> dict[str, object]:
        """The metadata that ties a stored forecast to this exam."""
        return {"data_fingerprint": self.fingerprint, **self.marks}

    @property
    def period(self) -> str:
        """The name of the period that is scored."""
        return "validation" if self.validation else "test"

    @property
    def sampling(self) -> str:
        """A phrase that says which origins are kept. It is empty if all are."""
        return describe_sampling(self.every, self.at)

    def exam(self, person: str) -> Exam:
        with np.load(self.root / paths.WINDOWS / f"{file_stem(person)}.npz") as stored:
            return Exam(read_timeline(self.root / paths.TIMELINES, person), **stored)

    def exams(self) -> Iterator[Exam]:
        return map(self.exam, self.people)
