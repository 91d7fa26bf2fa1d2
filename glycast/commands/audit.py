"""`glycast audit`: check the project's models for leaks, and for their response to doses."""

import argparse
from collections.abc import Iterator, Mapping, Sequence

from glycast.commands.options import project_settings
from glycast.custom_code import custom_code_of
from glycast.errors import GlycastError, blamed_on, warn
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import Outside, Saved
from glycast.forecasters.registry import configure, registered
from glycast.pipeline.audit import covering_signals, fit_for_audit, probe, probe_fit
from glycast.pipeline.dose_response import EXTRA_DOSES, DoseResponse, dose_responses
from glycast.readers.cohort import read_people
from glycast.settings import Settings
from glycast.timeline.exam import Exam, UnscorableError, set_exam
from glycast.timeline.grid import build_timeline
from glycast.timeline.series import Timeline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        action="append",
        metavar="NAME",
        help="a model to audit; may be repeated (default: all in `train`)",
    )
    parser.add_argument(
        "--max-people",
        type=int,
        default=3,
        metavar="N",
        help="audit on at most N people (default: 3)",
    )
    parser.add_argument(
        "--days",
        type=float,
        default=21,
        metavar="N",
        help="use the last N days of each record (default: 21)",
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
        raise GlycastError(
            "exam.allow_leak is on, so every model sees the future: turn it off to audit them"
        )
    models = {name: configure(name, settings, kinds) for name in options.model or settings.train}
    every, at = settings.exam.every, settings.exam.at
    wanted = covering_signals(_exams(settings, options.days), options.max_people)
    if not (exams := wanted[: options.max_people]):
        raise GlycastError("nobody has enough data for the audit: try more --days")
    if len(wanted) > len(exams):
        warn(f"some signals are not audited: it takes --max-people {len(wanted)} to cover them all")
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
                fits = fit_for_audit(model, exams)
                leaks = filter(None, (probe(*fit, every, at) for fit in fits))
                leak = next(leaks, None) or probe_fit(model, exams[0])
            verdict = f"LEAKS: {leak}" if leak else None
        except GlycastError as error:
            verdict = str(error)
        print(f"{name:{width}}  {verdict or 'ok'}", flush=True)
        if verdict:
            failed.append(name)
        else:
            _report_doses(name, fits, indent=width + 2)
    if failed:
        raise GlycastError(f"the audit failed for {', '.join(failed)}")


def _report_doses(name: str, fits: Sequence[tuple[Forecaster, Timeline]], indent: int) -> None:
    """Print the model's response to each dose that it reads. Nothing here fails the audit."""
    try:
        with blamed_on(f"{name}: its response to doses is not measured"):
            people = [dose_responses(*fit) for fit in fits]
    except GlycastError as error:
        warn(str(error))
        return
    for signal in EXTRA_DOSES:
        if responses := [person[signal] for person in people if signal in person]:
            response = DoseResponse.pooled(responses)
            print(f"{'':{indent}}{response}", flush=True)
            if response.has_wrong_sign:
                warn(
                    f"{name}: {response.dose.description} moves its {response.minutes}-minute "
                    f"forecast the wrong way at {response.wrong_share:.0%} of moments"
                )


def _exams(settings: Settings, days: float) -> Iterator[Exam]:
    """Yield an exam on the last `days` days of each person who has enough data."""
    for record in read_people(settings.data):
        timeline = build_timeline(
            record,
            settings.interval,
            settings.split.test_fraction,
            days,
            period=settings.exam.period,
        )
        try:
            yield set_exam(
                timeline, settings.horizon, every=settings.exam.every, at=settings.exam.at
            )
        except UnscorableError as reason:
            warn(f"person {record.person} is left out of the audit: {reason}")
