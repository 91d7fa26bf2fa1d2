"""`compare` and `questions`: the pipeline's exam as Python functions."""

# `help` then shows the types by the short names that are written here.
from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import pandas as pd

from glycast.api.keywords import explains_keywords, without_none
from glycast.api.lineup import Lineup
from glycast.api.request import Request
from glycast.api.result import Comparison
from glycast.api.tables import Data, as_path
from glycast.errors import GlycastError, file_errors_explained
from glycast.outside.questions import all_questions
from glycast.project.cleanup import make_scratch, remove
from glycast.settings import DateOrder, PeopleBy, Period, Unit
from glycast.workers.spawned import kept_workers

# The readers take only files, so a DataFrame is first written into this folder.
_GIVEN = "given"


@explains_keywords
def questions(
    data: Data | Mapping[str, Data],
    minutes: int | None = None,
    *,
    period: Period | None = None,
    interval: int | None = None,
    settings: Mapping[str, Any] | None = None,
    people: str | Sequence[str] | None = None,
    cohorts: str | Sequence[str] | None = None,
    people_table: Data | None = None,
    people_by: PeopleBy | None = None,
    last_days: float | None = None,
    unit: Unit | None = None,
    date_order: DateOrder | None = None,
    timezone: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> pd.DataFrame:
    """List the forecasts that `compare` asks for, so that a model outside glycast can make them.

    Add a column `forecast` in mg/dL, and pass the table to `compare` under `forecasts`, with the
    same data and options. Each forecast must use nothing that was recorded after its `origin`.

    Parameters
    ----------
    data : str, pathlib.Path, pandas.DataFrame, or a dict of these
        A supported file or folder, or a table. A dict gives several cohorts by name.
    minutes : int, default 30
        How far ahead to forecast.
    period : {"test", "validation"}, default "test"
        The part of each person's record that is asked about.
    interval : int, optional
        The minutes per step. By default, that of most people's sensors.
    settings : dict, optional
        Changes to any keys of `params.yaml`, such as `{"split.test_fraction": 0.3}`.
    people, cohorts, people_table, people_by, last_days, unit, date_order, timezone, columns
        Which data is read, and how. `compare` describes each of them.

    Returns
    -------
    pandas.DataFrame
        A row per forecast, with the columns:

        - `person`: the person's id.
        - `origin`: the time from which the forecast is made, on the data's own clock.
        - `step`: how many slots ahead it is, from 1 up to the horizon.
        - `time`: the time that is forecast.

        Its `attrs` give the period, and say whether the data is simulated.

    Raises
    ------
    GlycastError
        If the data cannot be read, nobody has enough of it, or a setting is wrong.

    Examples
    --------
    >>> from glycast.api import compare, questions
    >>> asked = questions("data/simulated", minutes=30)
    >>> asked.columns.tolist()
    ['person', 'origin', 'step', 'time']
    >>> answers = asked.assign(forecast=140.0)
    >>> result = compare("data/simulated", ["naive"], {"constant": answers}, minutes=30)
    >>> result.scores.index.tolist()
    ['naive', 'constant']
    """
    options = without_none(
        people=people,
        cohorts=cohorts,
        people_table=people_table,
        people_by=people_by,
        last_days=last_days,
        unit=unit,
        date_order=date_order,
        timezone=timezone,
        columns=columns,
    )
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


@explains_keywords
def compare(
    data: Data | Mapping[str, Data],
    models: Iterable[Any] | Mapping[str, Any] | None = None,
    forecasts: Mapping[str, Data] | None = None,
    minutes: int | None = None,
    *,
    period: Period | None = None,
    interval: int | None = None,
    settings: Mapping[str, Any] | None = None,
    people: str | Sequence[str] | None = None,
    cohorts: str | Sequence[str] | None = None,
    people_table: Data | None = None,
    people_by: PeopleBy | None = None,
    last_days: float | None = None,
    unit: Unit | None = None,
    date_order: DateOrder | None = None,
    timezone: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> Comparison:
    """Train models on CGM data, and score them all on the same forecasts.

    Each person's record is split in time. Models learn from the first 80% of the readings, unless
    the data set has its own split. From an hour into the rest, they forecast from every reading,
    and are scored against the readings that followed.

    This runs the same code as `dvc repro`, so the same settings give the same numbers.
    It needs no project, and writes only to a temporary folder until you call `save`.

    Parameters
    ----------
    data : str, pathlib.Path, pandas.DataFrame, or a dict of these
        A supported file or folder, or a table with the columns `person`, `time` and `glucose`.
        The table may also have `bolus` (U), `basal` (U/h), `carbs` (g) and `activity`. A dict
        gives several cohorts by name, and each person's id then becomes `cohort/id`.
    models : list or dict, optional
        The models to train. A dict chooses their names in the results. Each model is one of:

        - a name from `list_models()`, such as "ridge";
        - an entry as in `params.yaml`, such as `{"kind": "ridge", "alpha": 10}`;
        - an unfitted scikit-learn regressor, which learns from a window of recent glucose;
        - an object of your own subclass of a class in `glycast.base`;
        - a model from `load_model`, which is scored without being trained again.

        The default is naive, linear_ar, arima, boosting_on_board and pretrained. Include
        "linear_ar" to get `skill`, which is measured against it.
    forecasts : dict, optional
        Forecasts that were made elsewhere, by name. Each is a DataFrame or a file that answers
        the rows of `glycast.api.questions`. Pass `models=[]` to score these alone.
    minutes : int, default 30
        How far ahead to forecast. It must be a multiple of `interval`.
    period : {"test", "validation"}, default "test"
        The part of each record to score. Choose models and settings on "validation", which is the
        end of the training period, so that the test period stays unseen.
    interval : int, optional
        The minutes per step. By default, that of most people's sensors, or 5 for 1-minute sensors.
    settings : dict, optional
        Changes to any keys of `params.yaml`, nested or dotted, such as
        `{"seed": 1, "split.test_fraction": 0.3}`. All other keys have the package's defaults: a
        `params.yaml` in the current folder is not read.
    people : str or list of str, optional
        The ids of the people to read, or the names of their cohorts. By default, everyone.
    cohorts : list of str, optional
        The sub-folders of `data` that are each a cohort.
    people_table : str, pathlib.Path or pandas.DataFrame, optional
        A table with a row per person: the id, and then attributes such as sex or age. To score
        each group apart, add `settings={"compare.by": ["sex"]}`.
    people_by : {"folder", "file"}, optional
        Whether each folder or each file is one person, where the layout does not show it.
    last_days : float, optional
        Keep only this many days at the end of each record, before it is split.
    unit : {"mg/dL", "mmol/L"}, optional
        The unit of glucose in files that do not show it. Results are always in mg/dL.
    date_order : {"day_first", "month_first"}, optional
        How to read a date such as 03/04/2024, in files that do not show it.
    timezone : str, optional
        The wearers' time zone, such as "Europe/London", which says when their clocks changed.
    columns : dict, optional
        A table's own column names, where they are unusual, such as `{"glucose": "BG"}`. The keys
        are person, time, glucose, bolus, basal, carbs and activity.

    Returns
    -------
    Comparison
        Print it to see the ranking. It has:

        - `scores`: a DataFrame with a row per model, the best first. Its columns include `rmse`
          and `mae` in mg/dL, and `skill` as a fraction: 0.1 is 10% less error than "linear_ar".
          They are for the last step, averaged over people.
        - `tables`: a dict of DataFrames with every score, such as "by_person" and "by_step".
        - `forecasts`: a DataFrame of every forecast, beside the reading that followed.
        - `plot(name)`: one figure of the report, such as "clarke".
        - `save(folder)`: writes the scores, the HTML report, and tables and figures for a paper.

    Raises
    ------
    GlycastError
        If the data cannot be read, nobody has enough of it, a setting is wrong, or a model fails.

    See Also
    --------
    list_models : The names that `models` takes.
    questions : The forecasts to make for `forecasts`.

    Notes
    -----
    A person with too little data is left out, with a warning on the logger "glycast". Set that
    logger's level to INFO to see progress too. The work is shared among new processes, one per
    core. The environment variable `GLYCAST_WORKERS=1` keeps it all in the calling process.

    Examples
    --------
    Compare three models an hour ahead, on three days of made-up readings:

    >>> import numpy as np
    >>> import pandas as pd
    >>> from glycast.api import compare
    >>> time = pd.date_range("2024-03-01", periods=864, freq="5min")
    >>> noise = np.random.default_rng(0).normal(0, 2, 864)
    >>> glucose = 140 + 50 * np.sin(np.arange(864) / 10) + noise
    >>> table = pd.DataFrame({"person": "p1", "time": time, "glucose": glucose})
    >>> stiff = {"kind": "ridge", "alpha": 1e6}
    >>> models = {"naive": "naive", "linear_ar": "linear_ar", "stiff": stiff}
    >>> result = compare(table, models, minutes=60)
    >>> result.scores[["rmse", "skill"]].round(1)
               rmse  skill
    model
    linear_ar   2.6    0.0
    stiff      16.4   -5.3
    naive      41.1  -14.9
    >>> len(result.forecasts.query("model == 'naive' and step == 12"))
    161
    """
    if not isinstance(forecasts, Mapping | None):
        raise GlycastError('forecasts need names, as in forecasts={"mine": answers}')
    options = without_none(
        people=people,
        cohorts=cohorts,
        people_table=people_table,
        people_by=people_by,
        last_days=last_days,
        unit=unit,
        date_order=date_order,
        timezone=timezone,
        columns=columns,
    )
    root = make_scratch(Path(gettempdir()))
    try:
        with file_errors_explained(), kept_workers():
            request = _request(data, root, settings, options, minutes, period, interval)
            lineup = Lineup.of(models, (forecasts or {}).items(), request)
            sitting = request.set_exam(root)
            ready = lineup.configured(sitting.settings, None)
            sitting = sitting.score(ready, lineup.answers)
        # The caller's DataFrames may hold wearers' names, which must not stay in the result.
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
    """Turn the arguments into a `Request`. Any DataFrames are written as files under `root`."""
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
    if "people_table" in options:
        options = options | {
            "people_table": as_path(options["people_table"], given, "people_table")
        }
    return Request.of(
        {"data": options}, settings, cohorts, minutes=minutes, period=period, interval=interval
    )
