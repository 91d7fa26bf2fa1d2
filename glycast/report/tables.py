"""Format the scores as tables, in the report's unit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from glycast.forecasts import HIGH, LOW, SIDES
from glycast.report import terms
from glycast.report.cells import DASH, GLUCOSE, SCORES, Cell, Table, people_count
from glycast.report.chart import MG_PER_UNIT, level
from glycast.report.results import Results
from glycast.scoring import cg_ega
from glycast.scoring.alarms import EARLY_MINUTES
from glycast.scoring.events import KINDS
from glycast.scoring.groups import FEWEST_PEOPLE
from glycast.scoring.summary import AVERAGED, DETECTION
from glycast.settings import Unit

__all__ = ["DASH", "GLUCOSE", "SCORES", "Cell", "Table", "Tabulator"]

SKILL = "{:+.1%}"
TOO_FEW = f"a group of under {FEWEST_PEOPLE} people gets no score"
# These scores depend on the exam's low or high limit, so their headings name that limit.
_SIDE_OF_SCORE = {
    name.format(side): side
    for name in (
        *("mcc_{}", "brier_{}", "brier_any_{}", "auc_any_{}"),
        *("average_precision_{}", "alarm_{}_early_caught"),
    )
    for side in SIDES
}
_LOW_ALARM_SCORES = ("alarm_low_early_caught", "alarm_low_early_false_per_day")
_RANKING_SCORES = (
    "mae",
    "clarke_a",
    "clarke_de",
    "mcc_low",
    "mcc_high",
    "accuracy",
    "event_all_f_measure",
)


@dataclass(frozen=True)
class Tabulator:
    """Makes the tables of one run's results, with glucose in the given unit.

    Wherever a method takes `form`, that is a format string, or `GLUCOSE` for a value in mg/dL.
    """

    results: Results
    unit: Unit

    def show(self, value: float, form: str) -> str:
        """Format a value. NaN becomes a dash."""
        if math.isnan(value):
            return DASH
        if form == GLUCOSE:
            return f"{value / MG_PER_UNIT[self.unit]:z.{2 if self.unit == 'mg/dL' else 3}f}"
        text = form.format(value)
        return "0.0%" if text in ("+0.0%", "-0.0%") else text

    def level(self, glucose: float) -> str:
        return level(glucose, self.unit)

    def number(self, value: float, form: str, aside: str = "", hint: str = "") -> Cell:
        """Return a cell that shows the value, and sorts by it."""
        return Cell(self.show(value, form), None if math.isnan(value) else value, aside, hint)

    def estimate(self, row: Mapping[str, Any], name: str, form: str, hint: str = "") -> Cell:
        """Return a cell for the row's column `name`, with its interval if the row has one."""
        low, high = (self.show(row.get(f"{name}_{end}", math.nan), form) for end in ("low", "high"))
        interval = "" if low == DASH else f"({low} to {high})"
        return self.number(row.get(name, math.nan), form, interval, hint)

    def skill(self, model: str, row: Mapping[str, Any], hint: str = "") -> Cell:
        """Return a cell for the row's skill. The reference model's says "reference"."""
        if model == self.results.reference and row.get("skill") == 0:
            return Cell("reference", 0)
        return self.estimate(row, "skill", SKILL, hint)

    def heading(self, score: str) -> str:
        """Return a score's column heading, with its unit or its limit."""
        heading, form = SCORES[score]
        if side := _SIDE_OF_SCORE.get(score):
            sign = "<" if side == "low" else ">"
            return f"{heading} ({sign}{self.level(self.results.limits[side])})"
        return f"{heading} ({self.unit})" if form == GLUCOSE else heading

    def cohort_headings(self) -> list[str]:
        return [f"RMSE, {cohort} (n={count})" for cohort, count in self.results.cohorts.items()]

    def cohort_errors(self, model: str, minutes: int | None = None) -> list[Cell]:
        """Return the model's RMSE in each cohort, to stand beside the RMSE of all together."""
        errors = self.results.cohort_rmse(model, minutes)
        return [
            self.number(errors[cohort], GLUCOSE, hint=TOO_FEW if count < FEWEST_PEOPLE else "")
            for cohort, count in self.results.cohorts.items()
        ]

    @property
    def threshold_chosen_on(self) -> str:
        """Words for the data on which an alarm's threshold was chosen."""
        alone = len(self.results.cohort.people) == 1
        return "the person's other days" if alone else "the other people"

    def ranking_key(self) -> str:
        """Return the sentences that explain the ranking's columns."""
        return (
            f"Skill, wins and p compare a model with the reference, {self.results.reference}. "
            "Skill is the reduction in RMSE, and wins are the people for whom the RMSE is lower. "
            "Brackets hold a 95% interval, or the number of people if a score does not cover "
            f"everyone. A low is caught early if the alarm is on at least {EARLY_MINUTES} minutes "
            f"before it begins. The alarm's threshold is chosen on {self.threshold_chosen_on}, to "
            "give one false alarm a day; the table shows how many it then gave. A budget is a "
            "limit on training, so a model that reached one might do better without it."
        )

    def ranking(self) -> Table:
        """Return the page's ranking: a row for each model, with the best first."""
        rows = []
        for model in self.results.ranked:
            if model in self.results.regressors:
                rmse, *compared = self._compared(model, GLUCOSE)
            else:
                rmse, *compared = [self.score(model, "rmse")] * 4
            scores = (self.score(model, name) for name in (*_RANKING_SCORES, *_LOW_ALARM_SCORES))
            rows.append([self._model(model), rmse, *self.cohort_errors(model), *compared, *scores])
        headings = ["Model", self.heading("rmse"), *self.cohort_headings()]
        headings += [
            "Skill",
            "Wins",
            "p (Holm)",
            *map(self.heading, (*_RANKING_SCORES, *_LOW_ALARM_SCORES)),
        ]
        return Table(headings, rows)

    def text_ranking(self) -> Table:
        """Return the ranking for Markdown or a terminal, where a model's terms need columns.

        On the page, the terms stand under the model's name instead.
        """
        ranking, rows = self.ranking(), []
        for name, *scores in ranking.rows:
            own = self.results.terms[name.text]
            rows.append([Cell(name.text), *scores, *map(Cell, (*own.columns(), own.cautions))])
        return Table([*ranking.headings, *terms.HEADINGS, "Caution"], rows, len(ranking.headings))

    def short_ranking(self, models: int) -> str:
        """Return the first models' RMSE, skill, lows and terms, lined up for a terminal."""
        ranking = self.text_ranking()
        shown = {"Model", self.heading("rmse"), *self.cohort_headings(), "Skill"}
        shown |= {*map(self.heading, _LOW_ALARM_SCORES), *terms.HEADINGS}
        columns = [at for at, heading in enumerate(ranking.headings) if heading in shown]
        return ranking.plain(columns, models)

    def classifiers(self) -> Table:
        """Return the models that are compared with the reference by their wrong classes."""
        rows = [
            [self._model(model), *self._compared(model, "{:.1%}")]
            for model in self.results.ranked
            if self.results.compared[model]["score"] == "class_error"
        ]
        return Table(["Model", "Wrong classes", "Skill", "Wins", "p (Holm)"], rows)

    def head_to_head(self, model: str) -> Table:
        """Return the model's RMSE minus that of each other model, with the tests."""
        rows = [
            [
                Cell(rival),
                self.estimate(pair, "difference", GLUCOSE),
                self.number(pair["wins"], f"{{:.0f}} of {pair['people']}"),
                *(self._p_value(pair[name]) for name in ("p_value", "p_holm")),
            ]
            for rival, pair in self.results.pairs(model).items()
        ]
        return Table(["Rival", f"Difference ({self.unit})", "Wins", "p", "p (Holm)"], rows)

    def lead_times(self, model: str) -> Table:
        """Return the model's errors and skill at each lead time."""
        rows = [
            [
                self.number(row["minutes"], "{} min"),
                self.estimate(row, "rmse", GLUCOSE),
                *self.cohort_errors(model, row["minutes"]),
                self.skill(model, row),
                self.number(row["mae"], GLUCOSE),
                self.number(row["people"], "{:,}"),
            ]
            for row in self.results.by_lead_time[model].values()
        ]
        headings = ["Lead time", self.heading("rmse"), *self.cohort_headings(), "Skill"]
        return Table([*headings, self.heading("mae"), "People"], rows)

    def groups(self, attribute: str) -> Table:
        """Return each model's RMSE in each group of people, at the last step."""
        results, rows = self.results, []
        sizes = results.groups[attribute]
        for model in results.regressors:
            cells = [
                self.estimate(results.in_group(model, attribute, group), "rmse", GLUCOSE)
                if count >= FEWEST_PEOPLE
                else Cell(DASH, hint=TOO_FEW)
                for group, count in sizes.items()
            ]
            rows.append([Cell(model, caution=results.terms[model].cautions), *cells])
        return Table(
            ["Model", *(f"{group} ({people_count(n)})" for group, n in sizes.items())], rows
        )

    def scores(self, model: str) -> dict[str, Cell]:
        """Return every score that the model has, by its heading."""
        cells = {}
        for name in SCORES:
            if self.results.has(model, name):
                cells[self.heading(name)] = self.score(model, name)
                if name == "rmse":
                    cells |= zip(self.cohort_headings(), self.cohort_errors(model), strict=True)
        return cells

    def events(self, model: str) -> Table:
        """Return how well the model detects each kind of event."""
        names = ("real", "predicted", *DETECTION)
        forms = dict(zip(names, ["{:,.0f}"] * 2 + ["{:.2f}"] * 3 + ["{:g} min"], strict=True))
        rows = [
            [Cell(_words(kind))]
            + [self.score(model, f"event_{kind}_{name}", form) for name, form in forms.items()]
            for kind in (*KINDS, "all")
            if self.results.has(model, f"event_{kind}_real")
        ]
        headings = ["Event", "Real crossings", "Predicted", "Precision", "Recall", "F", "Warning"]
        return Table(headings, rows)

    def cg_ega(self, model: str) -> Table:
        """Return the model's shares of accurate, benign and erroneous forecasts in CG-EGA."""
        low, high = map(self.level, (LOW, HIGH))
        ranges = f"Low (≤ {low})", "Normal", f"High (> {high})"
        rows = [
            [Cell(words)]
            + [self.score(model, f"cg_ega_{name}_{each}", "{:.1f}%") for each in cg_ega.OUTCOMES]
            for name, words in zip(cg_ega.RANGES, ranges, strict=True)
        ]
        return Table([f"Reading ({self.unit})", *map(_words, cg_ega.OUTCOMES)], rows)

    def conditions(self, model: str) -> Table:
        """Return the model's errors by glucose class, time of day and time since a meal."""
        sizes = ("rmse", "mae", "mean_error")
        rows = [
            [
                Cell(_words(row["condition"])),
                *(self.number(row[name], GLUCOSE) for name in sizes),
                *(self.number(row[name], "{:,}") for name in ("rows", "people")),
            ]
            for row in self.results.rows("by_condition", model).to_dict("records")
        ]
        return Table(["Reading", *map(self.heading, sizes), "Forecasts", "People"], rows)

    def score(self, model: str, score: str, form: str = "") -> Cell:
        """Return one score of `summary.csv`, or a dash with the reason why there is none."""
        results, form = self.results, form or SCORES[score][1]
        if not results.has(model, score):
            return Cell(DASH, hint=results.reason(model, score))
        covered = results.people[model, score]
        if score in AVERAGED and covered < len(results.cohort.people):
            return self.number(results.scores[model][score], form, f"(n = {covered})")
        return self.estimate(results.scores[model], score, form)

    def _model(self, model: str) -> Cell:
        """Return the cell that names a model, with its terms and cautions."""
        own = self.results.terms[model]
        return Cell(model, aside=str(own), caution=own.cautions)

    def _p_value(self, p_value: float, hint: str = "") -> Cell:
        return self.number(p_value, "<0.001" if p_value < 0.001 else "{:.3f}", hint=hint)

    def _compared(self, model: str, form: str) -> Sequence[Cell]:
        """Return the cells for the loss, the skill, the wins and the corrected p-value."""
        row = self.results.compared[model]
        reason = row["reason"] if isinstance(row["reason"], str) else ""
        if form == GLUCOSE and row["score"] != "rmse":
            empty = Cell(DASH, hint="the reference is a classifier, with no RMSE")
            return [self.score(model, "rmse"), empty, empty, empty]
        return [
            self.estimate(row, "value", form, reason),
            self.skill(model, row, reason),
            self.number(row["wins"], f"{{:.0f}} of {row['people']}", hint=reason),
            self._p_value(row["p_holm"], reason),
        ]


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()
