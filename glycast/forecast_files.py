"""`data/forecasts/<model>.parquet`: written and read by person, and checked against the exam."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import atomic, check_format
from glycast.forecasts import QUANTILES, Forecast, find_fault
from glycast.timeline.exam import Exam
from glycast.timeline.series import Times

FORMAT_VERSION = 1


def forecast_path(model: str, root: Path = paths.HERE) -> Path:
    return root / paths.FORECASTS / f"{model}.parquet"


def forecast_rows(person: str, origins: Times, horizon: int, forecast: Forecast) -> pa.Table:
    """A row per origin and step; for a classifier, a row per origin."""
    steps = _steps(horizon, classifier=forecast.label is not None)
    columns = {
        "person": pa.repeat(person, len(origins) * len(steps)),
        "origin": np.repeat(origins, len(steps)),
        "step": np.tile(steps, len(origins)).astype(np.int32),
    }
    for name, values in forecast.arrays.items():
        if name == "quantiles":
            columns |= dict(zip(QUANTILES, values.reshape(-1, len(QUANTILES)).T, strict=True))
        else:
            columns["forecast" if name == "point" else name] = values.ravel()
    return pa.table(columns, metadata={"event": forecast.event or ""})


def write_forecasts(path: Path, tables: Iterable[pa.Table], facts: Mapping[str, object]) -> None:
    """Write each person's `forecast_rows` as a row group, with `facts` in the metadata."""
    tables = iter(tables)
    first = next(tables)
    about = {"format_version": FORMAT_VERSION, "event": first.schema.metadata[b"event"].decode()}
    schema = first.schema.with_metadata({"glycast": json.dumps(about | dict(facts))})
    with atomic(path) as scratch, pq.ParquetWriter(scratch, schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


class ForecastFile:
    """A model's stored forecasts, in any row order. Refuses a missing, extra or non-finite row."""

    def __init__(self, path: Path, people: Iterable[str]) -> None:
        self.path = path
        try:
            self._file = pq.ParquetFile(path)
        except (OSError, pa.ArrowException) as error:
            raise GlycastError(f"cannot read {path}: {error}") from None
        schema = self._file.schema_arrow
        about = json.loads((schema.metadata or {}).get(b"glycast", "{}"))
        check_format(path, about.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
        self.data_fingerprint: str | None = about.get("data_fingerprint")
        self._event = about.get("event") or None
        self._classifier = "label" in schema.names
        needed = {"person", "origin", "step", "label" if self._classifier else "forecast"}
        if {*QUANTILES, "p_low", "p_high"} & set(schema.names):
            needed |= {*QUANTILES, "p_low", "p_high"}
        if lacking := needed - set(schema.names):
            raise GlycastError(f"{path} has no column {', '.join(sorted(lacking))}")

        self._row_groups = defaultdict(list)
        for group in range(self._file.num_row_groups):
            ids = self._file.read_row_group(group, ["person"], use_threads=False)["person"]
            for person in ids.unique().to_pylist():
                self._row_groups[person].append(group)
        if extra := set(self._row_groups) - set(people):
            raise GlycastError(f"{path} has extra rows: {extra.pop()!r} is not in the exam")

    def read(self, exam: Exam) -> Forecast:
        """The forecast for `exam.origins`, in their order."""
        table = self._file.read_row_groups(self._row_groups[exam.person], use_threads=False)
        table = table.filter(pc.equal(table["person"], exam.person))
        order = self._match(table, exam)

        def column(name: str, dtype: type = float) -> Any:
            return table[name].to_numpy().astype(dtype)[order]

        if self._classifier:
            forecast = Forecast(label=column("label", str)[:, 0], event=self._event)
        elif "p_low" in table.column_names:
            quantiles = np.stack([column(name) for name in QUANTILES], axis=-1)
            forecast = Forecast(column("forecast"), quantiles, column("p_low"), column("p_high"))
        else:
            forecast = Forecast(column("forecast"))
        if fault := find_fault(forecast, len(exam.origins), exam.horizon):
            raise GlycastError(f"{self.path}, person {exam.person}: {fault}")
        return forecast

    def _match(self, table: pa.Table, exam: Exam) -> np.ndarray:
        """For each origin and step of the exam, its row in the table."""
        steps = _steps(exam.horizon, self._classifier)
        base = exam.horizon + 2
        stamps = exam.timeline.time[exam.origins].astype(np.int64)
        asked = stamps[:, None] * base + steps
        origins = table["origin"].to_numpy().astype("datetime64[s]").astype(np.int64)
        given = origins * base + np.clip(table["step"].to_numpy(), 0, base - 1).astype(np.int64)
        if np.array_equal(given, asked.ravel()):
            return np.arange(len(given)).reshape(asked.shape)

        keys, rows, counts = np.unique(given, return_index=True, return_counts=True)
        faults = {
            "missing": np.setdiff1d(asked, keys),
            "extra": np.union1d(np.setdiff1d(keys, asked), keys[counts > 1]),
        }
        for fault, found in faults.items():
            if len(found):
                stamp, step = divmod(int(found[0]), base)
                raise GlycastError(
                    f"{self.path}, person {exam.person}: {len(found)} {fault} row(s), the first "
                    f"at origin {np.datetime64(stamp, 's')}, step {step}"
                )
        return np.asarray(rows[np.searchsorted(keys, asked)])


def _steps(horizon: int, classifier: bool) -> np.ndarray:
    return np.arange(horizon if classifier else 1, horizon + 1)
