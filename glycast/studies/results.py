"""Read the scores of a study's finished experiments, as one row for each figure."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from glycast import paths
from glycast.errors import GlycastError
from glycast.forecast_files import ForecastFile, forecast_path
from glycast.forecasters.base import Forecaster
from glycast.records import read_record, record_path
from glycast.report.signals import CORRELATION_COLUMNS, correlations, lasso_relevance
from glycast.scoring.events import detection_scores
from glycast.scoring.results import read_table
from glycast.studies.definition import KEYS, SOURCE_OF, SOURCES, WARNING_PERCENTILES, Selection
from glycast.studies.experiments import Run, describe, selects
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats
from glycast.timeline.store import Cohort


@dataclass(frozen=True)
class Result:
    """A finished experiment. Each of `SOURCES` is an attribute, with a row per entry and key."""

    folder: Path
    runs: Sequence[Run]
    models: Mapping[str, Forecaster] = field(default_factory=dict)  # by entry, unfitted
    naive: str = ""  # the entry of the naive forecast

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort.load(self.folder)

    @property
    def minutes(self) -> int:
        return self.cohort.horizon * self.cohort.interval

    @cached_property
    def sensors(self) -> dict[str, str]:
        """For each person, `thinned` if the sensor reads faster than the grid, or else `native`."""
        sensors = {}
        for exam in self.cohort.exams():
            readings = read_record(record_path(self.folder / paths.EVENTS, exam.person)).readings
            scored = readings[readings["time"] >= exam.timeline.time[exam.origins[0]]]
            # Half the interval, since manual scans shorten some gaps of a native sensor too.
            faster = scored["steady"].diff().median() < pd.Timedelta(
                minutes=self.cohort.interval / 2
            )
            sensors[exam.person] = "thinned" if faster else "native"
        return sensors

    def subject(self, run: Run) -> str:
        """Return a phrase that names a run in a figure's title."""
        labels = {key: text for key, text in run.labels.items() if key not in ("horizon", "seed")}
        return f"{describe([*labels], [*labels.values()])}, {self.minutes} min ahead"

    def forecast(self, run: Run, exam: Exam) -> Floats:
        """Return a run's (origins, horizon) forecasts for one person, in mg/dL."""
        file = ForecastFile(forecast_path(run.entry, self.folder), self.cohort.people)
        if (point := file.read(exam).point) is None:
            raise GlycastError(f"{run.labels['model']} gives classes, and no glucose to draw")
        return point

    def metrics(self, name: str) -> pd.DataFrame:
        return read_table(self.folder / paths.METRICS / f"{name}.csv")

    @cached_property
    def errors(self) -> pd.DataFrame:
        table = self.metrics("by_person")
        # A model that learns only the last step draws a straight line to it. Leave those steps out.
        partial = [n for n, model in self.models.items() if getattr(model, "last_step_only", False)]
        table = table[~table["model"].isin(partial) | (table["minutes"] == self.minutes)]
        return table.assign(
            clarke_ab=table["clarke_a"] + table["clarke_b"],
            clarke_de=table["clarke_d"] + table["clarke_e"],
            scaled_mse_1000=1000 * table["scaled_mse"],
        )

    @cached_property
    def events(self) -> pd.DataFrame:
        """Event scores by kind of event. Models that call every kind also get the kind `all`."""
        table = self.metrics("events")
        people = table.groupby(["model", "person"], sort=False)
        totals = people[["real", "predicted", "matched"]].sum()[people.size() > 1]
        pooled = [
            {"model": model, "person": person, "kind": "all"} | detection_scores(**counts)
            for (model, person), counts in totals.to_dict("index").items()
        ]
        return pd.concat([table, pd.DataFrame(pooled)])

    @cached_property
    def warning_times(self) -> pd.DataFrame:
        """Percentiles over everyone's matched events: by kind, and as kind `all`."""
        table = self.metrics("warning_times").round({"events": 0}).astype({"events": int})
        every_kind = table[table.groupby("model")["kind"].transform("nunique") > 1]
        table = pd.concat([table, every_kind.assign(kind="all")])
        rows = [
            (
                model,
                kind,
                *np.percentile(counts["minutes"].repeat(counts["events"]), WARNING_PERCENTILES),
            )
            for (model, kind), counts in table.groupby(["model", "kind"])
            if counts["events"].any()
        ]
        return pd.DataFrame(rows, columns=["model", "kind", *SOURCES["warning_times"]])

    @cached_property
    def weights(self) -> pd.DataFrame:
        files = sorted((self.folder / paths.MODELS).glob("*/weights.csv"))
        parts = [lasso_relevance(read_table(file)).assign(model=file.parent.name) for file in files]
        return pd.concat(parts) if parts else pd.DataFrame(columns=["model"])

    @cached_property
    def correlations(self) -> pd.DataFrame:
        rows = [row for exam in self.cohort.exams() for row in correlations(exam)]
        table = pd.DataFrame(rows, columns=CORRELATION_COLUMNS)
        return self._for_every_entry(table.rename(columns={"minutes_ahead": "minutes"}))

    @cached_property
    def points(self) -> pd.DataFrame:
        """Each person's slots: those with a reading, all of them, and those with no activity."""
        rows = []
        for timeline in (exam.timeline for exam in self.cohort.exams()):
            unknown = np.isnan(timeline.signals.get("activity", np.full(len(timeline), np.nan)))
            training, test = np.split(unknown, [timeline.test_start])
            readings = timeline.measured[timeline.test_start :].sum()
            rows.append((timeline.person, readings, len(test), test.sum(), training.sum()))
        return self._for_every_entry(pd.DataFrame(rows, columns=["person", *SOURCES["points"]]))

    def _for_every_entry(self, table: pd.DataFrame) -> pd.DataFrame:
        entries = pd.DataFrame({"model": list(dict.fromkeys(run.entry for run in self.runs))})
        return table.merge(entries, how="cross")

    def figures(
        self, runs: Sequence[Run], score: str, by_sensor: bool = False
    ) -> Iterator[dict[str, Any]]:
        """Yield each value of a score that is defined, with its run's labels and its keys."""
        table = getattr(self, SOURCE_OF[score])
        if score not in table:
            return
        keys = [key for key in KEYS if key in table]
        rows_of = defaultdict(list)
        for *texts, value in table[[*keys, score]].dropna().to_numpy(object):
            row = {"minutes": str(self.minutes)} | dict(zip(keys, map(str, texts), strict=True))
            if by_sensor and "person" in row:
                row["sensor"] = self.sensors[row["person"]]
            rows_of[row["model"]].append(row | {"score": score, "value": float(value)})
        for run in runs:
            origin = {"steps": self.cohort.horizon, "run": f"{self.folder}/{run.entry}"}
            labels = {"comparison": run.comparison} | run.labels | origin
            yield from (row | labels for row in rows_of[run.entry])


