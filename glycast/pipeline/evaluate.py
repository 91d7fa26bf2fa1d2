"""Score every model in `train` on the same rows."""

from pathlib import Path

from glycast import paths
from glycast.errors import warn
from glycast.scoring.results import answers, score_cohort, write_results
from glycast.settings import Settings
from glycast.timeline.store import Cohort


def evaluate(settings: Settings, root: Path) -> None:
    reference = settings.compare.reference
    if reference not in settings.train:
        warn(f"no model is compared with the reference, since {reference} was not run")
    cohort = Cohort.load(root)
    people = answers(cohort, settings.train)
    tables = score_cohort(
        cohort, people, settings.events, settings.compare, settings.seed, settings.exam.limits
    )
    write_results(tables, cohort.marks, root / paths.METRICS)
