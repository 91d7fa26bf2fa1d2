"""Stores each person's attributes, such as cohort, sex or age, in `data/people/`.

Attributes are health data. They stay under `data/`, and only each group's count and scores are
written anywhere else.
"""

from pathlib import Path

from glycast import paths
from glycast.files import check_format, read_json, write_json

FORMAT_VERSION = 1
COHORT = "cohort"
_FILE = paths.PEOPLE / "attributes.json"

# The values by attribute, and then by person. An attribute's values are all text or all numbers. A
# person whose value is unknown has no key.
Attributes = dict[str, dict[str, str | float]]


def write_attributes(root: Path, attributes: Attributes) -> None:
    write_json(root / _FILE, {"format_version": FORMAT_VERSION, "attributes": attributes})


def read_attributes(root: Path) -> Attributes:
    """Read the attributes of the run at `root`. The stages of older projects write none."""
    if not (path := root / _FILE).exists():
        return {}
    stored = read_json(path)
    check_format(path, stored["format_version"], FORMAT_VERSION)
    return stored["attributes"]
