"""`glycast inspect`: read a file or folder as the pipeline would, and say what is in it."""

import argparse
import json
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from glycast import paths
from glycast.errors import GlycastError, warn
from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary
from glycast.settings import DataSettings, DateOrder, Settings, Unit, explain, load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a file or folder")
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    parser.add_argument("--people", nargs="+", metavar="ID", help="read only these people")
    add_reading_arguments(parser)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that override how params.yaml says files are read."""
    parser.add_argument("--file-unit", choices=get_args(Unit), help="for files that leave it open")
    parser.add_argument(
        "--date-order", choices=get_args(DateOrder), help="for files that leave it open"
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
    """`base` with the flags applied. Its choice of people holds only for its own `data.path`."""
    same_data = path.expanduser().resolve() == base.path.expanduser().resolve()
    flags = {
        "people": getattr(options, "people", None),
        "unit": options.file_unit,
        "date_order": options.date_order,
        "timezone": options.timezone,
    }
    columns = base.columns | dict(pair.partition("=")[::2] for pair in options.column)
    chosen = base.model_dump() | {"path": path, "columns": columns}
    chosen["people"] = base.people if same_data else ()
    try:
        return DataSettings.model_validate(chosen | {k: v for k, v in flags.items() if v})
    except ValidationError as error:
        raise GlycastError(explain(error, DataSettings, "data.")) from None


def run(options: argparse.Namespace) -> None:
    in_project = paths.PARAMS.is_file()
    settings = load_settings() if in_project else Settings.model_construct()
    summary = Summary()
    for _ in read_people(data_settings(options, options.path, settings.data), summary):
        pass
    summary.check_interval(settings.interval)
    if options.json:
        print(json.dumps(summary.as_json(), indent=2))
        return
    print(_table(summary.people))
    files = ", ".join(f"{name} ({count})" for name, count in sorted(summary.formats.items()))
    print(
        f"\nFiles: {files}." + (" The data is simulated." if summary.simulated else ""), flush=True
    )
    for warning in summary.warnings:
        warn(warning)


def _table(people: dict[str, dict[str, Any]]) -> str:
    rows = [
        (
            "person",
            "readings",
            "merged",
            "dropped",
            "first",
            "last",
            "mean mg/dL",
            "minutes",
            "also",
        )
    ]
    rows += [
        (
            person if person.isprintable() else ascii(person),
            f"{about['readings']:,}",
            f"{sum(about['merged'].get('glucose', {}).values()):,}",
            f"{sum(about['dropped'].get('glucose', {}).values()):,}",
            about["first"],
            about["last"],
            f"{about['mean_glucose']:.1f}",
            str(about["interval"] or ""),
            " ".join(about["signals"]),
        )
        for person, about in people.items()
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, "<>>><<>><", widths, strict=True)
        ).rstrip()
        for row in rows
    )
