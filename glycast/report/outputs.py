"""The files under `reports/`, and the ranking that ends a run."""

import numpy as np

from glycast import paths
from glycast.report.chart import MARKS
from glycast.report.contents import Contents
from glycast.report.drawing import save_figures
from glycast.report.error_grids import CELLS, count_cells, grid_figure, scored_pairs
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.report.verdict import people_count, verdict
from glycast.scoring.results import answers, write_table
from glycast.settings import Unit
from glycast.workers import progress

PAGE = paths.REPORTS / "index.html"
RANKING = paths.REPORTS / "ranking.md"
FIGURES = paths.REPORTS / "figures"
CLARKE = paths.REPORTS / "clarke"
_PRINTED_MODELS = 10
_PRINTED_COLUMNS = (0, 1, 2, 6, 8, 11)  # model, RMSE, skill, Clarke A, MCC low, event F


def save_clarke_grids(results: Results, unit: Unit) -> None:
    cohort = results.cohort
    counts = {model: np.zeros((CELLS, CELLS), int) for model in results.regressors}
    people = answers(cohort, results.regressors)
    for exam, forecasts in progress(people, "clarke-plot", len(cohort.people)):
        for model, forecast in forecasts.items():
            counts[model] += count_cells(*scored_pairs(exam, forecast.arrays["point"]))
    figures = {
        model: grid_figure("clarke", cells, results.scores[model], results.subject(model))
        for model, cells in counts.items()
    }
    save_figures(figures, cohort.root / CLARKE, unit, cohort.marks, ["png"])


def save_paper_figures(contents: Contents, unit: Unit) -> None:
    marks, folder = contents.results.cohort.marks, contents.results.cohort.root / FIGURES
    save_figures(contents.shared | contents.by_model[contents.chosen], folder, unit, marks)
    for name, table in contents.tables.items():
        write_table(folder / f"{name}.csv", table, marks)


def ranking_markdown(tabulator: Tabulator) -> str:
    results = tabulator.results
    parts = [
        f"## Glucose forecasts, {results.minutes} minutes ahead",
        *(f"**{MARKS[mark]}.**" for mark in results.cohort.marks),
        "\n".join(
            f"- **{answer.question}** {answer.headline}. {answer.detail}"
            for answer in verdict(tabulator)
        ),
        tabulator.ranking().markdown(),
        f"Skill, wins and p are against {results.reference}; brackets hold 95% intervals. Lows "
        "caught are at no more than one false alarm a day. A dash is undefined: "
        "`metrics/summary.csv` says why. "
        f"Data fingerprint: `{results.cohort.fingerprint}`.",
    ]
    return "\n\n".join(parts) + "\n"


def closing_words(tabulator: Tabulator) -> str:
    results = tabulator.results
    more = len(results.ranked) - _PRINTED_MODELS
    _, _, certainty, _ = verdict(tabulator)
    root = results.cohort.root
    lines = [
        *(f"{MARKS[mark]}." for mark in results.cohort.marks),
        f"{results.minutes} minutes ahead, {people_count(len(results.cohort.people))}; "
        f"skill is against {results.reference}.",
        tabulator.ranking().plain(_PRINTED_COLUMNS, _PRINTED_MODELS),
        *([f"...and {more} more."] if more > 0 else []),
        f"Is the lead real? {certainty.headline}.",
        f"Report: {root / PAGE}  Figures: {root / FIGURES}/, {root / CLARKE}/  "
        f"Scores: {root / paths.METRICS}/",
    ]
    return "\n".join(lines)
