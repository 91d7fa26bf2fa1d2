"""`glycast audit`: run the no-future check on the project's own data and models."""

import argparse
from collections.abc import Mapping

from glycast.commands.options import project_settings
from glycast.custom_code import custom_code_of
from glycast.errors import GlycastError, blamed_on, warn
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import Outside, Saved
from glycast.forecasters.registry import configure, registered
from glycast.pipeline.audit import find_leak
from glycast.readers.cohort import read_people
from glycast.settings import Settings
from glycast.timeline.exam import Exam, UnscorableError, set_exam
from glycast.timeline.grid import build_timeline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", action="append", metavar="NAME", help="may be repeated; default: all in `train`"
    )
    parser.add_argument(
        "--max-people", type=int, default=3, metavar="N", help="how many people (default: 3)"
    )
    parser.add_argument(
        "--days", type=float, default=21, metavar="N", help="the end of each record (default: 21)"
    )


def run(options: argparse.Namespace) -> None:
    if options.max_people < 1 or not options.days > 0:
        raise GlycastError("--max-people and --days must be above 0")
    settings, root = project_settings(needed=True)
    with custom_code_of(root):
        _audit(options, settings, registered(root))


def _audit(
    options: argparse.Namespace, settings: Settings, kinds: Mapping[str, type[Forecaster]]
) -> None:
    if settings.exam.allow_leak:
        raise GlycastError("exam.allow_leak is on, so every model sees the future")
    models = {name: configure(name, settings, kinds) for name in options.model or settings.train}
    exams = _exams(settings, options.max_people, options.days)
    print(f"Auditing on the last {options.days:g} days of {', '.join(e.person for e in exams)}")

    failed, width = [], max(map(len, models))
    for name, model in models.items():
        if isinstance(model, Outside):
            print(f"{name:{width}}  not audited: its forecasts were made elsewhere")
            continue
        if isinstance(model, Saved):
            print(f"{name:{width}}  not audited here: it was fitted in another project")
            continue
        try:
            with blamed_on("NOT CHECKED"):
                leak = find_leak(model, exams)
            verdict = f"LEAKS: {leak}" if leak else None
        except GlycastError as error:
            verdict = str(error)
        print(f"{name:{width}}  {verdict or 'ok'}", flush=True)
        if verdict:
            failed.append(name)
    if failed:
        raise GlycastError(f"the audit failed for {', '.join(failed)}")


def _exams(settings: Settings, count: int, days: float) -> list[Exam]:
    exams = []
    for record in read_people(settings.data):
        timeline = build_timeline(
            record,
            settings.interval,
            settings.split.test_fraction,
            days,
            period=settings.exam.period,
        )
        try:
            exams.append(set_exam(timeline, settings.horizon))
        except UnscorableError as reason:
            warn(f"person {record.person} is passed over: {reason}")
        if len(exams) == count:
            break
    if not exams:
        raise GlycastError("nobody has enough data for the audit: try more --days")
    return exams
