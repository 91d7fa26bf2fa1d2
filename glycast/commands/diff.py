"""`glycast diff`: what changed between two runs, short enough for a review."""

import argparse

from glycast.commands.options import find_project
from glycast.errors import GlycastError
from glycast.files import escaped
from glycast.review.changes import Changes
from glycast.review.runs import WORKSPACE, RecordedRun


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: after a `dvc repro`, `glycast diff` compares it with the last commit."
    parser.add_argument(
        "before",
        nargs="?",
        default="HEAD",
        metavar="A",
        help="the commit or DVC experiment to compare from (default: HEAD)",
    )
    parser.add_argument(
        "after",
        nargs="?",
        default=WORKSPACE,
        metavar="B",
        help=f"the one to compare to (default: {WORKSPACE}, the files as they are now)",
    )
    parser.add_argument("--md", action="store_true", help="print Markdown, as for a pull request")


def run(options: argparse.Namespace) -> None:
    if (project := find_project()) is None:
        raise GlycastError("there is no project here: go to one, or make one with `glycast init`")
    changes = Changes.between(
        RecordedRun.at(options.before, project), RecordedRun.at(options.after, project)
    )
    parts = _markdown(changes) if options.md else _plain(changes)
    print("\n\n".join(part for part in parts if part))


def _plain(changes: Changes) -> list[str]:
    table = changes.models
    return [
        "\n".join([*changes.warnings, changes.heading]),
        "\n".join(changes.settings) or "No setting changed.",
        table.plain(range(len(table.headings)), len(table.rows)) if table.rows else "",
        "\n".join(changes.remarks),
    ]


def _markdown(changes: Changes) -> list[str]:
    return [
        *(f"**{escaped(warning)}**" for warning in changes.warnings),
        f"### {escaped(changes.heading)}",
        "\n".join(f"- {escaped(line)}" for line in changes.settings) or "No setting changed.",
        changes.models.markdown() if changes.models.rows else "",
        escaped(" ".join(changes.remarks)),
    ]
