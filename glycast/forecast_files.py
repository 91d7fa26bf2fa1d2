"""Writes and reads `data/forecasts/<model>.parquet`, and checks its rows against the exam."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import atomic, check_format
from glycast.forecasts import CHANCES, CONSENSUS, QUANTILES, Event, Forecast, find_fault
from glycast.settings import Limits
from glycast.timeline.columns import repeated, to_arrow
from glycast.timeline.exam import Exam
from glycast.timeline.series import Times

FORMAT_VERSION = 1


def forecast_path(model: str, root: Path = paths.HERE) -> Path:
    return root / paths.FORECASTS / f"{model}.parquet"


def forecast_rows(person: str, origins: Times, horizon: int, forecast: Forecast) -> pa.Table:
    """Turn one person's forecast into a table with a row per origin and step.

    A forecast of labels, or of the last step alone, has one row per origin.
    """
    steps = _steps(horizon, last_only=forecast.point is None or forecast.point.shape[1] == 1)
    columns: dict[str, np.ndarray] = {
        "origin": np.repeat(origins, len(steps)),
        "step": np.tile(steps, len(origins)).astype(np.int32),
    }
    for name, values in forecast.arrays.items():
        if name == "quantiles":
            columns |= {level: each.ravel() for level, each in forecast.levels.items()}
        else:
            columns["forecast" if name == "point" else name] = values.ravel()
    arrays = [repeated(person, len(origins) * len(steps)), *map(to_arrow, columns.values())]
    return pa.Table.from_arrays(
        arrays, ["person", *columns], metadata={"event": forecast.event or ""}
    )


def forecast_from(columns: Mapping[str, np.ndarray], event: Event | None) -> Forecast:
    """Build a `Forecast` from a file's columns, each shaped as (origins, steps)."""
    if "label" in columns:
        return Forecast(label=columns["label"][:, 0], event=event)
    point, quantiles = columns["forecast"], None
    if columns.keys() & QUANTILES.keys():
        lacking = np.full(point.shape, np.nan)
        quantiles = np.stack([columns.get(name, lacking) for name in QUANTILES], axis=-1)
    chances: dict[str, Any] = {name: columns.get(name) for name in CHANCES}
    return Forecast(point, quantiles, **chances)


def recorded_limits(path: Path) -> Limits | None:
    """Return the limits that a forecast file's chances refer to, or None if it records none."""
    try:
        about = _metadata(pq.read_schema(path))
    except pa.ArrowInvalid:
        return None
    try:
        return Limits.model_validate(about["limits"]) if "limits" in about else None
    except ValueError:
        raise GlycastError(f"{path} records no valid limits: {about['limits']}") from None


def write_forecasts(
    path: Path, tables: Iterable[pa.Table], facts: Mapping[str, object], limits: Limits = CONSENSUS
) -> None:
    """Write each person's `forecast_rows` as a row group, with `facts` in the metadata.

    `limits` are those that the chances were made for.
    """
    tables = iter(tables)
    first = next(tables)
    event = first.schema.metadata[b"event"].decode()
    about = {"format_version": FORMAT_VERSION, "event": event, "limits": limits.model_dump()}
    schema = first.schema.with_metadata({"glycast": json.dumps(about | dict(facts))})
    with (
        atomic(path) as scratch,
        pq.ParquetWriter(scratch, schema, use_dictionary=["person", "origin", "step"]) as writer,
    ):
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


class ForecastFile:
    """A model's stored forecasts, in any row order. A missing, extra or non-finite row is refused.

    The file holds either every step or the last alone, and any of the quantiles and chances.
    """

    def __init__(self, path: Path, people: Iterable[str]) -> None:
        self.path = path
        try:
            self._file = pq.ParquetFile(path)
        except (OSError, pa.ArrowException) as error:
            raise GlycastError(f"cannot read {path}: {error}") from None
        schema = self._file.schema_arrow
        about = _metadata(schema)
        check_format(path, about.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
        self.data_fingerprint: str | None = about.get("data_fingerprint")
        self.columns: list[str] = schema.names
        self.limits = recorded_limits(path) or CONSENSUS
        self._event = about.get("event") or None
        self._classifier = "label" in schema.names
        needed = {"person", "origin", "step", "label" if self._classifier else "forecast"}
        if lacking := needed - set(schema.names):
            raise GlycastError(f"{path} has no column {', '.join(sorted(lacking))}")

        self._row_groups, self._steps = defaultdict(list), set()
        for group in range(self._file.num_row_groups):
            self._steps.update(self._extremes(group, "step"))
            ids = self._extremes(group, "person")
            for person in ids if len(ids) == 1 else self._distinct(group, "person"):
                self._row_groups[person].append(group)
        if extra := set(self._row_groups) - set(people):
            raise GlycastError(f"{path} has extra rows: {extra.pop()!r} is not in the exam")

    def read(self, exam: Exam) -> Forecast:
        """Return one person's forecast, in the order of `exam.origins`."""
        import pyarrow.compute as pc  # imported here: it would add a tenth to a stage that writes

        table = self._file.read_row_groups(self._row_groups[exam.person], use_threads=False)
        table = table.filter(pc.equal(table["person"], exam.person))
        order = self._match(table, exam)
        numbers = dict.fromkeys(("forecast", *QUANTILES, *CHANCES), float)
        types = {"label": str} if self._classifier else numbers
        given = [name for name in types if name in self.columns]
        columns = {name: table[name].to_numpy().astype(types[name])[order] for name in given}
        forecast = forecast_from(columns, self._event if self._classifier else None)
        if empty := (QUANTILES.keys() & given) - forecast.levels.keys():
            raise GlycastError(f"{self.path}, person {exam.person}: {min(empty)} is not finite")
        if fault := find_fault(forecast, len(exam.origins), exam.horizon, partial=True):
            raise GlycastError(f"{self.path}, person {exam.person}: {fault}")
        return forecast

    def _extremes(self, group: int, column: str) -> set[Any]:
        """Return values of a row group's column that include its least and its greatest.

        Parquet's statistics give those without reading the column, where the file has them.
        """
        position = self._file.schema.names.index(column)
        known = self._file.metadata.row_group(group).column(position).statistics
        if known and known.has_min_max and not known.null_count:
            return {known.min, known.max}
        return self._distinct(group, column)

    def _distinct(self, group: int, column: str) -> set[Any]:
        values = self._file.read_row_group(group, [column], use_threads=False)[column]
        return set(values.unique().to_pylist())

    def _match(self, table: pa.Table, exam: Exam) -> np.ndarray:
        """Return the table's row number for each origin and step of the exam."""
        steps = _steps(exam.horizon, last_only=self._classifier or self._steps == {exam.horizon})
        # Each (origin, step) becomes one integer. 0 and horizon + 1 stand for steps out of range.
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


def _metadata(schema: pa.Schema) -> dict[str, Any]:
    return json.loads((schema.metadata or {}).get(b"glycast", "{}"))


def _steps(horizon: int, last_only: bool) -> np.ndarray:
    return np.arange(horizon if last_only else 1, horizon + 1)
