"""Warnings in two versions: the full text for the user, and one that git may track.

A column header, a folder's name or a date can identify a person. So a text reaches
`metrics/data.json` only if it is a `Message`, and any other string is withheld whole.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Number

_WITHHELD = "[withheld]"
_IDS_LISTED = 10


class Message(str):
    """A warning's full text. `tracked` is the same without anything from the user's files."""

    tracked: str
    template: str  # the same for all warnings of one kind


@dataclass(frozen=True)
class DataWarning:
    """A warning about the data, and the people whom it concerns."""

    text: str
    people: tuple[str, ...] = ()


def message(template: str, *values: object) -> Message:
    """Fill in a literal template, as `str.format` does.

    The tracked version keeps the values that are numbers or messages, and withholds all others.
    """
    text = Message(template.format(*values))
    text.tracked = template.format(*map(_tracked_value, values))
    text.template = template
    return text


def trusted(text: str) -> Message:
    """Mark a text that holds only glycast's own words, numbers and people's ids."""
    marked = Message(text)
    marked.tracked = marked.template = text
    return marked


def listed(ids: Iterable[str], most: int = _IDS_LISTED) -> Message:
    """Return the first few ids in order, with commas between them."""
    ordered = sorted(ids)
    return trusted(", ".join(ordered[:most]) + (" ..." if len(ordered) > most else ""))


def tracked(text: str) -> str:
    """Return the version of a text that git may track."""
    return text.tracked if isinstance(text, Message) else _WITHHELD


def _tracked_value(value: object) -> object:
    if isinstance(value, Number):
        return value
    return tracked(value) if isinstance(value, str) else _WITHHELD
