"""`reports/index.html`: one file, which asks nothing of the network."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any

import jinja2
import numpy as np

from glycast import __version__
from glycast.report.chart import MARKS, Axis, Figure, Layer
from glycast.report.contents import Contents
from glycast.report.density import density_url
from glycast.report.tables import Tabulator
from glycast.report.verdict import people_count, verdict
from glycast.settings import Unit

MOST_PROFILES = 1500  # keeps the page under 10 MB; the table still lists everyone
_DEFAULTS = {field.name: field.default for field in fields(Layer)}


def render_page(
    contents: Contents, unit: Unit, settings: Mapping[str, object], warnings: Sequence[str]
) -> str:
    results = contents.results
    tabulator = Tabulator(results, unit)

    def packed(figures: Mapping[str, Figure]) -> dict[str, Any]:
        return {name: _figure(figure, unit) for name, figure in figures.items()}

    profiles = contents.profiles[:MOST_PROFILES]
    figures = {
        "shared": packed(contents.shared),
        "models": [packed(contents.by_model[model]) for model in results.ranked],
        "people": [packed({"profile": profile.figure()}) for profile in profiles],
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
        answers=verdict(tabulator),
        marks=[MARKS[mark] for mark in results.cohort.marks],
        profiles=profiles,
        notes=results.tables["notes"].to_dict("records"),
        warnings=warnings,
        settings=settings,
        libraries=_libraries(contents.cards),
        version=__version__,
        figures=figures,
    )


def _setting(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _libraries(cards: Mapping[str, Mapping[str, Any]]) -> list[str]:
    used = (pair for card in cards.values() for pair in card.get("libraries", {}).items())
    return sorted({f"{name} {version}" for name, version in used})


def _figure(figure: Figure, unit: Unit) -> dict[str, Any]:
    charts = [
        {
            "x": _axis(chart.x),
            "y": _axis(chart.y),
            "height": chart.height,
            "layers": [_layer(layer) for layer in chart.layers],
        }
        for chart in (chart.in_unit(unit) for chart in figure.charts)
    ]
    return {"title": figure.title, "note": figure.note, "charts": charts}


def _axis(axis: Axis) -> dict[str, Any]:
    ticks = axis.ticks and list(axis.ticks.items())
    return {"label": axis.label, "low": axis.low, "high": axis.high, "ticks": ticks}


def _layer(layer: Layer) -> dict[str, Any]:
    packed = {"x": _numbers(layer.x), "y": _numbers(layer.y), "colour": layer.colour}
    for name in ("kind", "label", "model", "size", "opacity", "dashed", "texts"):
        if getattr(layer, name) != _DEFAULTS[name]:
            packed[name] = getattr(layer, name)
    if layer.counts is not None:
        packed["image"] = density_url(layer.counts)
    return packed


def _numbers(values: Any) -> Any:
    """Nested lists with four significant digits, and null for NaN."""
    if values.ndim > 1:
        return [_numbers(row) for row in values]
    return _rounded(values.tobytes())


@lru_cache(maxsize=256)  # every model's figures repeat the baselines' curves
def _rounded(floats: bytes) -> list[float | None]:
    rounded = (float(f"{value:.4g}") for value in np.frombuffer(floats).tolist())
    return [None if not math.isfinite(n) else int(n) if n.is_integer() else n for n in rounded]
