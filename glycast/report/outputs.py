"""The files under `reports/`, and the ranking that ends a run."""

from pathlib import Path

import numpy as np

from glycast import paths
from glycast.report.chart import MARKS
from glycast.report.contents import Contents
from glycast.report.drawing import save_figure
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
_PRINTED_COLUMNS = (0, 1, 2, 6, 8, 11)


def save_clarke_grids(results: Results, unit: Unit) -> None:
    cohort = results.cohort
    counts = {model: np.zeros((CELLS, CELLS), int) for model in results.regressors}
    people = answers(cohort, results.regressors)
    for exam, forecasts in progress(people, "clarke-plot", len(cohort.people)):
        for model, forecast in forecasts.items():
            counts[model] += count_cells(*scored_pairs(exam, forecast.arrays["point"]))
    _clear(CLARKE)
    for model in progress(counts, "clarke-plot", len(counts)):
        figure = grid_figure("clarke", counts[model], results.scores[model], results.subject(model))
        save_figure(figure, [CLARKE / f"{model}.png"], unit, cohort.marks, dpi=120)


def save_paper_figures(contents: Contents, unit: Unit) -> None:
    marks = contents.results.cohort.marks
    figures = contents.shared | contents.by_model[contents.chosen]
    _clear(FIGURES)
    for name, figure in progress(figures.items(), "figures", len(figures)):
        save_figure(figure, [FIGURES / f"{name}.pdf", FIGURES / f"{name}.png"], unit, marks)
    for name, table in contents.tables.items():
        write_table(FIGURES / f"{name}.csv", table, marks)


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
    lines = [
        *(f"{MARKS[mark]}." for mark in results.cohort.marks),
        f"{results.minutes} minutes ahead, {people_count(len(results.cohort.people))}; "
        f"skill is against {results.reference}.",
        tabulator.ranking().plain(_PRINTED_COLUMNS, _PRINTED_MODELS),
        *([f"...and {more} more."] if more > 0 else []),
        f"Is the lead real? {certainty.headline}.",
        f"Report: {PAGE}  Figures: {FIGURES}/, {CLARKE}/  Scores: {paths.METRICS}/",
    ]
    return "\n".join(lines)


def _clear(folder: Path) -> None:
    """A figure left from an earlier run would pass for one of this run."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if path.suffix in (".png", ".pdf"):
            path.unlink()
