"""Writes a caller's DataFrame as a file, so that it passes through all of the readers' checks."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from glycast.errors import GlycastError
from glycast.files import expanded

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def as_path(data: object, scratch: Path, name: str) -> Path:
    """Return the path that was given, or write the DataFrame in `scratch` and return its path.

    `name` is that of the caller's argument, for the file and for messages.
    """
    if isinstance(data, pd.DataFrame):
        return _write(data, scratch / f"{name}.parquet")
    if not isinstance(data, str | os.PathLike) or not str(data).strip():
        raise GlycastError(f"{name} must be a DataFrame, or the path of a file or folder")
    return expanded(data)


def _write(table: pd.DataFrame, path: Path) -> Path:
    """Write a DataFrame as Parquet. An index of times, or one with a name, becomes a column."""
    if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None:
        table = table.rename_axis("timestamp" if "time" in table else "time")
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    table = table.rename(columns=str)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise GlycastError(f"two columns are called {twice!r}: rename one")
    mixed = [name for name, kind in table.dtypes.items() if kind in (object, "category")]
    path.parent.mkdir(parents=True, exist_ok=True)
    table.astype(dict.fromkeys(mixed, "str")).to_parquet(path, index=False)
    return path
