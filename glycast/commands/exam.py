"""`glycast exam`: write the questions and the readings, for a model that lives elsewhere."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from glycast import paths
from glycast.api.comparison import Request
from glycast.api.output_folder import OutputFolder
from glycast.commands.options import add_reading_arguments, data_settings, project_settings
from glycast.errors import GlycastError
from glycast.outside.questions import FILES, RULES, write_exam_files
from glycast.pipeline.simulate import simulate
from glycast.pipeline.standalone import Sitting
from glycast.settings import Period, Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        type=Path,
        nargs="?",
        metavar="PATH",
        help="any supported file or folder; without it, the exam is the current project's",
    )
    add_exam_arguments(parser)


def add_exam_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--minutes", type=int, metavar="N", help="how far ahead (default: 30)")
    parser.add_argument("--period", choices=get_args(Period), help="default: test")
    parser.add_argument(
        "--interval", type=int, metavar="N", help="minutes per step (default: from the data)"
    )
    parser.add_argument("--people", nargs="+", metavar="ID", help="read only these people")
    add_reading_arguments(parser)


def request_of(options: argparse.Namespace, own: Settings) -> Request:
    """The exam that the flags ask for. Of the settings, a `PATH` takes only how files are read."""
    data = data_settings(options, options.path or own.data.path, own.data)
    if options.path:
        base = {"minutes": 30, "period": "test", "interval": None}
        data = data.model_copy(update={"last_days": None})
    else:
        minutes = own.horizon * own.interval
        base = {"minutes": minutes, "period": own.exam.period, "interval": own.interval}
    flags = {key: value for key in base if (value := getattr(options, key)) is not None}
    return Request.checked(**base | flags, data=data)


def output_folder(folder: Path, data: Path, names: Iterable[str]) -> OutputFolder:
    output = OutputFolder(folder)
    if output.path.resolve().is_relative_to(data.expanduser().resolve()):
        raise GlycastError(
            f"--out {folder} lies in {data}, where its files would be read as data: choose a "
            "folder outside it"
        )
    output.check_room(names)
    return output


def run(options: argparse.Namespace) -> None:
    own, project = project_settings(needed=options.path is None)
    request = request_of(options, own)
    output = output_folder(options.out, request.data.path, FILES)
    with output.scratch() as root:
        if options.path or project is None:
            settings = request.settings()
        else:
            settings = _project_exam(own, request, project, root)
        cohort = Sitting.set(settings, root, request.minutes, request.interval).cohort
        count = write_exam_files(cohort, settings.exam.limits, root, of_project=not options.path)
        output.publish(root, FILES)
    print(
        f"{count:,} questions of the {cohort.period} period, up to {request.minutes} minutes "
        f"ahead. The rules are in {output.path / RULES}"
    )


def _project_exam(own: Settings, request: Request, project: Path, root: Path) -> Settings:
    """From the project's settings and not from its last run, which may be out of date."""
    data = request.data
    if data.path == project / paths.SIMULATED:
        simulate(own, root)
        data = data.model_copy(update={"path": root / paths.SIMULATED})
    exam = own.exam.model_copy(update={"period": request.period})
    return own.model_copy(update={"data": data, "exam": exam})
