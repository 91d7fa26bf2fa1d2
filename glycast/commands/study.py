"""`glycast study`: run a study's experiments, and write its tables and figures."""

import argparse
from pathlib import Path

from glycast import paths
from glycast.commands.options import add_reading_arguments, data_settings
from glycast.errors import blamed_on, warn
from glycast.settings import Settings, load_settings
from glycast.studies.checks import screen
from glycast.studies.definition import find_study, load_study
from glycast.studies.experiments import plan_experiments
from glycast.studies.outputs import PAGE, Writer
from glycast.studies.results import Result
from glycast.studies.scratch import scratch_for
from glycast.timeline.store import Cohort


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

    results: list[Result] = []
    warnings: list[str] = []
    with scratch_for(options.name) as scratch:
        if study.needs:
            print(f"Finding who has {study.needs}", flush=True)
            exam = Result(scratch.run(experiments[0].settings, "window"), [])
            lacking, warnings = screen(study.needs, exam)
            if lacking:
                experiments = plan_experiments(study, _without(lacking, exam.cohort, project))
        for number, experiment in enumerate(experiments, 1):
            models = ", ".join(experiment.entries)
            print(f"Experiment {number} of {len(experiments)}: {models}", flush=True)
            results.append(Result(scratch.run(experiment.settings, "evaluate"), experiment.runs))
        folder = paths.REPORTS / "studies" / options.name
        Writer(study, results, folder).write(warnings)
    for warning in warnings:
        warn(warning)
    print(f"Tables and figures: {folder / PAGE}")


def _without(people: list[str], cohort: Cohort, project: Settings) -> Settings:
    others = tuple(each for each in (*cohort.people, *cohort.unscored) if each not in people)
    return project.model_copy(update={"data": project.data.model_copy(update={"people": others})})
