"""Stores the full text of the warnings about the data.

A warning may quote the user's files, so it is kept under `data/`, which git ignores.
"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from glycast import paths
from glycast.errors import warn
from glycast.files import check_format, read_json, write_json
from glycast.readers.messages import DataWarning

FORMAT_VERSION = 1
WARNINGS_SHOWN = 50
_FILE = "warnings.json"


def keep_warnings(folder: Path, warnings: Sequence[DataWarning]) -> None:
    """Store all warnings in a stage's output folder, and log up to `WARNINGS_SHOWN` of them."""
    content = {"format_version": FORMAT_VERSION, "warnings": list(map(asdict, warnings))}
    write_json(folder / _FILE, content)
    for warning in warnings[:WARNINGS_SHOWN]:
        warn(warning.text)
    if len(warnings) > WARNINGS_SHOWN:
        warn(f"{len(warnings) - WARNINGS_SHOWN} more warnings are in {folder / _FILE}")


def read_warnings(root: Path) -> list[str]:
    """Return the warnings of the stages `ingest` and `people`.

    Earlier releases stored them only in `metrics/data.json`.
    """
    of_ingest = _stored_warnings(root / paths.EVENTS / _FILE)
    if of_ingest is None:
        of_ingest = read_json(root / paths.METRICS / "data.json")["warnings"]
    return [*(_stored_warnings(root / paths.PEOPLE / _FILE) or []), *of_ingest]


def _stored_warnings(path: Path) -> list[str] | None:
    """Return the texts of the warnings in a file, or None if there is no such file."""
    if not path.exists():
        return None
    content = read_json(path)
    check_format(path, content["format_version"], FORMAT_VERSION)
    return [warning["text"] for warning in content["warnings"]]
