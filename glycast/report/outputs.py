"""The files under `reports/`, and the ranking that ends a run."""

from glycast import paths
from glycast.report.chart import MARKS
from glycast.report.contents import Contents
from glycast.report.drawing import save_figures
from glycast.report.error_grids import grid_figure
from glycast.report.residuals import residuals_of
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.report.verdict import people_count, verdict
from glycast.scoring.alarms import EARLY_MINUTES
from glycast.scoring.answers import Answers
from glycast.scoring.cache import Cache
from glycast.scoring.results import write_table
from glycast.settings import Unit

PAGE = paths.REPORTS / "index.html"
RANKING = paths.REPORTS / "ranking.md"
FIGURES = paths.REPORTS / "figures"
CLARKE = paths.REPORTS / "clarke"
_PRINTED_MODELS = 10
_PRINTED_COLUMNS = (0, 1, 2, 12, 13, 14, 15, 16, 17)  # model, RMSE, skill, lows, and the terms


def save_clarke_grids(results: Results, unit: Unit) -> None:
    cohort = results.cohort
    figures = {
        model: grid_figure("clarke", counts.pairs, results.scores[model], results.subject(model))
        for model, counts in residuals_of(Answers(cohort, results.regressors)).items()
    }
    save_figures(figures, cohort.root / CLARKE, unit, cohort.marks, ["png"], Cache(cohort.root))


def save_paper_figures(contents: Contents, unit: Unit) -> None:
    cohort, figures = contents.results.cohort, contents.chosen_figures()
    save_figures(figures, cohort.root / FIGURES, unit, cohort.marks, cache=Cache(cohort.root))
    for name, table in contents.tables.items():
        write_table(cohort.root / FIGURES / f"{name}.csv", table, cohort.marks)


def ranking_markdown(tabulator: Tabulator) -> str:
    results = tabulator.results
    parts = [
        f"## Glucose forecasts, {results.minutes} minutes ahead, {results.cohort.period} period",
        *(f"**{MARKS[mark]}.**" for mark in results.cohort.marks),
        "\n".join(
            f"- **{answer.question}** {answer.headline}. {answer.detail}"
            for answer in verdict(tabulator)
        ),
        tabulator.text_ranking().markdown(),
        f"{tabulator.key()} A dash is undefined: `metrics/summary.csv` says why. "
        f"Data fingerprint: `{results.cohort.fingerprint}`.",
    ]
    return "\n\n".join(parts) + "\n"


def closing_words(tabulator: Tabulator) -> str:
    results, cohort = tabulator.results, tabulator.results.cohort
    more = len(results.ranked) - _PRINTED_MODELS
    _, _, certainty, _ = verdict(tabulator)
    terms = {model: results.terms[model] for model in results.ranked}
    cut_short = ", ".join(model for model, own in terms.items() if own.budget_reached)
    root = cohort.root
    lines = [
        *(f"{MARKS[mark]}." for mark in cohort.marks),
        f"{results.minutes} minutes ahead, {people_count(len(cohort.people))}, {cohort.period} "
        f"period; skill is against {results.reference}, and early is {EARLY_MINUTES} minutes.",
        tabulator.text_ranking().plain(_PRINTED_COLUMNS, _PRINTED_MODELS),
        f"...and {more} more." if more > 0 else "",
        *(f"Caution, {model}: {own.cautions}." for model, own in terms.items() if own.cautions),
        f"Is the lead real? {certainty.headline}.",
        cut_short and f"Budgets reached, as {root / paths.METRICS}/notes.csv details: {cut_short}.",
        f"Report: {root / PAGE}  Figures: {root / FIGURES}/, {root / CLARKE}/  "
        f"Scores: {root / paths.METRICS}/",
    ]
    return "\n".join(filter(None, lines))
