"""Runs the stages one after another in a scratch folder, without a project, git or DVC.

`glycast.api` and the commands `compare` and `exam` use this to set the same exam as the pipeline.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

import pandas as pd

from glycast import paths
from glycast.errors import GlycastError, blamed_on, logger
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import Outside
from glycast.outside.take import take_answers
from glycast.pipeline.evaluate import evaluate
from glycast.pipeline.ingest import read_events, record_summary
from glycast.pipeline.people import describe_people
from glycast.pipeline.preprocess import preprocess
from glycast.pipeline.train import run_entry
from glycast.pipeline.window import window
from glycast.protocols import held_out_attribute
from glycast.readers.summary import Summary
from glycast.settings import Settings
from glycast.sources import describe_code
from glycast.timeline.store import Cohort

Answers: TypeAlias = Path | pd.DataFrame  # forecasts that were made outside glycast
RESULTS = (paths.METRICS.name, paths.REPORTS.name)  # the folders that a user keeps
_DEFAULT_INTERVAL = 5
_LONGEST_INTERVAL = 60  # minutes


@dataclass(frozen=True)
class Sitting:
    """One run of the exam outside DVC, with all its files under `cohort.root`.

    Call `set` to read the data and set the exam, then `score`, and then `report`.
    """

    settings: Settings
    cohort: Cohort

    @classmethod
    def set(
        cls,
        settings: Settings,
        root: Path,
        minutes: int | None,
        interval: int | None,
        cohorts: Mapping[str, Path] | None = None,
    ) -> Self:
        """Read the data and set the exam under `root`, by running the stages up to `window`.

        `minutes` is the horizon in minutes, and None uses `settings.horizon`. `interval` is the
        minutes per slot, and None takes it from the data. `cohorts` maps each cohort's name to its
        file or folder.
        """
        data = settings.data.with_full_table_path()
        summary = read_events(data.within(paths.HERE), root, cohorts)
        interval = interval or _interval_of(summary)
        minutes = minutes or settings.horizon * interval
        if minutes % interval:
            shorter = max(minutes // interval, 1) * interval
            raise GlycastError(
                f"{minutes} minutes is not a whole number of {interval}-minute steps: ask for "
                f"{shorter} or {shorter + interval} minutes, or give another interval"
            )
        settings = settings.model_copy(
            update={"data": data, "interval": interval, "horizon": minutes // interval}
        )
        record_summary(summary, interval, root)
        preprocess(settings, root)
        window(settings, root)
        return cls(settings, Cohort.load(root))

    def score(
        self,
        models: Mapping[str, Forecaster],
        answers: Mapping[str, Answers],
        project: Path = paths.HERE,
    ) -> Self:
        """Run the models, read the outside `answers`, and write the scores of all to `metrics/`.

        Returns a copy whose settings list them all under `train`. Relative paths in a model's
        settings start from `project`.
        """
        groups = filter(None, map(held_out_attribute, models.values()))
        describe_people(self.settings, self.cohort.root, groups)
        # Outside answers are read first, so that a fault in them shows before any training.
        for name, source in answers.items():
            entry = Outside(path=Path(), limits=self.settings.exam.limits)
            with blamed_on(f"forecasts {name}"):
                take_answers(name, source, entry, self.cohort)
        for number, (name, model) in enumerate(models.items(), start=1):
            logger.info(f"model {number} of {len(models)}: {name}")
            with blamed_on(f"model {name}"):
                code = describe_code([type(model).__module__], self.cohort.root)
                run_entry(name, model, self.cohort, code, project)
        settings = self.settings.model_copy(update={"train": (*models, *answers)})
        evaluate(settings, self.cohort.root)
        return type(self)(settings, self.cohort)

    def report(self) -> str:
        """Write `reports/`, and return the short ranking."""
        from glycast.pipeline.report import clarke_plot, report

        clarke_plot(self.settings, self.cohort.root)
        return report(self.settings, self.cohort.root)


def _interval_of(summary: Summary) -> int:
    """Return the most common interval between readings among the people, in minutes.

    One minute is raised to five, since readings a minute apart add little to every fifth one.
    """
    counts = Counter(about["interval"] for about in summary.people.values() if about["interval"])
    commonest = min(
        counts, key=lambda minutes: (-counts[minutes], minutes), default=_DEFAULT_INTERVAL
    )
    if commonest > _LONGEST_INTERVAL:
        raise GlycastError(
            f"the readings are {commonest} minutes apart, which is too far for CGM data: glycast "
            f"needs a reading at least every {_LONGEST_INTERVAL} minutes"
        )
    return _DEFAULT_INTERVAL if commonest == 1 else commonest
