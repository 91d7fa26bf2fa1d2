"""Parses JSON text into a list of objects, and XML into a tree."""

import json
import re
from typing import Any

from lxml import etree

from glycast.errors import GlycastError
from glycast.readers.parsing import limits

Records = list[dict[str, Any]]

_NOT_SPACE = re.compile(r"\S")
_WRAPPERS = ("result", "data", "entries")


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\[\s*[{\[\]]|\{\s*["}])', text))


def json_records(text: str) -> Records:
    """Return the objects of a JSON array, or of a dump with one object per line."""
    decoder, position, records = json.JSONDecoder(), 0, []
    while start := _NOT_SPACE.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise GlycastError(
                f"the JSON is damaged or cut short at line {error.lineno}, column {error.colno}"
            ) from None
        except RecursionError:
            raise GlycastError("the JSON is nested too deeply") from None
        if isinstance(value, dict):
            # An API may wrap the array in an object.
            value = next((value[k] for k in _WRAPPERS if isinstance(value.get(k), list)), [value])
        records += value if isinstance(value, list) else []
    return [record for record in records if isinstance(record, dict)]


def nested_records(value: object) -> Records:
    """Return the objects in a field's value, which may be an object, a list or JSON text."""
    if isinstance(value, str):
        return json_records(value) if is_json(value) else []
    return [one for one in (value if isinstance(value, list) else [value]) if isinstance(one, dict)]


def parse_xml(text: str) -> etree._Element:
    """Return the root element. Entities are refused, and nothing outside the text is loaded."""
    if re.search(r"<!ENTITY", text):
        raise GlycastError("XML entities are not allowed")
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, load_dtd=False
    )
    try:
        root = etree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).encode(), parser)
    except etree.XMLSyntaxError as error:
        raise GlycastError(f"the XML is damaged or cut short: {error.msg}") from None
    if root.xpath(f"boolean({'/*' * (limits.NESTING + 1)})"):
        raise GlycastError(f"the XML is nested more than {limits.NESTING} levels deep")
    return root
