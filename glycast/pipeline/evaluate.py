"""The stage `evaluate`, which scores the forecasts."""

from pathlib import Path

from glycast import paths
from glycast.errors import warn
from glycast.scoring.results import answers, score_cohort, write_results
from glycast.settings import Settings
from glycast.timeline.store import Cohort


def evaluate(settings: Settings, root: Path) -> None:
    """Score every model in `train` on the same rows, and write the tables under `metrics/`."""
    reference = settings.compare.reference
    if reference not in settings.train:
        warn(
            f"skill cannot be measured, since the reference model, {reference}, was not run. Run "
            "it too, or set `compare.reference` to a model that was"
        )
    cohort = Cohort.load(root)
    people = answers(cohort, settings.train)
    tables = score_cohort(
        cohort, people, settings.events, settings.compare, settings.seed, settings.exam.limits
    )
    write_results(tables, cohort.marks, root / paths.METRICS)