def selected(results: Sequence[Result], selection: Selection) -> list[tuple[Result, list[Run]]]:
    """Return the selected runs with their experiments, in the order of the comparisons."""
    found = [
        (
            result,
            [r for r in result.runs if r.comparison == name and selects(selection, name, r.labels)],
        )
        for name in selection.comparisons
        for result in results
    ]
    return [(result, runs) for result, runs in found if runs]


def measured(
    results: Sequence[Result],
    selection: Selection,
    scores: Sequence[str],
    keys: Sequence[str],
    *,
    last_step: bool = False,
    of_naive: bool = False,
) -> pd.DataFrame:
    """Return a value for each combination of `keys`, score, person (`whose`) and seed.

    With `of_naive`, the values are those of the naive forecast in each selected run's exam.
    """
    keys = [*keys, "score"]
    # `whose` is a second column of ids, since `person` may be a key as well.
    names = [*keys, "whose", "seed", "value", "steps", "run"]
    by_sensor = "sensor" in (*keys, *selection.where)  # that key costs a reading of the records
    rows = [
        {name: row.get(name, "") for name in names} | {"whose": row.get("person", "")}
        for result, runs in selected(results, selection)
        for score in scores
        for row in result.figures(_as_naive(runs, result) if of_naive else runs, score, by_sensor)
        if selects(selection, row["comparison"], row)
        and (row["minutes"] == str(result.minutes) or not last_step)
    ]
    figures = pd.DataFrame(rows, columns=list(dict.fromkeys(names))).astype({"value": float})
    if not last_step:
        # A lead time is read from the shortest horizon that reaches it.
        figures = figures[figures["steps"] == figures.groupby(keys)["steps"].transform("min")]
    figures = figures.drop_duplicates()
    if figures.duplicated([*keys, "whose", "seed"]).any():
        raise GlycastError(
            "a cell would mix different results: put each varied setting, and minutes or kind, "
            "under rows, columns or where"
        )
    return figures


def _as_naive(runs: Sequence[Run], result: Result) -> list[Run]:
    return [replace(run, entry=result.naive) for run in runs]


def by_seed_and_person(
    results: Sequence[Result], selection: Selection, score: str, *, of_naive: bool = False
) -> pd.DataFrame:
    """Return one score as a table of seeds by people. It is the last step's unless `where` says."""
    last_step = "minutes" not in selection.where
    figures = measured(results, selection, [score], [], last_step=last_step, of_naive=of_naive)
    return figures.pivot_table("value", "seed", "whose").dropna(axis=1)


def marks_of(results: Sequence[Result]) -> dict[str, bool]:
    """Return the marks, such as `simulated`, that any of these experiments carries."""
    return {mark: True for result in results for mark in result.cohort.marks}
