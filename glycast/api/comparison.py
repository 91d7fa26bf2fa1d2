"""Comparing models from a notebook."""

import shutil
import weakref
from collections.abc import Iterable, Mapping
from functools import cached_property
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any, TypeAlias

import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from glycast import paths
from glycast.api.lineup import Lineup
from glycast.api.output_folder import OutputFolder
from glycast.errors import GlycastError
from glycast.files import read_json
from glycast.outside.questions import all_questions
from glycast.pipeline.standalone import RESULTS, Sitting
from glycast.project.template import template_root
from glycast.report.results import Results
from glycast.report.terms import HEADINGS
from glycast.scoring.results import read_results
from glycast.settings import DataSettings, ExamSettings, Period, Settings, explain, load_settings

Data: TypeAlias = str | Path | pd.DataFrame
_SHOWN = ["rmse", "mae", "skill", "clarke_a", "mcc_low", "mcc_high"]


class Request(BaseModel):
    """What a caller may choose about an exam outside a project."""

    minutes: int = Field(gt=0, le=1440)
    period: Period
    interval: int | None = Field(gt=0, le=60)
    data: DataSettings

    @classmethod
    def checked(cls, **values: Any) -> "Request":
        try:
            return cls(**values)
        except ValidationError as error:
            raise GlycastError(explain(error, cls)) from None

    def settings(self) -> Settings:
        """The default settings and model entries, on this data and period."""
        entries = load_settings(template_root() / paths.PARAMS).models
        exam = ExamSettings(period=self.period)
        return Settings(data=self.data, exam=exam, train=("naive",), models=entries)


def questions(
    data: Data,
    minutes: int = 30,
    *,
    period: Period = "test",
    interval: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """What `compare` asks with the same arguments: `person`, `origin`, `step` and `time`.

    Add a column `forecast` in mg/dL, made from nothing after `origin`, and hand it to `compare`.
    """
    with TemporaryDirectory(prefix="glycast-") as name:
        request = _request(data, Path(name), minutes, period, interval, options)
        sitting = Sitting.set(request.settings(), Path(name), request.minutes, request.interval)
        asked = all_questions(sitting.cohort)
    asked.attrs = {"period": sitting.cohort.period, **sitting.cohort.marks}
    return asked


def compare(
    data: Data,
    models: Iterable[Any] | Mapping[str, Any] | None = None,
    forecasts: Mapping[str, Data] | None = None,
    minutes: int = 30,
    *,
    period: Period = "test",
    interval: int | None = None,
    **options: Any,
) -> "Comparison":
    """Set the pipeline's exam on `data`, and score these models and forecasts on it.

    - `data`: any supported file or folder, or a DataFrame in the plain-table layout.
    - `models`: names of the default entries, glycast model objects and scikit-learn regressors; in
      a dict to choose their names. Skill is measured against `linear_ar`, if it is one of them.
    - `forecasts`: answers to `questions` by name, each a DataFrame or a file.
    - `interval`: minutes per step; by default, from the data.
    - `options`: keys of `data` in `params.yaml`, such as `timezone`, `people` or `last_days`.
    """
    if not isinstance(forecasts, Mapping | None):
        raise GlycastError('forecasts need names, as in forecasts={"mine": answers}')
    root = Path(mkdtemp(prefix="glycast-"))
    try:
        request = _request(data, root, minutes, period, interval, options)
        settings = request.settings()
        lineup = Lineup.of(models, (forecasts or {}).items(), settings)
        sitting = Sitting.set(settings, root, request.minutes, request.interval)
        return Comparison(sitting.score(lineup.configured(sitting.settings, None), lineup.answers))
    except BaseException:
        shutil.rmtree(root)
        raise


class Comparison:
    """What `compare` found. Its working files stay in a private temporary folder while it lives."""

    def __init__(self, sitting: Sitting) -> None:
        self._sitting, self._metrics = sitting, sitting.cohort.root / paths.METRICS
        weakref.finalize(self, shutil.rmtree, sitting.cohort.root, ignore_errors=True)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row per model, the lowest RMSE first, with the columns of `metrics.json`."""
        scores = pd.DataFrame.from_dict(read_json(self._metrics / "metrics.json"), orient="index")
        scores = scores.astype(dict.fromkeys(scores.columns[scores.isna().all()], float))
        return scores.rename_axis("model").sort_values("rmse", kind="stable")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file of `metrics/` by name, such as `summary`, `comparison` and `notes`."""
        return read_results(self._metrics)

    def save(self, folder: str | Path) -> Path:
        """Write `metrics/` and `reports/` in `folder`, and return the page's path."""
        output = OutputFolder(Path(folder))
        self._sitting.report()
        output.publish(self._sitting.cohort.root, RESULTS)
        return output.path / paths.REPORTS / "index.html"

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
        """Beside its scores, the terms on which each model sat the exam."""
        sat = Results(self._sitting.cohort, self.tables).terms
        terms = {model: (*own.columns(), own.cautions) for model, own in sat.items()}
        return self.scores[_SHOWN].join(pd.DataFrame(terms, index=[*HEADINGS, "Caution"]).T)

    def _notes(self) -> list[str]:
        return [f"{row.model}: {row.note}" for row in self.tables["notes"].itertuples()]


def _request(
    data: Data, root: Path, minutes: int, period: str, interval: int | None, options: dict[str, Any]
) -> Request:
    if isinstance(data, pd.DataFrame):
        data = _as_file(data, root / "data.parquet")
    reading = options | {"path": data}
    return Request.checked(minutes=minutes, period=period, interval=interval, data=reading)


def _as_file(table: pd.DataFrame, path: Path) -> Path:
    """A table goes through the plain-table reader, and so through all of its checks."""
    if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None:
        table = table.rename_axis("timestamp" if "time" in table else "time")
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    table = table.rename(columns=str)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise GlycastError(f"two columns are called {twice!r}: rename one")
    mixed = [name for name, kind in table.dtypes.items() if kind in (object, "category")]
    table.astype(dict.fromkeys(mixed, "str")).to_parquet(path, index=False)
    return path
