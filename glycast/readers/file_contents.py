"""Holds the result of reading one file, and names that file in errors."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from glycast.errors import GlycastError, damage_explained
from glycast.readers.parts import Part


@dataclass
class FileContents:
    """The result of reading one file."""

    label: str  # what messages call the file
    format: str = ""
    parts: Iterable[Part] = ()  # a streamed file yields them lazily, and only once
    # What looks like a signal but was not read; see `parsing.unread`.
    unread: set[str] = field(default_factory=set)
    columns: set[str] = field(default_factory=set)  # the column names, if it is a plain table
    skip_reason: str = ""  # why the file was skipped; empty if it was read
    unknown_members: int = 0  # how many files inside a ZIP are of no known format


@contextmanager
def blamed_on_file(contents: FileContents) -> Iterator[None]:
    """Put the file's label before any error's message.

    Unlike `errors.blamed_on`, this hides a library's own message, which may quote the file.
    """
    try:
        with damage_explained():
            yield
    except GlycastError as error:
        raise GlycastError(f"{contents.label}: {error}") from None
