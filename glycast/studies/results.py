"""What a study's experiments measured, as one row per figure."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from glycast import paths
from glycast.report.signals import CORRELATION_COLUMNS, correlations, lasso_relevance
from glycast.scoring.events import detection_scores
from glycast.scoring.results import read_table
from glycast.studies.definition import KEYS, SOURCE_OF, SOURCES, Selection
from glycast.studies.experiments import Run, as_label
from glycast.timeline.store import Cohort


@dataclass(frozen=True)
class Result:
    """A finished experiment. Each of `SOURCES` is an attribute, with a row per entry and key."""

    folder: Path
    runs: Sequence[Run]

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort.load(self.folder)

    @property
    def minutes(self) -> int:
        return self.cohort.horizon * self.cohort.interval

    def metrics(self, name: str) -> pd.DataFrame:
        return read_table(self.folder / paths.METRICS / f"{name}.csv")

    @cached_property
    def errors(self) -> pd.DataFrame:
        table = self.metrics("by_person")
        return table.assign(
            clarke_ab=table["clarke_a"] + table["clarke_b"],
            clarke_de=table["clarke_d"] + table["clarke_e"],
            scaled_mse_1000=1000 * table["scaled_mse"],
        )

    @cached_property
    def events(self) -> pd.DataFrame:
        """By kind, and as kind `all` for the models that call every kind."""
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
        """The quartiles over everyone's matched events."""
        rows = [
            (model, kind, *np.percentile(counts["minutes"].repeat(counts["events"]), [25, 50, 75]))
            for (model, kind), counts in self.metrics("warning_times").groupby(["model", "kind"])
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
        entries = pd.DataFrame({"model": list(dict.fromkeys(run.entry for run in self.runs))})
        return table.rename(columns={"minutes_ahead": "minutes"}).merge(entries, how="cross")

    def figures(self, runs: Sequence[Run], score: str) -> Iterator[dict[str, Any]]:
        """The defined values of a score, each under its run's labels and its keys as text."""
        table = getattr(self, SOURCE_OF[score])
        if score not in table:
            return
        keys = [key for key in KEYS if key in table]
        rows_of = defaultdict(list)
        for *labels, value in table[[*keys, score]].dropna().to_numpy(object):
            row = {"minutes": str(self.minutes)} | dict(zip(keys, map(str, labels), strict=True))
            rows_of[row["model"]].append(row | {"score": score, "value": float(value)})
        for run in runs:
            origin = {"steps": self.cohort.horizon, "run": f"{self.folder}/{run.entry}"}
            yield from (row | run.labels | origin for row in rows_of[run.entry])


def selected(results: Sequence[Result], selection: Selection) -> list[tuple[Result, list[Run]]]:
    """In the order of the selection's comparisons."""
    wanted = wanted_labels(selection)
    found = [
        (result, [r for r in result.runs if r.comparison == name and matches(r.labels, wanted)])
        for name in selection.comparisons
        for result in results
    ]
    return [(result, runs) for result, runs in found if runs]


def matches(labels: Mapping[str, Any], wanted: Mapping[str, Sequence[str]]) -> bool:
    """A key that the labels lack does not count against them."""
    return all(labels[key] in allowed for key, allowed in wanted.items() if key in labels)


def wanted_labels(selection: Selection) -> dict[str, list[str]]:
    return {key: [*map(as_label, values)] for key, values in selection.where.items()}


def marks_of(results: Sequence[Result]) -> dict[str, bool]:
    return {mark: True for result in results for mark in result.cohort.marks}
