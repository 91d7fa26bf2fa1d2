"""`Comparison`: the scores, forecasts and figures that `compare` returns."""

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
    """The result of `compare`, which alone constructs it. Print it to see the ranking.

    It has `scores`, `tables` and `forecasts`, and the methods `plot` and `save`.

    Its working files stay in a private temporary folder until the object is deleted. A pickle or a
    copy includes those files, and so holds health data.

    Examples
    --------
    >>> from glycast.api import compare
    >>> result = compare("data/simulated", ["naive", "linear_ar"])
    >>> print(result)
    30 minutes ahead, test period, people: ...
    """

    def __init__(self, sitting: Sitting) -> None:
        self._sitting, self._metrics = sitting, sitting.cohort.root / paths.METRICS
        weakref.finalize(self, remove, sitting.cohort.root)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The headline scores, as a DataFrame with a row per model and the lowest RMSE first.

        Each score is for the last step. It is worked out for each person, and then averaged. NaN
        means that it is undefined, and `tables["summary"]` says why. The columns are:

        - `rmse` and `mae`: the root mean squared error and the mean absolute error, in mg/dL.
        - `r2`: the share of the readings' variance that the forecasts explain.
        - `mcc_low` and `mcc_high`: Matthews' correlation, from -1 to 1, for lows and for highs.
        - `clarke_a` and `clarke_de`: the percentages in zone A, and in D or E, of Clarke's grid.
        - `theil_u`: the RMSE divided by that of repeating the last reading.
        - `skill`: 1 - RMSE / the reference model's RMSE. That model is `linear_ar` by default.
        - `accuracy`: the share of forecasts that are in the right one of five glucose classes.
        - `people`: the number of people who were scored.

        A column `simulated`, `validation` or `allow_leak` marks results of that kind.

        Examples
        --------
        >>> result.scores.index.tolist()
        ['linear_ar', 'naive']
        >>> float(result.scores.loc["naive", "theil_u"])
        1.0
        """
        scores = pd.DataFrame.from_dict(read_json(self._metrics / "metrics.json"), orient="index")
        scores = scores.astype(dict.fromkeys(scores.columns[scores.isna().all()], float))
        return scores.rename_axis("model").sort_values("rmse", kind="stable")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of scores, as a dict of DataFrames. Errors are in mg/dL.

        These are the CSV files that `save` writes in `metrics/`. The main ones are:

        - "summary": every score of every model, with the reason for any that is undefined.
        - "comparison": each model against the reference model, with 95% intervals and tests.
        - "pairs": the difference in RMSE between each two models, with its interval and test.
        - "by_step", "by_person" and "by_group": the scores per step, person and group.
        - "notes": what the models noted, such as a budget that was reached.

        Examples
        --------
        >>> result.tables["by_step"].query("model == 'naive'")["minutes"].tolist()
        [5, 10, 15, 20, 25, 30]
        """
        return read_results(self._metrics)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast, as a DataFrame with a row per model, person, origin and step.

        `time` is the moment that was forecast. `forecast` is the model's value and `reading` is the
        sensor's, both in mg/dL. `reading` is NaN where the row is not scored. Any quantiles,
        chances and labels follow. A model with several seeds gives the forecasts of its first.

        Examples
        --------
        >>> result.forecasts.columns.tolist()
        ['model', 'person', 'origin', 'step', 'time', 'forecast', 'reading']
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
        name : str
            The figure. "lead_time", "skill" and "spread" compare the models. "clarke", "parkes1",
            "dts" and "residuals" show one model. "day" and "profile" show one person. Which others
            there are depends on the models and the data: an unknown name lists them all.
        model : str, optional
            The model, for a figure of one model. By default `report.model`, or else the best.
        person : str, optional
            The person's id, for "day" and "profile". By default, someone with a typical error.

        Returns
        -------
        matplotlib.figure.Figure
            Glucose is in mg/dL, unless `compare` had `settings={"report.unit": "mmol/L"}`.

        Raises
        ------
        GlycastError
            If there is no such figure, model or person.

        Examples
        --------
        >>> result.plot("clarke", model="naive").savefig("clarke.png")
        """
        from glycast.pipeline.report import figure

        return figure(self._sitting.settings, self._sitting.cohort.root, name, model, person)

    def save(self, folder: str | Path) -> Path:
        """Write the scores in `metrics/`, and the report with its tables and figures in `reports/`.

        Only files that glycast wrote earlier are replaced. `reports/` holds glucose traces, so a
        `.gitignore` is added that keeps it out of git.

        Parameters
        ----------
        folder : str or pathlib.Path
            The folder to write in. It is created if needed.

        Returns
        -------
        pathlib.Path
            The report's page, `reports/index.html` in that folder.

        Raises
        ------
        GlycastError
            If a file cannot be written, or would replace one that glycast did not write.

        Examples
        --------
        >>> result.save("results").as_posix()  # doctest: +SKIP
        'results/reports/index.html'
        """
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
        """Return each model's main scores, beside its protocol, budget, inputs and cautions."""
        results, (rmse, *others) = self._results, _SHOWN
        by_cohort = pd.DataFrame({model: results.cohort_rmse(model) for model in results.ranked})
        terms = {model: (*own.columns(), own.cautions) for model, own in results.terms.items()}
        parts = [
            by_cohort.T.round(2).add_prefix("rmse in "),
            self.scores[others],
            pd.DataFrame(terms, index=[*HEADINGS, "Caution"]).T,
        ]
        return self.scores[[rmse]].join(parts).loc[results.ranked].rename_axis("model")

    @cached_property
    def _results(self) -> Results:
        return Results(self._sitting.cohort, self.tables)

    def _notes(self) -> list[str]:
        notes = [f"{row.model}: {row.note}" for row in self.tables["notes"].itertuples()]
        return [str(lead(Tabulator(self._results, "mg/dL"))), *notes]


def _with_readings(exam: Exam, forecast: Forecast) -> pd.DataFrame:
    """Return one person's forecast as rows, each with the reading that it is scored against."""
    origins = exam.timeline.time[exam.origins]
    rows = forecast_rows(exam.person, origins, exam.horizon, forecast).to_pandas()
    asked = questions_of(exam).assign(reading=exam.targets.ravel())
    # A classifier, or an outside model, may have answered the last step alone.
    asked = asked[np.isin(asked["step"], rows["step"])].reset_index(drop=True)
    return asked.join(rows.drop(columns=["person", "origin", "step"]))


def _unpacked(sitting: Sitting, files: dict[str, bytes]) -> Comparison:
    """Rebuild a pickled or copied `Comparison` in a temporary folder of its own."""
    root = make_scratch(Path(gettempdir()))
    for name, content in files.items():
        write_bytes(root / name, content)
    return Comparison(replace(sitting, cohort=replace(sitting.cohort, root=root)))
