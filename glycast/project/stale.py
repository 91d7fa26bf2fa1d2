"""Marks the last report as out of date while a later run is under way."""

import re
from pathlib import Path

from glycast.files import write_bytes
from glycast.paths import REPORTS

_WARNING = (
    "Out of date: a later run failed, or has not come to the report. This is from the run before."
)


def mark_out_of_date(root: Path) -> None:
    """Put a warning at the top of the last report, before a stage that may fail or be killed.

    DVC then sees the report's outputs changed, so a run that ends well writes or restores them.
    """
    banner = f'<p role="alert" style="padding:1em;background:#b00020;color:#fff">{_WARNING}</p>'
    marks = {
        "ranking.md": (b"", f"**{_WARNING}**\n\n"),
        "index.html": (rb"(?s)(.*?<body[^>]*>)?", banner),
    }
    for name, (start, mark) in marks.items():
        path = root / REPORTS / name
        if path.is_file() and _WARNING.encode() not in (content := path.read_bytes()):
            write_bytes(path, re.sub(start, rb"\g<0>" + mark.encode(), content, count=1))


def is_out_of_date(root: Path) -> bool:
    """Return whether a run has begun since the last report, and has not written a new one."""
    ranking = root / REPORTS / "ranking.md"
    return ranking.is_file() and _WARNING.encode() in ranking.read_bytes()
