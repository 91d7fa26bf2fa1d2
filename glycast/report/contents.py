"""Gather everything that the report draws, in one pass over the people."""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Self

import pandas as pd

from glycast import paths
from glycast.cards import Card
from glycast.report import signals
from glycast.report.chart import Figure
from glycast.report.comparisons import comparison_figures
from glycast.report.day import ScoredDay, day_forecasts, logs_meals
from glycast.report.details import alarm_and_calibration_figures, training_figure
from glycast.report.error_grids import grid_figure
from glycast.report.people import Profile
from glycast.report.residuals import residual_figures, residuals_of
from glycast.report.results import Results
from glycast.scoring.answers import Answers
from glycast.scoring.grids import GRIDS
from glycast.scoring.provenance import card_of
from glycast.scoring.results import read_table
from glycast.scoring.tally import Row
from glycast.timeline.series import Floats
from glycast.workers import progress

Figures = dict[str, Figure]
_RELEVANCE_COLUMNS = ["model", "signal", "records", "weight", "adjusted_weight"]
# To stay small, the page holds at most about this many lines that span a day. One person's day
# takes a line for each model, and a few more for the readings, meals and insulin.
MOST_DAY_LINES, _LINES_WITHOUT_FORECAST = 2000, 5


@dataclass(frozen=True)
class ReportContents:
    """The figures of one run, and the data from which each person's figures are drawn."""

    results: Results
    chosen: str  # the model that `reports/figures/` shows, and that the page opens with
    cards: dict[str, Card]  # each model's model.json
    shared: Figures  # those that show all models together
    by_model: dict[str, Figures]
    profiles: list[Profile]  # one for each person
    tables: dict[str, pd.DataFrame]  # the figures' numbers that are not in `metrics/`
    person: str  # the person whose day `reports/figures/` shows, and whom the page opens with
    days: dict[str, ScoredDay]  # by person; a large run has them for only some people
    day_forecasts: dict[str, dict[str, Floats]]  # by model, then by person

    @classmethod
    def gather(cls, results: Results, chosen: str, person: str | None = None) -> Self:
        """Read the run's data and forecasts, and make the figures.

        By default `person` is the one with the best model's median error, among those who log meals
        if anyone does.
        """
        cohort = results.cohort
        profiles, correlated, with_meals = [], list[Row](), []
        for exam in progress(cohort.exams(), "report", len(cohort.people)):
            profiles.append(Profile.of(exam.timeline))
            correlated += signals.correlations(exam)
            if logs_meals(exam.timeline):
                with_meals.append(exam.person)

        cards = {model: card_of(model, cohort.root) for model in results.ranked}
        correlations = pd.DataFrame(correlated, columns=signals.CORRELATION_COLUMNS)
        relevance = _relevance(cards, cohort.root)
        shared = comparison_figures(results, chosen)
        if len(correlations):
            shared["correlations"] = signals.correlation_figure(correlations)
        if len(relevance):
            lasso = relevance["model"].iloc[0]
            rows = relevance[relevance["model"] == lasso]
            shared["lasso_relevance"] = signals.relevance_figure(rows, lasso)
        tables = {"correlations": correlations, "lasso_relevance": relevance}
        person = person or _typical_person(results, with_meals or list(cohort.people))
        days = {each: ScoredDay.of(cohort.exam(each)) for each in _people_with_day(results, person)}
        forecasts = day_forecasts(Answers(cohort, results.regressors), days)
        by_model = _model_figures(results)
        return cls(
            results, chosen, cards, shared, by_model, profiles, tables, person, days, forecasts
        )

    def chosen_figures(self) -> Figures:
        """Return the figures of all models together, and those of the chosen one, by name."""
        figures = self.shared | self.by_model[self.chosen]
        if self.chosen in self.day_forecasts:
            day, results = self.days[self.person], self.results
            forecast = day.forecast_layers(self.day_forecasts[self.chosen][self.person])
            figures["day"] = day.figure(
                results.subject(self.chosen), forecast, results.limits.values()
            )
        return figures


# The stage scripts of projects made with release 0.1.0 import this name.
Contents = ReportContents


def _model_figures(results: Results) -> dict[str, Figures]:
    """Return each model's own figures, by model and then by name."""
    cohort = results.cohort
    figures = {model: alarm_and_calibration_figures(results, model) for model in results.ranked}
    for model in results.ranked:
        if (path := cohort.root / paths.MODELS / model / "curves.csv").exists():
            figures[model]["training"] = training_figure(read_table(path), model)
    for model, counts in residuals_of(Answers(cohort, results.regressors)).items():
        subject, scores = results.subject(model), results.scores[model]
        figures[model] |= {grid: grid_figure(grid, counts.pairs, scores, subject) for grid in GRIDS}
        figures[model] |= residual_figures(counts, cohort.interval, subject)
    return figures


def _typical_person(results: Results, candidates: list[str]) -> str:
    """Return the candidate for whom the best model has its median error."""
    if not results.regressors:
        return candidates[0]
    errors = results.errors_by_person(results.regressors[0])
    return sorted(candidates, key=errors.__getitem__)[len(candidates) // 2]


def _people_with_day(results: Results, first: str) -> list[str]:
    """Choose the people whose days the page holds.

    `first` comes first. Then comes each model's worst person, then each model's second worst, and
    so on until the page is full.
    """
    if not (models := results.regressors):
        return []
    room = max(MOST_DAY_LINES // (len(models) + _LINES_WITHOUT_FORECAST), len(models) + 1)
    worst_first = chain(*zip(*map(results.errors_by_person, models), strict=True))
    return list(dict.fromkeys([first, *worst_first]))[:room]


def _relevance(cards: dict[str, Card], root: Path) -> pd.DataFrame:
    """Return the summed weights of each signal in every Lasso model."""
    rows = []
    for model, card in cards.items():
        path = root / paths.MODELS / model / "weights.csv"
        if card.kind == "lasso" and path.exists():
            rows += signals.lasso_relevance(read_table(path)).assign(model=model).to_dict("records")
    return pd.DataFrame(rows, columns=_RELEVANCE_COLUMNS)
