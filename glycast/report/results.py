"""The files under `metrics/`, arranged for look-up and ranked."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from glycast.errors import GlycastError
from glycast.scoring.results import Tables
from glycast.timeline.store import Cohort


class Results:
    def __init__(self, cohort: Cohort, tables: Tables) -> None:
        self.cohort, self.tables = cohort, tables
        self.minutes = cohort.horizon * cohort.interval
        self.scores: dict[str, dict[str, float]] = {}
        self.reasons: dict[tuple[str, str], str] = {}
        self.people: dict[tuple[str, str], int] = {}
        for row in tables["summary"].to_dict("records"):
            self.scores.setdefault(row["model"], {})[row["score"]] = row["value"]
            self.reasons[row["model"], row["score"]] = row["reason"]
            self.people[row["model"], row["score"]] = row["people"]
        self.compared: dict[str, dict[str, Any]] = {
            row["model"]: row for row in tables["comparison"].to_dict("records")
        }
        self.reference: str = tables["comparison"]["reference"].iloc[0]
        self.ranked = sorted(self.scores, key=self._standing)
        self.regressors = [model for model in self.ranked if self.has(model, "rmse")]
        self._rows = {
            name: dict(iter(table.groupby("model", sort=False))) for name, table in tables.items()
        }

    def has(self, model: str, score: str) -> bool:
        return not math.isnan(self.scores[model][score])

    def rows(self, table: str, model: str) -> pd.DataFrame:
        return self._rows[table].get(model, self.tables[table].iloc[:0])

    def last_step(self, model: str) -> pd.DataFrame:
        """The model's row for each person."""
        rows = self.rows("by_person", model)
        return rows[rows["step"] == self.cohort.horizon]

    def subject(self, model: str) -> str:
        return f"{model}, {self.minutes} min ahead"

    def baselines(self, model: str) -> Sequence[str]:
        """The other models that this one is shown beside."""
        names = dict.fromkeys([self.reference, "naive"])
        return [name for name in names if name in self.scores and name != model]

    def choose(self, model: str | None) -> str:
        if model is not None and model not in self.scores:
            raise GlycastError(f"report.model: {model!r} is not in `train`")
        return model or self.ranked[0]

    def _standing(self, model: str) -> tuple[int, float]:
        """By RMSE; then classifiers of five classes, by accuracy; then the rest, as listed."""
        if self.has(model, "rmse"):
            return 0, self.scores[model]["rmse"]
        if self.has(model, "accuracy"):
            return 1, -self.scores[model]["accuracy"]
        return 2, 0
