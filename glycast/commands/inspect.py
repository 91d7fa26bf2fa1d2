"""`glycast inspect`: read a file or folder as the pipeline would, and say what is in it."""

import argparse
import json
from pathlib import Path
from typing import Any

from glycast.commands.options import add_reading_arguments, data_settings, project_settings
from glycast.errors import warn
from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The table has a row per person. `merged` counts readings that repeat another, and "
        "`dropped` those that could not be used. --json gives the reasons. "
        "`minutes` is the usual time between readings, and `also` lists the signals beside glucose."
    )
    parser.add_argument("path", type=Path, metavar="PATH", help="a supported file or folder")
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    parser.add_argument(
        "--people", nargs="+", metavar="ID", help="read only the people with these ids"
    )
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    settings, _ = project_settings()
    summary = Summary()
    for _record in read_people(data_settings(options, options.path, settings.data), summary):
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
    """Format the summary of each person as a row of aligned columns."""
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
