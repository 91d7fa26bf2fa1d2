"""The stages in a row, in a scratch folder: the same exam with no project, git or DVC."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

import pandas as pd

from glycast import paths
from glycast.errors import GlycastError, blamed_on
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

Answers: TypeAlias = Path | pd.DataFrame
RESULTS = (paths.METRICS.name, paths.REPORTS.name)
_USUAL_INTERVAL = 5
_LONGEST_INTERVAL = 60


@dataclass(frozen=True)
class Sitting:
    """An exam that is set in `cohort.root`, ready for models."""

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
        """Run the stages up to `window`.

        Without an `interval`, the data gives it. Without `minutes`, `settings.horizon` holds.
        """
        data = settings.data.with_full_table_path()
        summary = read_events(data.within(paths.HERE), root, cohorts)
        interval = interval or _interval_of(summary)
        minutes = minutes or settings.horizon * interval
        if minutes % interval:
            shorter = max(minutes // interval, 1) * interval
            raise GlycastError(
                f"{minutes} minutes is no whole number of {interval}-minute steps: ask for "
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
        """Write `metrics/`. The paths in models' settings start from `project`."""
        groups = filter(None, map(held_out_attribute, models.values()))
        describe_people(self.settings, self.cohort.root, groups)
        # Outside answers come first, so that a fault in them shows at once.
        for name, source in answers.items():
            entry = Outside(path=Path(), limits=self.settings.exam.limits)
            with blamed_on(f"forecasts {name}"):
                take_answers(name, source, entry, self.cohort)
        for name, model in models.items():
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
    """Most people's. Readings a minute apart say little more than every fifth one does."""
    counts = Counter(about["interval"] for about in summary.people.values() if about["interval"])
    usual = min(counts, key=lambda minutes: (-counts[minutes], minutes), default=_USUAL_INTERVAL)
    if usual > _LONGEST_INTERVAL:
        raise GlycastError(f"the readings are {usual} minutes apart, which is no CGM's spacing")
    return _USUAL_INTERVAL if usual == 1 else usual
