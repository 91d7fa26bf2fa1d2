"""`glycast compare`: from any supported data to a ranking and the report, with no project."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from glycast.api.lineup import DEFAULT_MODELS, Lineup
from glycast.commands.exam import add_exam_arguments, output_folder, request_of
from glycast.commands.options import project_settings
from glycast.errors import GlycastError
from glycast.pipeline.standalone import RESULTS, Sitting

_MAIN_FILES = ("metrics/metrics.json", "reports/index.html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="any supported file or folder")
    parser.add_argument(
        "--models",
        nargs="*",
        action="extend",
        metavar="NAME",
        help=f"entries of params.yaml (default: {' '.join(DEFAULT_MODELS)})",
    )
    parser.add_argument(
        "--forecasts",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=FILE",
        help="answers to `glycast exam`",
    )
    add_exam_arguments(parser)


def run(options: argparse.Namespace) -> None:
    own, project = project_settings()
    request = request_of(options, own)
    settings = request.settings()
    if project:
        print(f"Model entries and reading settings are those of the project in {project.resolve()}")
        settings = settings.model_copy(update={"models": settings.models | own.models})
    if malformed := [pair for pair in options.forecasts if "=" not in pair]:
        raise GlycastError(f"--forecasts {malformed[0]}: give it a name, as in mine={malformed[0]}")
    lineup = Lineup.of(options.models, (pair.split("=", 1) for pair in options.forecasts), settings)
    output = output_folder(options.out, request.data.path, _MAIN_FILES)

    with output.scratch() as root, _matplotlib_in(root):
        sitting = Sitting.set(settings, root, request.minutes, request.interval)
        sitting = sitting.score(lineup.configured(sitting.settings, project), lineup.answers)
        ranking = sitting.report()
        output.publish(root, RESULTS)
    print(ranking.replace(str(root), str(output.path)))


@contextmanager
def _matplotlib_in(root: Path) -> Iterator[None]:
    """It would list the machine's fonts in the home folder. The figures use only its own."""
    wanted = {"MPLCONFIGDIR": str(root.resolve() / "matplotlib"), "MPL_IGNORE_SYSTEM_FONTS": "1"}
    added = {} if "MPLCONFIGDIR" in os.environ else wanted
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
