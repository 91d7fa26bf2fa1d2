"""Words for a user's mistake in a setting or a name, with the nearest valid one."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError


def explain(error: ValidationError, schema: type[BaseModel], prefix: str = "") -> str:
    """Describe each fault as `dotted.key: cause`. For an unknown key, suggest the nearest."""
    faults = []
    for fault in error.errors():
        key = prefix + ".".join(map(str, fault["loc"]))
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            *section, name = fault["loc"]
            cause = "unknown setting" + hint(str(name), _keys(schema, section))
        elif isinstance(fault["input"], str | int | float | list | tuple | Path | None):
            cause += f", not {fault['input']!r}"
        faults.append(f"{key.rstrip('.')}: {cause}" if key else cause)
    return "; ".join(faults)


def hint(word: str, known: Iterable[str]) -> str:
    """Return " (did you mean ...?)" with the nearest known word, or "" if none is near."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def _keys(schema: Any, section: Iterable[str | int]) -> Iterable[str]:
    """Return the valid keys of a nested section of the settings."""
    for name in section:
        field = getattr(schema, "model_fields", {}).get(name)
        schema = field.annotation if field else None
    return list(getattr(schema, "model_fields", ()))
