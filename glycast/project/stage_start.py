"""What a stage's script does first, whichever release wrote it."""

import os
import re
from pathlib import Path

from glycast.files import write_bytes
from glycast.paths import HERE, REPORTS

_UP_TO_INGEST = ("plan", "simulate", "ingest")
_AFTER_INGEST = ("preprocess", "window", "train", "evaluate", "clarke_plot")
_WARNING = (
    "Out of date: a later run failed, or has not come to the report. This is from the run before."
)


def start_stage(script: Path) -> None:
    if script.parent.name == "stages" and script.stem in (*_UP_TO_INGEST, *_AFTER_INGEST):
        mark_out_of_date(HERE)
        if script.stem in _AFTER_INGEST:
            remove_home_link(HERE)


def mark_out_of_date(root: Path) -> None:
    """Say so at the top of the last report, before a stage that may fail or be killed.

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
    """Whether a run has begun since the last report, and has not come to its own."""
    ranking = root / REPORTS / "ranking.md"
    return ranking.is_file() and _WARNING.encode() in ranking.read_bytes()


def remove_home_link(root: Path) -> None:
    """The link that `project.inputs` makes for one run, which nobody should try to remove."""
    for link in filter(Path.is_symlink, root.glob("~*")):
        if link.readlink() == Path(os.path.expanduser(link.name)):  # noqa: PTH111, never raises
            link.unlink()
