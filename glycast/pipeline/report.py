"""Draw the Clarke error grids; write the page, the ranking and the paper's figures."""

from pathlib import Path
from typing import TYPE_CHECKING

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import read_json, write_text
from glycast.report import outputs
from glycast.report.contents import Contents
from glycast.report.page import render_page
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.scoring.results import read_results
from glycast.settings import Settings
from glycast.timeline.store import Cohort

if TYPE_CHECKING:
    import matplotlib.figure


def clarke_plot(settings: Settings, root: Path) -> None:
    outputs.save_clarke_grids(_results(root), settings.report.unit)


def report(settings: Settings, root: Path) -> str:
    """Returns the short ranking that ends a run."""
    unit = settings.report.unit
    results = _results(root)
    chosen = results.choose(settings.report.model)
    # Not `data.path`: a file's name may hold the wearer's.
    shown = {
        "seed": settings.seed,
        "data.last_days": settings.data.last_days,
        "split.test_fraction": settings.split.test_fraction,
        "events.thresholds (mg/dL)": list(settings.events.thresholds.model_dump().values()),
        "events.settling_minutes": settings.events.settling_minutes,
        "events.tolerance": settings.events.tolerance,
        "compare.reference": settings.compare.reference,
        "compare.resamples": settings.compare.resamples,
    }
    warnings = read_json(root / paths.METRICS / "data.json")["warnings"]
    tabulator = Tabulator(results, unit)
    contents = Contents.gather(results, chosen)
    write_text(root / outputs.PAGE, render_page(contents, unit, shown, warnings))
    write_text(root / outputs.RANKING, outputs.ranking_markdown(tabulator))
    outputs.save_paper_figures(contents, unit)
    return outputs.closing_words(tabulator)


def figure(
    settings: Settings, root: Path, name: str, model: str | None = None
) -> "matplotlib.figure.Figure":
    """Draw the report's figure `name`, such as "clarke", for `model` or the report's own choice."""
    from glycast.report.plotting import plot

    results = _results(root)
    if model is not None and model not in results.ranked:
        raise GlycastError(f"there is no model {model!r}: choose from {', '.join(results.ranked)}")
    chosen = model or results.choose(settings.report.model)
    figures = Contents.gather(results, chosen).chosen_figures()
    if name not in figures:
        raise GlycastError(
            f"there is no figure {name!r} for {chosen}: choose from {', '.join(sorted(figures))}"
        )
    return plot(figures[name], settings.report.unit, results.cohort.marks)


def _results(root: Path) -> Results:
    return Results(Cohort.load(root), read_results(root / paths.METRICS))
