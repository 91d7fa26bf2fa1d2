"""Build `reports/index.html`, a single file that works offline."""

import json
from collections.abc import Mapping, Sequence

import jinja2

from glycast import __version__
from glycast.report.cells import people_count
from glycast.report.chart import MARKS
from glycast.report.contents import ReportContents
from glycast.report.data_notes import DataNotes, model_warnings, read_repairs
from glycast.report.page_figures import page_figures, person_errors
from glycast.report.tables import Tabulator
from glycast.report.verdict import verdict
from glycast.scoring.alarms import EARLY_MINUTES
from glycast.settings import Unit


def render_page(
    contents: ReportContents, unit: Unit, settings: Mapping[str, object], warnings: Sequence[str]
) -> str:
    """Return the page as HTML.

    `settings` are listed in its last section. `warnings` are those from reading the data.
    """
    results = contents.results
    tabulator = Tabulator(results, unit)
    marks = {mark: MARKS[mark] for mark in results.cohort.marks}
    script_data = page_figures(contents, unit) | {
        "errors": person_errors(contents, unit),
        "reference": results.reference,
        "marks": marks,
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("glycast.report", "page_parts"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"people": people_count, "setting": _setting}
    return environment.get_template("page.html").render(
        contents=contents,
        results=results,
        cohort=results.cohort,
        tabulator=tabulator,
        findings=verdict(tabulator),
        marks=marks.values(),
        data_notes=DataNotes(warnings, read_repairs(results.cohort.root)),
        model_warnings=list(model_warnings(contents)),
        early_minutes=EARLY_MINUTES,
        settings=settings,
        model_settings={model: _model_settings(contents, model) for model in results.ranked},
        libraries=_libraries(contents),
        version=__version__,
        script_data=script_data,
    )


def _setting(value: object) -> str:
    """Format a setting's value as it would be written in `params.yaml`."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _model_settings(contents: ReportContents, model: str) -> dict[str, object]:
    """Return the settings that the page lists for a model; none for forecasts from elsewhere.

    The protocol is the one in the ranking, since a model that learns nothing ignores its own.
    """
    if (card := contents.cards[model]).kind is None:
        return {}
    protocol = contents.results.terms[model].protocol_in_words
    return {"kind": card.kind, **card.settings, "protocol": protocol}


def _libraries(contents: ReportContents) -> list[str]:
    """Return the name and version of each library that any model used."""
    used = (pair for card in contents.cards.values() for pair in card.libraries.items())
    return sorted({f"{name} {version}" for name, version in used})
