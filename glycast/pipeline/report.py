"""The stages `clarke-plot` and `report`, which write everything under `reports/`."""

from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import write_text
from glycast.pipeline.data_warnings import read_warnings
from glycast.project.older import LAYOUT, layout_of
from glycast.report import outputs
from glycast.report.contents import ReportContents
from glycast.report.page import render_page
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.scoring.results import read_results
from glycast.settings import Settings
from glycast.timeline.store import Cohort

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_CHOICES = 50  # listed in an error message


def clarke_plot(settings: Settings, root: Path) -> None:
    """Draw each model's Clarke error grid into `reports/clarke/`."""
    outputs.save_clarke_grids(_load_results(root), settings.report.unit)


def report(settings: Settings, root: Path) -> str:
    """Write the report's page, the ranking, and the tables and figures for a paper.

    Returns the short ranking that is printed at the end of a run.
    """
    unit = settings.report.unit
    results = _load_results(root)
    chosen = results.choose(settings.report.model)
    # `data.path` is left out, since a file's name may hold the wearer's name.
    shown_settings = {
        "seed": settings.seed,
        "data.last_days": settings.data.last_days,
        "split.test_fraction": settings.split.test_fraction,
        "events.thresholds (mg/dL)": list(settings.events.thresholds.model_dump().values()),
        "events.settling_minutes": settings.events.settling_minutes,
        "events.tolerance": settings.events.tolerance,
        "compare.reference": settings.compare.reference,
        "compare.resamples": settings.compare.resamples,
    }
    tabulator = Tabulator(results, unit)
    contents = ReportContents.gather(results, chosen)
    write_text(
        root / outputs.PAGE, render_page(contents, unit, shown_settings, read_warnings(root))
    )
    write_text(root / outputs.RANKING, outputs.ranking_markdown(tabulator))
    # In an older project `reports/tables/` is not an output, and may hold the user's own tables.
    if (layout_of(root) or LAYOUT) >= LAYOUT:
        outputs.save_paper_tables(contents, unit)
    outputs.save_paper_figures(contents, unit)
    return outputs.closing_words(tabulator)


def figure(
    settings: Settings, root: Path, name: str, model: str | None = None, person: str | None = None
) -> "matplotlib.figure.Figure":
    """Draw the report's figure `name`, such as "clarke".

    `person` chooses whose data the figures "day" and "profile" show. Without a `model` or a
    `person`, the one that the report shows is drawn.
    """
    from glycast.report.plotting import plot

    results = _load_results(root)
    _check_known("model", model, results.ranked)
    _check_known("person", person, results.cohort.people)
    contents = ReportContents.gather(
        results, model or results.choose(settings.report.model), person
    )
    profile = next(each for each in contents.profiles if each.person == contents.person)
    figures = contents.chosen_figures() | {"profile": profile.figure()}
    _check_known(f"figure for {contents.chosen} called", name, sorted(figures))
    return plot(figures[name], settings.report.unit, results.cohort.marks)


def _check_known(what: str, name: str | None, known: Collection[str]) -> None:
    """Raise an error that lists the choices if `name` is given and is not among them."""
    if name is not None and name not in known:
        choices = ", ".join(islice(known, _MOST_CHOICES)) + "..." * (len(known) > _MOST_CHOICES)
        raise GlycastError(f"there is no {what} {name!r}: choose from {choices}")


def _load_results(root: Path) -> Results:
    return Results(Cohort.load(root), read_results(root / paths.METRICS))
