"""JSON text as a list of objects."""

import json
import re
from typing import Any

from glycast.errors import GlycastError

Records = list[dict[str, Any]]

_NOT_SPACE = re.compile(r"\S")
_WRAPPERS = ("result", "data", "entries")


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\[\s*[{\[\]]|\{\s*["}])', text))


def json_records(text: str) -> Records:
    """The objects of an array, or of a dump with one object per line."""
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
    """The objects in a field, which may hold its JSON as text."""
    if isinstance(value, str):
        return json_records(value) if is_json(value) else []
    return [one for one in (value if isinstance(value, list) else [value]) if isinstance(one, dict)]
