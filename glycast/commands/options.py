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
from glycast.paths import PARAMS
from glycast.settings import (
    DataSettings,
    DateOrder,
    PeopleBy,
    Settings,
    Unit,
    explain,
    load_settings,
    parse_yaml,
)

_MARKER = "stages/ingest.py"


def find_project() -> Path | None:
    """The project's top folder, as a path from the current one."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        # Any DVC project may have a params.yaml, so one further up needs our stages beside it.
        if (folder / PARAMS).is_file() and (folder == Path.cwd() or (folder / _MARKER).is_file()):
            return Path(os.path.relpath(folder))
    return None


def project_settings(*, needed: bool = False) -> tuple[Settings, Path | None]:
    """The project's settings with `data.path` as seen from here, or else the defaults."""
    root = find_project()
    if root is None and not needed:
        return Settings.model_construct(), None
    settings = load_settings((root or Path()) / PARAMS)
    return settings.model_copy(update={"data": settings.data.within(root or Path())}), root


def add_unit_argument(parser: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    """A flag that takes a unit of glucose in any letter case."""
    units = {unit.lower(): unit for unit in get_args(Unit)}
    parser.add_argument(
        flag, type=lambda text: units.get(text.lower(), text), choices=get_args(Unit), help=meaning
    )


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that override how params.yaml says files are read."""
    add_unit_argument(parser, "--file-unit", "for files that leave it open")
    parser.add_argument(
        "--date-order", choices=get_args(DateOrder), help="for files that leave it open"
    )
    parser.add_argument(
        "--people-by", choices=get_args(PeopleBy), help="what stands for a person, if unclear"
    )
    parser.add_argument("--timezone", help="the wearers' zone, such as Europe/London")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="a plain table's column, such as glucose=BG; may be repeated",
    )


def data_settings(options: argparse.Namespace, path: Path, base: DataSettings) -> DataSettings:
    """`base` with the flags applied. Its people and cohorts hold only for its own `data.path`."""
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
            raise GlycastError(f"--set {pair}: this should read like refit_every=72")
        yield key, value
