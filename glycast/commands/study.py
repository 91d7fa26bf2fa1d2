"""`glycast study`: run a study's experiments, and write its tables and figures."""

import argparse
from pathlib import Path

from glycast import paths
from glycast.commands.inspect import add_reading_arguments, data_settings
from glycast.errors import GlycastError, blamed_on, warn
from glycast.settings import Settings, load_settings
from glycast.studies.checks import people_lacking
from glycast.studies.definition import find_study, load_study
from glycast.studies.experiments import Experiment, plan_experiments
from glycast.studies.outputs import PAGE, Writer
from glycast.studies.results import Result
from glycast.studies.scratch import Scratch, scratch_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        metavar="NAME",
        help="regressors, recurrent, fusion, events, smoothing, or your own studies/NAME.yaml",
    )
    parser.add_argument("--data", type=Path, metavar="PATH", help="default: `data.path`")
    parser.add_argument("--people", nargs="+", metavar="ID", help="use only these people")
    parser.add_argument("--quick", action="store_true", help="use the study's smaller budgets")
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    project, path = load_settings(), find_study(options.name)
    data = data_settings(options, options.data or project.data.path, project.data)
    project = project.model_copy(update={"data": data})
    study = load_study(path, quick=options.quick)
    with blamed_on(str(path)):
        experiments = plan_experiments(study, project)

    results, warnings = [], []
    with scratch_for(options.name) as scratch:
        if study.needs:
            able, lacking = _split_by_signal(study.needs, experiments[0], scratch)
            if lacking:
                warnings.append(
                    f"Left out, with no {study.needs} to train on: {', '.join(lacking)}"
                )
                experiments = plan_experiments(study, _with_people(project, able))
        for number, experiment in enumerate(experiments, 1):
            models = ", ".join(experiment.entries)
            print(f"Experiment {number} of {len(experiments)}: {models}", flush=True)
            results.append(Result(scratch.run(experiment.settings, "evaluate"), experiment.runs))
        folder = paths.REPORTS / "studies" / options.name
        Writer(study, results, folder).write(warnings)
    for warning in warnings:
        warn(warning)
    print(f"Tables and figures: {folder / PAGE}")


def _split_by_signal(
    signal: str, experiment: Experiment, scratch: Scratch
) -> tuple[list[str], list[str]]:
    """The people to keep, and those who lack the signal."""
    print(f"Finding who has {signal}", flush=True)
    exam = Result(scratch.run(experiment.settings, "window"), [])
    lacking = people_lacking(signal, exam)
    if len(lacking) == len(exam.cohort.people):
        raise GlycastError(f"this study needs the signal `{signal}`, and nobody has it to train on")
    everyone = [*exam.cohort.people, *exam.cohort.unscored]
    return [person for person in everyone if person not in lacking], lacking


def _with_people(project: Settings, people: list[str]) -> Settings:
    data = project.data.model_copy(update={"people": tuple(people)})
    return project.model_copy(update={"data": data})
