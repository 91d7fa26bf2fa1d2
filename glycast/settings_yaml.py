"""Turns the text of a settings file into plain values, as DVC reads it."""

import json
from typing import Any

from ruamel.yaml import YAML, MappingNode, Node, SequenceNode

from glycast.errors import GlycastError

# These settings hold ids, names and paths, which YAML must not read as numbers or dates.
_TEXT_SETTINGS = {
    *(("data", key) for key in ("path", "cohorts", "people_table", "people", "columns")),
    ("compare", "by"),
    ("exam", "at"),
}


def parse_yaml(text: str, key: str = "") -> Any:
    """Parse a settings file, or the value of one dotted `key`.

    The parser is DVC's own, so that both read `012` as 12 and `1e-3` as a number.
    """
    yaml = YAML(typ="safe")
    if (document := yaml.compose(text)) is None:
        return None
    _check(document, tuple(key.split(".")) if key else (), set())
    return yaml.constructor.construct_document(document)


def _check(node: Node, place: tuple[str, ...], seen: set[int]) -> None:
    """Refuse a repeated key, and mark ids, names and paths as text so that YAML keeps them."""
    if id(node) in seen:
        return
    seen.add(id(node))
    if isinstance(node, MappingNode):
        names = [str(key.value) for key, _ in node.value]
        for position, (key, value) in enumerate(node.value):
            name = (*place, names[position])
            if names[position] in names[:position]:
                raise GlycastError(f"line {key.start_mark.line + 1}: {'.'.join(name)} is set twice")
            _check(value, name, seen)
    elif isinstance(node, SequenceNode):
        for item in node.value:
            _check(item, place, seen)
    elif place[:2] in _TEXT_SETTINGS and not str(node.tag).endswith(":null"):
        # YAML would read 007 as 7, 1_2 as 12 and 2024-01-31 as a date.
        node.tag = "tag:yaml.org,2002:str"


def decode_yaml(content: bytes) -> str:
    """Decode a settings file from UTF-8, UTF-16 or UTF-32."""
    # The json module tells UTF-8, -16 and -32 apart, with or without a byte-order mark.
    try:
        return content.decode(json.detect_encoding(content)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise GlycastError(f"line {line} is not UTF-8: save the file as UTF-8") from None
