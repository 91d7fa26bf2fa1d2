"""`glycast compare`: rank models on any supported data and write the report, without a project."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from glycast.api.lineup import DEFAULT_MODELS, Lineup
from glycast.commands.exam import PATHS_HELP, add_exam_arguments, output_folder, request_of
from glycast.commands.options import project_settings
from glycast.custom_code import custom_code_of
from glycast.errors import GlycastError
from glycast.files import expanded
from glycast.forecasters.outside import Saved
from glycast.paths import HERE
from glycast.pipeline.standalone import RESULTS
from glycast.privacy import keep_out_of_git

_MAIN_FILES = ("metrics/metrics.json", "reports/index.html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: glycast compare exports/ --out results --models naive linear_ar lasso. "
        "This prints a ranking, and writes results/metrics/ and results/reports/index.html."
    )
    parser.add_argument("path", type=Path, nargs="+", metavar="PATH", help=PATHS_HELP)
    parser.add_argument(
        "--models",
        nargs="*",
        action="extend",
        metavar="NAME",
        help="the models to train, by the names that `glycast models` lists "
        f"(default: {' '.join(DEFAULT_MODELS)}). NAME=FOLDER scores a model that a project has "
        "already fitted",
    )
    parser.add_argument(
        "--forecasts",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=FILE",
        help="also score forecasts that were made elsewhere, as answers to `glycast exam`",
    )
    add_exam_arguments(parser)


def run(options: argparse.Namespace) -> None:
    own, project = project_settings()
    request = request_of(options, own, project)
    if project:
        print(f"Model entries and reading settings are those of the project in {project.resolve()}")
    if malformed := [pair for pair in options.forecasts if "=" not in pair]:
        raise GlycastError(f"--forecasts {malformed[0]}: give it a name, as in mine={malformed[0]}")
    models = None if options.models is None else _by_name(options.models)
    lineup = Lineup.of(models, (pair.split("=", 1) for pair in options.forecasts), request)
    output = output_folder(options.out, request, _MAIN_FILES)
    for name, answers in lineup.answers.items() if project else ():
        keep_out_of_git(Path(answers).absolute(), project or HERE, f"the file of forecasts {name}")

    with output.scratch() as root, _matplotlib_in(root), custom_code_of(project):
        sitting = request.set_exam(root)
        ready = lineup.configured(sitting.settings, project)
        ranking = sitting.score(ready, lineup.answers, project or HERE).report()
        output.publish(root, RESULTS)
    print(ranking.replace(str(root), str(output.path)))


def _by_name(words: list[str]) -> dict[str, Any]:
    """Read `--models`: each word is the name of an entry, or NAME=FOLDER for a saved model."""
    models: dict[str, Any] = {}
    for word in words:
        name, is_saved, folder = word.partition("=")
        if name in models:
            raise GlycastError(f"two models are called {name!r}: give one another name")
        saved = {"kind": Saved.kind, "path": expanded(folder).absolute()}
        models[name] = saved if is_saved else name
    return models


@contextmanager
def _matplotlib_in(root: Path) -> Iterator[None]:
    """Keep matplotlib's cache under `root` for the block, unless the user has chosen a place.

    Otherwise it would list the machine's fonts in the home folder. The figures need none of them.
    """
    wanted = {"MPLCONFIGDIR": str(root.resolve() / "matplotlib"), "MPL_IGNORE_SYSTEM_FONTS": "1"}
    added = {} if "MPLCONFIGDIR" in os.environ else wanted
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
