"""The files under `metrics/`, arranged for look-up and ranked."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.forecasts import CONSENSUS, SIDES, Side
from glycast.report.chart import level
from glycast.report.terms import Terms
from glycast.scoring.results import Tables
from glycast.timeline.store import Cohort


class Results:
    def __init__(self, cohort: Cohort, tables: Tables) -> None:
        self.cohort, self.tables = cohort, tables
        self.minutes = cohort.horizon * cohort.interval
        self.scores: dict[str, dict[str, float]] = {}
        self.reasons: dict[tuple[str, str], str] = {}
        self.people: dict[tuple[str, str], int] = {}
        summary = tables["summary"][["model", "score", "value", "reason", "people"]]
        for model, score, value, reason, people in summary.to_numpy():
            self.scores.setdefault(model, {})[score] = value
            self.reasons[model, score], self.people[model, score] = reason, people
        self.compared: dict[str, dict[str, Any]] = {
            row["model"]: row for row in tables["comparison"].to_dict("records")
        }
        self.terms = {model: Terms.of(row) for model, row in self.compared.items()}
        first = next(iter(self.scores.values()))
        self.limits: dict[Side, float] = {
            side: first.get(f"limit_{side}", getattr(CONSENSUS, side)) for side in SIDES
        }
        self.reference: str = tables["comparison"]["reference"].iloc[0]
        self.ranked = sorted(self.scores, key=self._standing)
        self.regressors = [model for model in self.ranked if self.has(model, "rmse")]
        self._places = {name: table.groupby("model").indices for name, table in tables.items()}
        self._alarms = {name: column.to_numpy() for name, column in tables["alarms"].items()}
        self._alarm_rows = tables["alarms"].groupby(["model", "kind"]).indices

    def has(self, model: str, score: str) -> bool:
        return not math.isnan(self.scores[model].get(score, math.nan))

    def reason(self, model: str, score: str) -> str:
        """Why the model lacks this score."""
        return self.reasons.get((model, score), "it is newer than these files: run `dvc repro`")

    def rows(self, table: str, model: str) -> pd.DataFrame:
        return self.tables[table].take(self._places[table].get(model, []))

    def alarm_curve(self, model: str, side: Side) -> dict[str, np.ndarray]:
        """The columns of `alarms.csv`; none if the model has no such alarm."""
        rows = self._alarm_rows.get((model, side))
        return {} if rows is None else {name: each[rows] for name, each in self._alarms.items()}

    def last_step(self, model: str) -> pd.DataFrame:
        """The model's row for each person."""
        rows = self.rows("by_person", model)
        return rows[rows["step"] == self.cohort.horizon]

    def subject(self, model: str) -> str:
        return f"{model}, {self.minutes} min ahead"

    def limit(self, side: Side) -> str:
        """In both units, for a figure's words, which are not converted."""
        limit, word = self.limits[side], "under" if side == "low" else "over"
        return f"{word} {level(limit, 'mg/dL')} mg/dL ({level(limit, 'mmol/L')} mmol/L)"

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
