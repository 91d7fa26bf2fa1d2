"""Everything that the report draws, gathered in one pass over the people."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from glycast import paths
from glycast.report import signals
from glycast.report.chart import Figure
from glycast.report.comparisons import comparison_figures
from glycast.report.day import day_figure, logs_meals
from glycast.report.details import training_figure, warning_figures
from glycast.report.error_grids import grid_figure
from glycast.report.people import Profile
from glycast.report.residuals import residual_figures, residuals_of
from glycast.report.results import Results
from glycast.scoring.answers import Answers
from glycast.scoring.grids import GRIDS
from glycast.scoring.provenance import read_card
from glycast.scoring.results import read_table
from glycast.scoring.tally import Row
from glycast.workers import progress

Figures = dict[str, Figure]
_RELEVANCE_COLUMNS = ["model", "signal", "records", "weight", "adjusted_weight"]


@dataclass(frozen=True)
class Contents:
    results: Results
    chosen: str  # the model of the paper's figures, and the page's first choice
    cards: dict[str, dict[str, Any]]
    shared: Figures
    by_model: dict[str, Figures]
    profiles: list[Profile]
    tables: dict[str, pd.DataFrame]  # the numbers behind figures that `metrics/` does not hold

    @classmethod
    def gather(cls, results: Results, chosen: str) -> Self:
        cohort = results.cohort
        profiles, correlated, with_meals = [], list[Row](), []
        for exam in progress(cohort.exams(), "report", len(cohort.people)):
            profiles.append(Profile.of(exam.timeline))
            correlated += signals.correlations(exam)
            if logs_meals(exam.timeline):
                with_meals.append(exam.person)

        cards = {model: read_card(model, cohort.root) for model in results.ranked}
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
        by_model = _model_figures(results, with_meals or list(cohort.people))
        return cls(results, chosen, cards, shared, by_model, profiles, tables)

    def chosen_figures(self) -> Figures:
        """Return the figures of all models together, and those of the chosen one, by name."""
        return self.shared | self.by_model[self.chosen]


def _model_figures(results: Results, candidates: list[str]) -> dict[str, Figures]:
    figures = {model: warning_figures(results, model) for model in results.ranked}
    for model in results.ranked:
        if (path := results.cohort.root / paths.MODELS / model / "curves.csv").exists():
            figures[model]["training"] = training_figure(read_table(path), model)
    if not results.regressors:
        return figures

    errors = results.last_step(results.regressors[0]).sort_values("rmse", kind="stable")
    errors, cohort = errors[errors["person"].isin(candidates)], results.cohort
    typical = cohort.exam(errors["person"].iloc[len(errors) // 2])
    answers = Answers(cohort, results.regressors)
    for model, counts in residuals_of(answers).items():
        subject, scores = results.subject(model), results.scores[model]
        forecast = answers.file(model).read(typical)
        figures[model] |= {
            **{grid: grid_figure(grid, counts.pairs, scores, subject) for grid in GRIDS},
            **residual_figures(counts, cohort.interval, subject),
            "day": day_figure(typical, forecast, subject, results.limits.values()),
        }
    return figures


def _relevance(cards: dict[str, dict[str, Any]], root: Path) -> pd.DataFrame:
    rows = []
    for model, card in cards.items():
        path = root / paths.MODELS / model / "weights.csv"
        if card.get("kind") == "lasso" and path.exists():
            rows += signals.lasso_relevance(read_table(path)).assign(model=model).to_dict("records")
    return pd.DataFrame(rows, columns=_RELEVANCE_COLUMNS)
