"""Builds warnings in two versions: the full text for the user, and one that git may track.

A column header, a folder's name or a date can identify a person. So a warning reaches
`metrics/data.json` only if it is a `Message`, which knows its own safe version. Any other string is
withheld as a whole.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Number

_WITHHELD = "[withheld]"
_IDS_LISTED = 10


class Message(str):
    """A warning's full text, which also carries a version that is safe to commit."""

    tracked: str  # the text without anything that was quoted from the user's files
    template: str  # the text before its values were filled in, which identifies the kind of warning


@dataclass(frozen=True)
class DataWarning:
    """A warning about the data, and the people whom it concerns."""

    text: str
    people: tuple[str, ...] = ()


def message(template: str, *values: object) -> Message:
    """Fill in a template as `str.format` does. The template itself must quote no file.

    The tracked version keeps the values that are numbers or messages, and withholds all others.
    """
    text = Message(template.format(*values))
    text.tracked = template.format(*map(_tracked_value, values))
    text.template = template
    return text


def trusted(text: str) -> Message:
    """Mark a text as safe for git. It must hold only glycast's own words, numbers and ids."""
    marked = Message(text)
    marked.tracked = marked.template = text
    return marked


def listed(ids: Iterable[str], most: int = _IDS_LISTED) -> Message:
    """Return the first `most` ids in sorted order, separated by commas."""
    ordered = sorted(ids)
    return trusted(", ".join(ordered[:most]) + (" ..." if len(ordered) > most else ""))


def tracked(text: str) -> str:
    """Return the version of a text that git may track."""
    return text.tracked if isinstance(text, Message) else _WITHHELD


def _tracked_value(value: object) -> object:
    if isinstance(value, Number):
        return value
    return tracked(value) if isinstance(value, str) else _WITHHELD
