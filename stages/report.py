"""Write the page, the ranking and the paper's figures, and end the run with a short ranking."""

from glycast import paths
from glycast.errors import plain_errors
from glycast.files import read_json, write_text
from glycast.report import outputs
from glycast.report.contents import Contents
from glycast.report.page import render_page
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.scoring.results import read_results
from glycast.settings import load_settings
from glycast.timeline.store import Cohort


def main() -> None:
    settings = load_settings()
    unit = settings.report.unit
    results = Results(Cohort.load(), read_results())
    contents = Contents.gather(results, results.choose(settings.report.model))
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
    warnings = read_json(paths.METRICS / "data.json")["warnings"]
    tabulator = Tabulator(results, unit)
    write_text(outputs.PAGE, render_page(contents, unit, shown, warnings))
    write_text(outputs.RANKING, outputs.ranking_markdown(tabulator))
    outputs.save_paper_figures(contents, unit)
    print(outputs.closing_words(tabulator))


if __name__ == "__main__":
    with plain_errors():
        main()
