"""The two halves of a study's run: setting every exam, and then sitting them."""

from collections.abc import Sequence

from glycast.errors import logger
from glycast.pipeline.evaluate import evaluate
from glycast.settings import Settings
from glycast.studies.checks import screen
from glycast.studies.definition import Study
from glycast.studies.experiments import Experiment, plan_experiments
from glycast.studies.fits import Fits
from glycast.studies.results import Result
from glycast.studies.workspace import Workspace
from glycast.timeline.store import Cohort

Prepared = list[tuple[Experiment, Fits]]


def set_exams(
    study: Study, project: Settings, workspace: Workspace, claims: Sequence[str] = ()
) -> tuple[Prepared, list[str]]:
    """Set each experiment's exam. Return the experiments, and warnings about their people."""
    experiments = plan_experiments(study, project, workspace.project, claims)
    warnings: list[str] = []
    if study.needs:
        cohort = Cohort.load(workspace.set_exam("everyone", experiments[0]))
        lacking, warnings = screen(study.needs, cohort)
        if lacking:
            others = tuple(p for p in (*cohort.people, *cohort.unscored) if p not in lacking)
            data = project.data.model_copy(update={"people": others})
            project = project.model_copy(update={"data": data})
            experiments = plan_experiments(study, project, workspace.project, claims)
    prepared = []
    for number, experiment in enumerate(experiments, 1):
        root = workspace.set_exam(str(number), experiment)
        prepared.append(
            (experiment, Fits(experiment.models, root, workspace.fits, workspace.project))
        )
    return prepared, warnings


def finish(prepared: Prepared) -> list[Result]:
    """Train the models that are still missing, and score every experiment."""
    for number, (experiment, fits) in enumerate(prepared, 1):
        logger.info(f"Experiment {number} of {len(prepared)}")
        fits.complete()
        evaluate(experiment.settings, fits.root)
    return [Result(fits.root, each.runs, each.models, each.naive) for each, fits in prepared]
