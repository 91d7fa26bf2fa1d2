"""Helpers that write a file whole or not at all, and keep users' text safe in names and cells."""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from glycast.errors import GlycastError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.stem}.partial{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise GlycastError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    """Read a JSON file that a stage wrote, and raise `GlycastError` if it is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        raise GlycastError(f"{path} is missing: run `dvc repro` first") from None
    except ValueError as error:
        raise GlycastError(f"{path} is damaged: {error}") from None


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table, with a quote before any text that a spreadsheet would run as a formula."""
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[column] = table[column].map(_as_text)
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write rows as `write_csv` does, without the time that importing pandas takes."""
    text = io.StringIO()
    columns = list({column: None for row in rows for column in row})
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    # `cell == cell` is false only for NaN, which is written as an empty cell.
    writer.writerows({k: _as_text(cell) for k, cell in row.items() if cell == cell} for row in rows)
    write_text(path, text.getvalue())


def _as_text(cell: object) -> object:
    """Put a quote before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def expanded(path: object) -> Path:
    """Return a user's path, with a leading `~` replaced by the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise GlycastError(f"a {type(path).__name__} is not the path of a file or folder")
    try:
        return Path(path).expanduser()
    except RuntimeError:
        raise GlycastError(f"{path} starts with a `~` that names nobody's home folder") from None


def escaped(text: str) -> str:
    """Escape text, so that Markdown shows it as it is and on one line."""
    return re.sub(r"[\\`*\[\]<>|&]", r"\\\g<0>", re.sub(r"[\r\n]", " ", text))


def file_stem(name: str) -> str:
    """Turn any text into a file name that is readable, unique and safe on every file system."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:40]
    return f"{readable or 'id'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def check_format(path: Path, found: object, newest: int) -> None:
    """Refuse a stored file of a format version that this release cannot read."""
    if found not in range(1, newest + 1):
        raise GlycastError(
            f"{path} has format version {found}, and this glycast reads up to {newest}: "
            "upgrade glycast"
        )
