"""What `compare` returns."""

import weakref
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from tempfile import gettempdir
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from glycast import paths
from glycast.api.output_folder import OutputFolder
from glycast.errors import file_errors_explained
from glycast.files import read_json, write_bytes
from glycast.forecast_files import forecast_rows
from glycast.forecasts import Forecast
from glycast.outside.questions import questions_of
from glycast.pipeline.standalone import RESULTS, Sitting
from glycast.project.cleanup import make_scratch, remove
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.report.terms import HEADINGS
from glycast.report.verdict import lead
from glycast.scoring.answers import Answers
from glycast.scoring.results import read_results
from glycast.sources import files_at
from glycast.timeline.exam import Exam
from glycast.workers.spawned import kept_workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = ["rmse", "mae", "skill", "clarke_a", "mcc_low", "mcc_high"]
_FIRST_COLUMNS = ["model", "person", "origin", "step", "time", "forecast", "reading"]


class Comparison:
    """What `compare` found: `scores`, `tables`, `forecasts`, and figures through `plot`.

    Its working files stay in a private temporary folder while it lives. A pickle or a copy takes
    them along, and so holds health data.
    """

    def __init__(self, sitting: Sitting) -> None:
        self._sitting, self._metrics = sitting, sitting.cohort.root / paths.METRICS
        weakref.finalize(self, remove, sitting.cohort.root)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row per model, the lowest RMSE first, with the columns of `metrics.json`."""
        scores = pd.DataFrame.from_dict(read_json(self._metrics / "metrics.json"), orient="index")
        scores = scores.astype(dict.fromkeys(scores.columns[scores.isna().all()], float))
        return scores.rename_axis("model").sort_values("rmse", kind="stable")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file of `metrics/` by name, such as `summary`, `pairs` and `by_group`."""
        return read_results(self._metrics)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A row per model, person, origin and step, with glucose in mg/dL.

        `time` is the moment that was forecast, and `reading` what the sensor measured then, or NaN.
        Any quantiles, chances and labels follow. A model with several seeds gives its first.
        """
        models = self._sitting.settings.train
        parts: dict[str, list[pd.DataFrame]] = {model: [] for model in models}
        for exam, answers in Answers(self._sitting.cohort, models):
            for model, forecast in answers.items():
                parts[model].append(_with_readings(exam, forecast).assign(model=model))
        rows = pd.concat((part for model in models for part in parts[model]), ignore_index=True)
        rows = rows.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *rows.columns])))
        rows.attrs = {"period": self._sitting.cohort.period, **self._sitting.cohort.marks}
        return rows

    def plot(self, name: str, model: str | None = None, person: str | None = None) -> "Figure":
        """Draw one figure of the report.

        Parameters
        ----------
        name
            Such as "clarke". A name that is unknown raises an error that lists them all.
        model
            For a figure of one model; by default, the best.
        person
            For "day" and "profile", which show one person.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from glycast.pipeline.report import figure

        return figure(self._sitting.settings, self._sitting.cohort.root, name, model, person)

    def save(self, folder: str | Path) -> Path:
        """Write `metrics/` and `reports/` in `folder`, and return the page's path."""
        with file_errors_explained(), kept_workers():
            output = OutputFolder(folder)
            self._sitting.report()
            output.publish(self._sitting.cohort.root, RESULTS)
        return output.path / paths.REPORTS / "index.html"

    def __reduce__(self) -> tuple[Any, ...]:
        root = self._sitting.cohort.root
        files = {file.relative_to(root).as_posix(): file.read_bytes() for file in files_at(root)}
        return _unpacked, (self._sitting, files)

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self._ranking().to_string(na_rep="-"), *self._notes()])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self._notes())
        table = self._ranking().to_html(na_rep="-")
        return f"<p>{escape(self._heading())}</p>{table}<ul>{notes}</ul>"

    def _heading(self) -> str:
        cohort, reference = self._sitting.cohort, self._sitting.settings.compare.reference
        skill = "is against" if reference in self.scores.index else "needs the model"
        return (
            f"{cohort.horizon * cohort.interval} minutes ahead, {cohort.period} period, people: "
            f"{len(cohort.people)}{' (simulated)' if cohort.simulated else ''}. Errors are in "
            f"mg/dL, and skill {skill} {reference}."
        )

    def _ranking(self) -> pd.DataFrame:
        """Return each model's main scores, and the terms on which it sat the exam."""
        results, (rmse, *others) = self._results, _SHOWN
        by_cohort = pd.DataFrame({model: results.cohort_rmse(model) for model in results.ranked})
        terms = {model: (*own.columns(), own.cautions) for model, own in results.terms.items()}
        parts = [
            by_cohort.T.round(2).add_prefix("rmse in "),
            self.scores[others],
            pd.DataFrame(terms, index=[*HEADINGS, "Caution"]).T,
        ]
        return self.scores[[rmse]].join(parts).rename_axis("model")

    @cached_property
    def _results(self) -> Results:
        return Results(self._sitting.cohort, self.tables)

    def _notes(self) -> list[str]:
        notes = [f"{row.model}: {row.note}" for row in self.tables["notes"].itertuples()]
        return [str(lead(Tabulator(self._results, "mg/dL"))), *notes]


def _with_readings(exam: Exam, forecast: Forecast) -> pd.DataFrame:
    origins = exam.timeline.time[exam.origins]
    rows = forecast_rows(exam.person, origins, exam.horizon, forecast).to_pandas()
    asked = questions_of(exam).assign(reading=exam.targets.ravel())
    # A classifier, or an outside model, may have answered the last step alone.
    asked = asked[np.isin(asked["step"], rows["step"])].reset_index(drop=True)
    return asked.join(rows.drop(columns=["person", "origin", "step"]))


def _unpacked(sitting: Sitting, files: dict[str, bytes]) -> Comparison:
    root = make_scratch(Path(gettempdir()))
    for name, content in files.items():
        write_bytes(root / name, content)
    return Comparison(replace(sitting, cohort=replace(sitting.cohort, root=root)))
