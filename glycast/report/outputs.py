"""Write the files under `reports/`, and word the ranking that is printed at the end of a run."""

from glycast import paths
from glycast.report.cells import markdown_text, people_count
from glycast.report.chart import MARKS
from glycast.report.contents import ReportContents
from glycast.report.drawing import save_figures
from glycast.report.error_grids import grid_figure
from glycast.report.paper.people import people_table
from glycast.report.paper.scores import groups_table, results_table
from glycast.report.residuals import residuals_of
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.report.verdict import NOT_CONFIRMED, verdict
from glycast.scoring.alarms import EARLY_MINUTES
from glycast.scoring.answers import Answers
from glycast.scoring.cache import Cache
from glycast.scoring.results import write_table
from glycast.settings import Unit
from glycast.timeline.attributes import read_attributes

PAGE = paths.REPORTS / "index.html"
RANKING = paths.REPORTS / "ranking.md"
FIGURES = paths.REPORTS / "figures"
TABLES = paths.REPORTS / "tables"
CLARKE = paths.REPORTS / "clarke"
_PRINTED_MODELS = 10


def save_clarke_grids(results: Results, unit: Unit) -> None:
    """Write the Clarke error grid of every model that forecasts a glucose value."""
    cohort = results.cohort
    figures = {
        model: grid_figure("clarke", counts.pairs, results.scores[model], results.subject(model))
        for model, counts in residuals_of(Answers(cohort, results.regressors)).items()
    }
    save_figures(figures, cohort.root / CLARKE, unit, cohort.marks, ["png"], Cache(cohort.root))


def save_paper_figures(contents: ReportContents, unit: Unit) -> None:
    """Write the chosen model's figures and the shared ones, with their CSV files."""
    cohort, figures = contents.results.cohort, contents.chosen_figures()
    save_figures(figures, cohort.root / FIGURES, unit, cohort.marks, cache=Cache(cohort.root))
    for name, table in contents.tables.items():
        write_table(cohort.root / FIGURES / f"{name}.csv", table, cohort.marks)


def save_paper_tables(contents: ReportContents, unit: Unit) -> None:
    """Write the tables of people, results and groups, each as CSV, Markdown and LaTeX."""
    cohort, tabulator = contents.results.cohort, Tabulator(contents.results, unit)
    attributes = read_attributes(cohort.root)
    tables = {
        "people": people_table(contents.profiles, attributes, unit, cohort.validation),
        "results": results_table(tabulator),
        "groups": groups_table(tabulator),
    }
    for name, table in tables.items():
        table.save(cohort.root / TABLES, name, cohort.marks)


def ranking_markdown(tabulator: Tabulator) -> str:
    """Return the text of `ranking.md`: the four findings and the ranking."""
    results = tabulator.results
    parts = [
        f"## Glucose forecasts, {results.minutes} minutes ahead, {results.cohort.period} period",
        *(f"**{MARKS[mark]}.**" for mark in results.cohort.marks),
        results.sampling,
        "\n".join(
            f"- **{finding.question}** {markdown_text(f'{finding.headline}. {finding.detail}')}"
            for finding in verdict(tabulator)
        ),
        tabulator.text_ranking().escaped().markdown(),
        f"{tabulator.ranking_key()} A dash marks an undefined score, and "
        f"`metrics/summary.csv` says why. Data fingerprint: `{results.cohort.fingerprint}`.",
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def closing_words(tabulator: Tabulator) -> str:
    """Return the short ranking that is printed at the end of a run, and where its files are."""
    results, cohort = tabulator.results, tabulator.results.cohort
    more = len(results.ranked) - _PRINTED_MODELS
    _, against_runner_up, against_reference, _ = verdict(tabulator)
    terms = {model: results.terms[model] for model in results.ranked}
    cut_short = ", ".join(model for model, own in terms.items() if own.budget_reached)
    root = cohort.root
    # The report stage of a project from an earlier release writes no tables.
    tables = f"Tables: {root / TABLES}/  " if (root / TABLES / "groups.tex").exists() else ""
    lines = [
        *(f"{MARKS[mark]}." for mark in cohort.marks),
        f"{results.minutes} minutes ahead, {people_count(len(cohort.people))}, {cohort.period} "
        f"period. Skill is against {results.reference}. Caught early means at least "
        f"{EARLY_MINUTES} minutes ahead.",
        results.sampling,
        tabulator.short_ranking(_PRINTED_MODELS),
        f"...and {more} more." if more > 0 else "",
        *(f"Caution, {model}: {own.cautions}." for model, own in terms.items() if own.cautions),
        str(against_runner_up),
        f"Against the reference, {results.reference}: {against_reference.headline}."
        + (f" {NOT_CONFIRMED}" if NOT_CONFIRMED in against_reference.detail else ""),
        cut_short and f"Budgets reached, as {root / paths.METRICS}/notes.csv details: {cut_short}.",
        f"Report: {root / PAGE}  Figures: {root / FIGURES}/, {root / CLARKE}/  "
        f"{tables}Scores: {root / paths.METRICS}/",
    ]
    return "\n".join(filter(None, lines))
