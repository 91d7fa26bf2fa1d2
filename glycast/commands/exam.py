"""`glycast exam`: write the questions and the readings, for a model that runs outside glycast."""

import argparse
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from glycast import paths
from glycast.api.output_folder import OutputFolder
from glycast.api.request import Request
from glycast.commands.options import (
    add_reading_arguments,
    data_settings,
    parse_changes,
    project_settings,
)
from glycast.errors import GlycastError
from glycast.files import expanded
from glycast.outside.questions import FILES, RULES, write_exam_files
from glycast.pipeline.simulate import simulate
from glycast.settings import Period, Settings

PATHS_HELP = "a supported file or folder. Several folders are cohorts, each named after its folder"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: glycast exam data/simulated --out exam. This writes questions.csv, readings.csv "
        "and a README with the rules. Score the answers with `glycast compare --forecasts`."
    )
    parser.add_argument(
        "path",
        type=Path,
        nargs="*",
        metavar="PATH",
        help=f"{PATHS_HELP}. Without a path, the data and the defaults are those of "
        "the current project",
    )
    add_exam_arguments(parser)


def add_exam_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that define an exam, which `glycast compare` takes too."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder to write in"
    )
    parser.add_argument(
        "--minutes", type=int, metavar="N", help="how many minutes ahead to forecast (default: 30)"
    )
    parser.add_argument(
        "--period",
        choices=get_args(Period),
        help="the part of each record to score; use validation to tune models (default: test)",
    )
    parser.add_argument(
        "--interval",
        type=int,
        metavar="N",
        help="minutes per step (default: that of most people's sensors)",
    )
    parser.add_argument(
        "--people", nargs="+", metavar="ID", help="read only the people with these ids"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting of params.yaml, as in split.test_fraction=0.3. May be repeated",
    )
    add_reading_arguments(parser)


def request_of(options: argparse.Namespace, own: Settings, project: Path | None) -> Request:
    """Return the exam that the flags ask for. `own` is the current project's settings.

    If a `PATH` is given, only the project's entries and its settings for reading files apply.
    """
    data = data_settings(options, options.path[0] if options.path else own.data.path, own.data)
    base: dict[str, Any] = own.model_dump(exclude={"train"})
    if options.path:
        data = data.model_copy(update={"last_days": None})
        base = {"models": own.models} if project else {}
    if cohorts := _cohorts(options.path) if len(options.path) > 1 else None:
        data = data.model_copy(update={"cohorts": (), "people": tuple(options.people or ())})
    flags = {key: getattr(options, key) for key in ("minutes", "period", "interval")}
    changes = dict(parse_changes(options.set))
    return Request.of(base | {"data": data.model_dump()}, changes, cohorts, **flags)


def _cohorts(places: list[Path]) -> dict[str, Path]:
    """Name each of several paths after its folder."""
    cohorts: dict[str, Path] = {}
    for place in map(expanded, places):
        if not place.is_dir():
            raise GlycastError(
                f"{place} is not a folder. Several paths are cohorts, each named by its folder: "
                "for one cohort, give the folder that holds these files"
            )
        # `resolve` would follow a link, and give the cohort the name of its target.
        name = Path(os.path.abspath(place)).name  # noqa: PTH100
        if name in cohorts:
            raise GlycastError(f"two cohorts' folders are called {name!r}: rename one")
        cohorts[name] = place
    return cohorts


def output_folder(folder: Path, request: Request, names: Iterable[str]) -> OutputFolder:
    """Return the folder of `--out`, after checking that these files can safely be written there."""
    output = OutputFolder(folder)
    for data in (request.cohorts or {"": request.settings.data.path}).values():
        if output.path.resolve().is_relative_to(data.expanduser().resolve()):
            raise GlycastError(
                f"--out {folder} lies in {data}, where its files would be read as data: choose a "
                "folder outside it"
            )
    output.check_room(names)
    return output


def run(options: argparse.Namespace) -> None:
    own, project = project_settings(needed=not options.path)
    request = request_of(options, own, project)
    output = output_folder(options.out, request, FILES)
    with output.scratch() as root:
        if project and not options.path:
            request = _with_simulated_cohort(request, project, root)
        cohort = request.set_exam(root).cohort
        limits = request.settings.exam.limits
        count = write_exam_files(cohort, limits, root, of_project=not options.path)
        output.publish(root, FILES)
    sampling = f"{cohort.sampling}, " if cohort.sampling else ""
    print(
        f"{count:,} questions of the {cohort.period} period, {sampling}up to "
        f"{cohort.horizon * cohort.interval} minutes ahead. The rules are in {output.path / RULES}"
    )


def _with_simulated_cohort(request: Request, project: Path, root: Path) -> Request:
    """If the project's data is simulated, simulate it again: its copy may be out of date."""
    settings = request.settings
    if settings.data.path != project / paths.SIMULATED:
        return request
    simulate(settings, root)
    data = settings.data.model_copy(update={"path": root / paths.SIMULATED})
    return replace(request, settings=settings.model_copy(update={"data": data}))
