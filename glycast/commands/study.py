"""`glycast study`: run a study's experiments, and write its verdicts, tables and figures."""

import argparse
from pathlib import Path
from typing import Any

from glycast import paths
from glycast.commands.options import (
    add_reading_arguments,
    data_settings,
    parse_changes,
    project_settings,
)
from glycast.custom_code import custom_code_of
from glycast.errors import blamed_on, warn
from glycast.settings import merged, nested
from glycast.studies.claims import verdict_in_words
from glycast.studies.definition import Study, find_study, load_study
from glycast.studies.duration import in_words, seconds_to_finish
from glycast.studies.outputs import PAGE, StudyWriter
from glycast.studies.running import finish, set_exams
from glycast.studies.workspace import workspace_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        metavar="NAME",
        help="regressors, recurrent, fusion, events, smoothing, or your own studies/NAME.yaml",
    )
    parser.add_argument(
        "--data", type=Path, metavar="PATH", help="the data to use; by default, `data.path`"
    )
    parser.add_argument("--people", nargs="+", metavar="ID", help="use only these people")
    parser.add_argument(
        "--last-days", type=_count, metavar="N", help="use only the last N days of each record"
    )
    parser.add_argument(
        "--seeds", type=_count, metavar="N", help="fit each model that has a seed N times"
    )
    parser.add_argument(
        "--claims",
        nargs="+",
        default=[],
        metavar="NAME",
        help="fit only what these claims need; the others keep their earlier verdicts",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a change such as refit_every=72 or models.lstm.precision=bfloat16; may be repeated",
    )
    parser.add_argument(
        "--quick", action="store_true", help="try it with small budgets; this tests no claim"
    )
    parser.add_argument(
        "--estimate", action="store_true", help="only say about how long it would take"
    )
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    project, found = project_settings(needed=True)
    root = found or Path()
    data = data_settings(options, options.data or project.data.path, project.data)
    data = data.model_copy(update={"last_days": options.last_days or data.last_days})
    project = project.model_copy(update={"data": data})
    path = find_study(options.name, root)
    study = load_study(path, quick=options.quick, changes=_changes(options.set))
    if options.seeds:
        study = _with_seeds(study, options.seeds)

    with (
        custom_code_of(root),
        workspace_for(options.name, root, trial=options.estimate) as workspace,
    ):
        with blamed_on(str(path)):
            prepared, warnings = set_exams(study, project, workspace, options.claims)
        seconds = seconds_to_finish([fits for _, fits in prepared])
        print(f"This will take about {in_words(seconds)} on this machine.", flush=True)
        if options.estimate:
            return
        folder = root / paths.REPORTS / "studies" / options.name
        writer = StudyWriter(study, finish(prepared), folder, root, _cuts(options), options.claims)
        claims = writer.write(warnings)
    for warning in warnings:
        warn(warning)
    for row in claims.itertuples():
        print(f"{row.claim}: {verdict_in_words(row)}")
    print(f"Tables and figures: {folder / PAGE}")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def _changes(pairs: list[str]) -> dict[str, Any]:
    """Turn the values of `--set` into changes to the study's file."""
    changes: dict[str, Any] = {}
    for key, value in parse_changes(pairs):
        is_setting = key.partition(".")[0] not in ("models", "comparisons")
        changes = merged(changes, nested(f"settings.{key}" if is_setting else key, value))
    return changes


def _with_seeds(study: Study, count: int) -> Study:
    seeded = {
        name: each.model_copy(update={"vary": each.vary | {"seed": tuple(range(count))}})
        for name, each in study.comparisons.items()
        if "seed" in each.vary
    }
    if not seeded:
        warn("--seeds changes nothing: no comparison of this study varies `seed`")
    return study.model_copy(update={"comparisons": study.comparisons | seeded})


def _cuts(options: argparse.Namespace) -> list[str]:
    """Return the flags that depart from the study's design, for its page to show."""
    given = {
        "--last-days": options.last_days,
        "--seeds": options.seeds,
        "--claims": " ".join(options.claims),
    }
    cuts = [f"{flag} {value}" for flag, value in given.items() if value]
    return cuts + [f"--set {pair}" for pair in options.set]
