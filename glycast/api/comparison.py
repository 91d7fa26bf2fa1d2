"""Comparing models from a notebook."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import pandas as pd

from glycast.api.lineup import Lineup
from glycast.api.request import Request
from glycast.api.result import Comparison
from glycast.api.tables import Data, as_path
from glycast.errors import GlycastError, file_errors_explained
from glycast.outside.questions import all_questions
from glycast.project.cleanup import make_scratch, remove
from glycast.settings import Period
from glycast.workers.spawned import kept_workers

_GIVEN = "given"  # the folder for DataFrames, which the readers take as files


def questions(
    data: Data | Mapping[str, Data],
    minutes: int | None = None,
    *,
    period: Period | None = None,
    interval: int | None = None,
    settings: Mapping[str, Any] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return what `compare` asks when it is given the same arguments.

    Returns
    -------
    pandas.DataFrame
        A row per question, with `person`, `origin`, `step` and `time`. Add a column `forecast` in
        mg/dL, made from nothing after `origin`, and hand the table to `compare`.
    """
    root = make_scratch(Path(gettempdir()))
    try:
        with file_errors_explained(), kept_workers():
            request = _request(data, root, settings, options, minutes, period, interval)
            cohort = request.set_exam(root).cohort
            asked = all_questions(cohort)
    finally:
        remove(root)
    asked.attrs = {"period": cohort.period, **cohort.marks}
    return asked


def compare(
    data: Data | Mapping[str, Data],
    models: Iterable[Any] | Mapping[str, Any] | None = None,
    forecasts: Mapping[str, Data] | None = None,
    minutes: int | None = None,
    *,
    period: Period | None = None,
    interval: int | None = None,
    settings: Mapping[str, Any] | None = None,
    **options: Any,
) -> Comparison:
    """Set the pipeline's exam on `data`, and score these models and forecasts on it.

    Parameters
    ----------
    data
        Any supported file or folder, or a DataFrame in the plain-table layout. In a dict, each of
        several is a cohort, and its people's ids become `cohort/id`.
    models
        A list, or a dict to choose their names. Each is the name of a default entry, an entry such
        as `{"kind": "ridge", "alpha": 10}`, a glycast model object, a scikit-learn regressor, or
        what `load_model` returned. Skill is measured against `linear_ar`, if it is among them.
    forecasts
        Answers to `questions` by name, each a DataFrame or a file.
    minutes
        How far ahead to forecast; 30 by default.
    period
        "test", which is the default, or "validation" for tuning.
    interval
        Minutes per step; by default, from the data.
    settings
        Any keys of `params.yaml`, nested or dotted, such as `{"seed": 1, "compare.by": ["sex"]}`.
    **options
        Keys of `data` in `params.yaml`, such as `timezone`, `people`, `last_days` or
        `people_table`, which may be a DataFrame.

    Returns
    -------
    Comparison
        The scores, tables, forecasts and figures.

    Raises
    ------
    GlycastError
        If the data, a setting or a model is at fault.

    Examples
    --------
    >>> compare("exports/", ["naive", "linear_ar"], minutes=60).scores
    """
    if not isinstance(forecasts, Mapping | None):
        raise GlycastError('forecasts need names, as in forecasts={"mine": answers}')
    root = make_scratch(Path(gettempdir()))
    try:
        with file_errors_explained(), kept_workers():
            request = _request(data, root, settings, options, minutes, period, interval)
            lineup = Lineup.of(models, (forecasts or {}).items(), request)
            sitting = request.set_exam(root)
            ready = lineup.configured(sitting.settings, None)
            sitting = sitting.score(ready, lineup.answers)
        # The caller's own tables may have a column of names, which the result must not carry.
        remove(root / _GIVEN)
        return Comparison(sitting)
    except BaseException:
        remove(root)
        raise


def _request(
    data: Data | Mapping[str, Data],
    root: Path,
    settings: Mapping[str, Any] | None,
    options: dict[str, Any],
    minutes: int | None,
    period: str | None,
    interval: int | None,
) -> Request:
    given, cohorts = root / _GIVEN, None
    if isinstance(data, Mapping):
        if not data or not all(isinstance(name, str) for name in data):
            raise GlycastError('cohorts need names, as in {"bristol": "data/raw/brist1d"}')
        cohorts = {
            name: as_path(each, given / str(place), "data")
            for place, (name, each) in enumerate(data.items())
        }
    else:
        options = options | {"path": as_path(data, given, "data")}
    if options.get("people_table") is not None:
        options = options | {
            "people_table": as_path(options["people_table"], given, "people_table")
        }
    return Request.of(
        {"data": options}, settings, cohorts, minutes=minutes, period=period, interval=interval
    )
