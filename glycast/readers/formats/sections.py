"""Divides text that holds several plain tables, one below the other, into its tables."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from glycast.readers.formats.measures import named_by_title
from glycast.readers.formats.roles import usual_time_names
from glycast.readers.parsing.sheets import pages_of, text_sheet
from glycast.readers.parsing.tables import Book
from glycast.readers.parsing.text import simplify

# A heading is a run of lines with no date, time or long number: a title, a header and its units.
_LINE = r"\n(?!.*?\d(?:[-/.:]\d|\d{8})).*"
_WITHOUT_DATA = re.compile(f"{_LINE}(?:{_LINE})*")
_DELIMITERS = "\t;,|"
_BETWEEN_CELLS = re.compile(rf"\s*[{_DELIMITERS}]\s*|\s\s+")
_UNITS = re.compile(r"[(\[][^)\]]*[)\]]")
_MARKED_TITLE = re.compile(r"[*=#_-]{3}|^\[")


class _Heading(NamedTuple):
    """The lines that open a section, and where they stand in the text."""

    start: int
    end: int
    title: str
    header: str
    units: list[str]


def sections_in(text: str) -> Book:
    """Return a sheet for each section, or an empty list if all the text has one header.

    A section may have a title above its header, and a line of units in brackets below it.
    """
    text = f"\n{text}"
    headings = list(_headings(text))
    # Exports that were joined repeat one header, perhaps below a title. Those are not sections.
    is_marked = any(_MARKED_TITLE.search(heading.title) for heading in headings)
    if len(headings) < 2 or not (is_marked or len({simplify(h.header) for h in headings}) > 1):
        return []
    book = []
    for heading, end in zip(headings, [*(h.start for h in headings[1:]), len(text)], strict=True):
        pages = pages_of(text_sheet(_with_header(text[heading.end : end], heading)))
        book.append([named_by_title(page, heading.title) for page in pages[:1]])
    return book


def _headings(text: str) -> Iterator[_Heading]:
    """Yield the heading of each section, in the order of the text."""
    for found in _WITHOUT_DATA.finditer(text):
        lines = ["", *filter(simplify, found.group().split("\n")), ""]
        headers = [number for number, line in enumerate(lines) if _names_a_time(line)]
        # A line inside quotation marks is part of a note.
        if headers and not text.count('"', 0, found.start()) % 2:
            # Any headers before the last are those of sections without rows.
            title, header, below = lines[headers[-1] - 1 : headers[-1] + 2]
            yield _Heading(found.start(), found.end(), title, header, _UNITS.findall(below))


def _names_a_time(line: str) -> bool:
    """Return whether a line is a header, which it is if one of its cells names a time."""
    cells = _BETWEEN_CELLS.split(_UNITS.sub("", line).strip())
    return bool(usual_time_names(list(map(simplify, cells))))


def _with_header(body: str, heading: _Heading) -> str:
    """Return a section as delimited text. Its header, or all of it, may be aligned by spaces."""
    first, header = body.lstrip("\n").partition("\n")[0], heading.header.strip()
    delimiter = next((sign for sign in _DELIMITERS if sign in first), "")
    if not delimiter:
        delimiter, body = "\t", re.sub("  +", "\t", body)
    names = heading.header.split(delimiter) if delimiter in header else _BETWEEN_CELLS.split(header)
    if len(heading.units) == len(names):
        names = [f"{name} {unit}" for name, unit in zip(names, heading.units, strict=True)]
    return delimiter.join(names) + body
