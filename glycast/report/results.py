"""Look up and rank the scores in the tables under `metrics/`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.forecasts import CONSENSUS, SIDES, Side
from glycast.report.chart import level
from glycast.report.terms import Terms
from glycast.scoring.results import Tables
from glycast.timeline.attributes import COHORT
from glycast.timeline.store import Cohort


class Results:
    """One run's scores, arranged for look-up.

    `ranked` lists the models from the best to the worst. `regressors` lists those of them that
    forecast a glucose value. `scores[model][name]` is a value of `summary.csv`, and
    `compared[model]` is a row of `comparison.csv`.
    """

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
        self.ranked = sorted(self.scores, key=self._rank_key)
        self.regressors = [model for model in self.ranked if self.has(model, "rmse")]
        self._row_indices = {name: table.groupby("model").indices for name, table in tables.items()}
        self._alarms = {name: column.to_numpy() for name, column in tables["alarms"].items()}
        self._alarm_rows = tables["alarms"].groupby(["model", "kind"]).indices

    @cached_property
    def by_lead_time(self) -> dict[str, dict[int, dict[str, Any]]]:
        """The rows of `by_step.csv`, by model and then by lead time in minutes."""
        steps: dict[str, dict[int, dict[str, Any]]] = {model: {} for model in self.ranked}
        for row in self._records("by_step"):
            steps[row["model"]][row["minutes"]] = row
        return steps

    @cached_property
    def groups(self) -> dict[str, dict[str, int]]:
        """The number of people in each group, by attribute."""
        groups: dict[str, dict[str, int]] = {}
        for (_, attribute, group, minutes), row in self._group_rows.items():
            if minutes == self.minutes:
                groups.setdefault(attribute, {})[group] = row["people"]
        return groups

    @property
    def cohorts(self) -> dict[str, int]:
        """The number of people in each cohort. It is empty unless there are several cohorts."""
        cohorts = self.groups.get(COHORT, {})
        return cohorts if len(cohorts) > 1 else {}

    def in_group(
        self, model: str, attribute: str, group: str, minutes: int | None = None
    ) -> dict[str, Any]:
        """Return a row of `by_group.csv`, by default at the last step; empty if there is none."""
        return self._group_rows.get((model, attribute, group, minutes or self.minutes), {})

    def cohort_rmse(self, model: str, minutes: int | None = None) -> dict[str, float]:
        """Return the model's RMSE in each of `cohorts`, in mg/dL, or NaN where it has none."""
        return {
            cohort: self.in_group(model, COHORT, cohort, minutes).get("rmse", math.nan)
            for cohort in self.cohorts
        }

    def pairs(self, model: str) -> dict[str, dict[str, Any]]:
        """Return the model's rows of `pairs.csv` by rival, with the best rival first.

        That file has each pair once, in either order. Here `difference` is always this model's RMSE
        minus the rival's.
        """
        pairs, errors = {}, self._errors
        for rival in self.regressors:
            if row := self._pair_rows.get((model, rival)):
                difference, low, high = row["difference"], row["low"], row["high"]
            elif row := self._pair_rows.get((rival, model)):
                difference, low, high = -row["difference"], -row["high"], -row["low"]
                # A tie is a win for neither, so the rival's wins do not give this model's.
                row = row | {"wins": int((errors[model] < errors[rival]).sum())}
            else:
                continue
            interval = {"difference": difference, "difference_low": low, "difference_high": high}
            pairs[rival] = row | interval | {"people": len(self.cohort.people)}
        return pairs

    def has(self, model: str, score: str) -> bool:
        """Say whether the model has a value for this score."""
        return not math.isnan(self.scores[model].get(score, math.nan))

    def reason(self, model: str, score: str) -> str:
        """Return the reason why the model has no value for this score."""
        return self.reasons.get(
            (model, score), "the release that wrote metrics/ lacked this score: run `dvc repro`"
        )

    def rows(self, table: str, model: str) -> pd.DataFrame:
        """Return the model's rows of the named table."""
        return self.tables[table].take(self._row_indices[table].get(model, []))

    def alarm_curve(self, model: str, side: Side) -> dict[str, np.ndarray]:
        """Return the columns of `alarms.csv` for one alarm; empty if the model lacks it."""
        rows = self._alarm_rows.get((model, side))
        return {} if rows is None else {name: each[rows] for name, each in self._alarms.items()}

    def last_step(self, model: str) -> pd.DataFrame:
        """Return the model's rows of `by_person.csv` at the last step, one for each person."""
        rows = self.rows("by_person", model)
        return rows[rows["step"] == self.cohort.horizon]

    def errors_by_person(self, model: str) -> dict[str, float]:
        """Return each person's RMSE at the last step, the largest first."""
        rows = self.last_step(model).sort_values("rmse", ascending=False, kind="stable")
        return dict(zip(rows["person"], rows["rmse"], strict=True))

    @property
    def sampling(self) -> str:
        """A sentence that says at which origins the exam asks. It is empty if all are asked."""
        return f"The exam is {self.cohort.sampling}." if self.cohort.sampling else ""

    def subject(self, model: str) -> str:
        """Return the words that name a model and the horizon in a figure's title."""
        return f"{model}, {self.minutes} min ahead"

    def limit(self, side: Side) -> str:
        """Describe a limit for a figure's text, in both units, since that text is not converted."""
        limit, word = self.limits[side], "under" if side == "low" else "over"
        return f"{word} {level(limit, 'mg/dL')} mg/dL ({level(limit, 'mmol/L')} mmol/L)"

    def baselines(self, model: str) -> Sequence[str]:
        """Return the reference and `naive`, to show beside this model, if they were scored."""
        names = dict.fromkeys([self.reference, "naive"])
        return [name for name in names if name in self.scores and name != model]

    def choose(self, model: str | None) -> str:
        """Return the model that `report.model` names, or the best one if that setting is None."""
        if model is not None and model not in self.scores:
            raise GlycastError(f"report.model: {model!r} is not in `train`")
        return model or self.ranked[0]

    @cached_property
    def _errors(self) -> dict[str, np.ndarray]:
        """Each model's RMSE at the last step, with the people in one order."""
        rows = self.tables["by_person"]
        rows = rows[rows["step"] == self.cohort.horizon]
        errors = rows.set_index(["person", "model"])["rmse"].unstack()
        return {model: column.to_numpy() for model, column in errors.items()}

    @cached_property
    def _pair_rows(self) -> dict[tuple[str, str], dict[str, Any]]:
        return {(row["model"], row["rival"]): row for row in self._records("pairs")}

    @cached_property
    def _group_rows(self) -> dict[tuple[str, str, str, int], dict[str, Any]]:
        rows = self._records("by_group")
        return {(row["model"], row["by"], row["group"], row["minutes"]): row for row in rows}

    def _records(self, table: str) -> list[dict[str, Any]]:
        """Return a table's rows. There are none if the release that wrote `metrics/` lacked it."""
        return self.tables[table].to_dict("records") if table in self.tables else []

    def _rank_key(self, model: str) -> tuple[int, float]:
        """Rank by RMSE, then five-class classifiers by accuracy, then the rest in their order."""
        if self.has(model, "rmse"):
            return 0, self.scores[model]["rmse"]
        if self.has(model, "accuracy"):
            return 1, -self.scores[model]["accuracy"]
        return 2, 0
