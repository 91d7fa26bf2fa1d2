"""What the commands share: finding the project, and the flags for reading files."""

import argparse
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from ruamel.yaml.error import YAMLError

from glycast.errors import GlycastError
from glycast.files import expanded
from glycast.hints import explain
from glycast.paths import PARAMS
from glycast.settings import (
    ColumnRole,
    DataSettings,
    DateOrder,
    PeopleBy,
    Settings,
    Unit,
    load_settings,
)
from glycast.settings_yaml import parse_yaml

_MARKER = "stages/ingest.py"


def find_project() -> Path | None:
    """Return the top folder of the project that we are in, as a relative path, or None."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        # Any DVC project may have a params.yaml, so one further up needs our stages beside it.
        if (folder / PARAMS).is_file() and (folder == Path.cwd() or (folder / _MARKER).is_file()):
            return Path(os.path.relpath(folder))
    return None


def project_settings(*, needed: bool = False) -> tuple[Settings, Path | None]:
    """Return the current project's settings and folder. Data paths are made relative to here.

    Outside a project, return the defaults and None, or raise `GlycastError` if one is `needed`.
    """
    root = find_project()
    if root is None and not needed:
        return Settings.model_construct(), None
    settings = load_settings((root or Path()) / PARAMS)
    return settings.model_copy(update={"data": settings.data.within(root or Path())}), root


def unit_in_any_case(text: str) -> str:
    """Return the proper spelling of a unit of glucose. argparse then refuses any other text."""
    return {unit.lower(): unit for unit in get_args(Unit)}.get(text.lower(), text)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how files are read. They override `data` in params.yaml."""
    group = parser.add_argument_group(
        "how files are read", "Most files need none of these. An error says when one is needed."
    )
    group.add_argument(
        "--file-unit",
        type=unit_in_any_case,
        choices=get_args(Unit),
        help="the unit of glucose, for files that do not show it",
    )
    group.add_argument(
        "--date-order",
        choices=get_args(DateOrder),
        help="how to read a date such as 03/04/2024, for files that do not show it",
    )
    group.add_argument(
        "--people-by",
        choices=get_args(PeopleBy),
        help="whether each folder or each file is one person, if the layout does not show it",
    )
    group.add_argument(
        "--timezone", metavar="ZONE", help="the wearers' time zone, such as Europe/London"
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="the name of a table's column, if it is unusual, as in glucose=BG. "
        f"The roles are {', '.join(get_args(ColumnRole))}. May be repeated",
    )


def data_settings(options: argparse.Namespace, path: Path, base: DataSettings) -> DataSettings:
    """Return the settings for reading `path`: `base`, with the flags applied.

    The people, cohorts and people table of `base` are kept only if `path` is its own data.
    """
    same_data = expanded(path).resolve() == base.path.expanduser().resolve()
    flags = {
        "people": getattr(options, "people", None),
        "people_by": options.people_by,
        "unit": options.file_unit,
        "date_order": options.date_order,
        "timezone": options.timezone,
    }
    columns = base.columns | dict(pair.partition("=")[::2] for pair in options.column)
    chosen = base.model_dump() | {"path": path, "columns": columns}
    if not same_data:
        chosen |= {"people": (), "cohorts": (), "people_table": None}
    try:
        return DataSettings.model_validate(chosen | {k: v for k, v in flags.items() if v})
    except ValidationError as error:
        raise GlycastError(explain(error, DataSettings, "data.")) from None


def parse_changes(pairs: Iterable[str]) -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of each `--set KEY=VALUE`."""
    for pair in pairs:
        key, equals, text = pair.partition("=")
        try:
            value = parse_yaml(text, key)
        except YAMLError:
            equals = ""
        if not (key and equals):
            raise GlycastError(f"--set {pair}: this should read like KEY=VALUE, as in seed=1")
        yield key, value
