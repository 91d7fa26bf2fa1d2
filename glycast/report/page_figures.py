"""Turn the figures into the JSON data from which the page's script draws them."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from glycast.report.chart import MG_PER_UNIT, Axis, Chart, Figure, Layer
from glycast.report.contents import ReportContents
from glycast.report.density import density_url
from glycast.settings import Unit

MOST_PROFILES = 1500  # keeps the page small; its tables still list everyone
_DEFAULTS = {field.name: field.default for field in fields(Layer)}
_STYLE_FIELDS = ("kind", "colour", "label", "model", "size", "opacity", "dashed", "texts", "hover")


def page_figures(contents: ReportContents, unit: Unit) -> dict[str, Any]:
    """Return the figures of all models together, those of each model, and those of each person.

    A person's day is stored without a forecast. The script adds the chosen model's from that
    model's `forecasts`, so that the readings are stored only once.
    """
    packer, results = _Packer(unit), contents.results
    models = []
    for model in results.ranked:
        forecasts = {
            person: contents.days[person].forecast_layers(selected.round())
            for person, selected in contents.day_forecasts.get(model, {}).items()
        }
        models.append(
            {
                "subject": results.subject(model),
                "figures": packer.figures(contents.by_model[model]),
                "forecasts": [
                    [person, packer.chart(Chart(Axis(), Axis(glucose=True), layers))["layers"]]
                    for person, layers in forecasts.items()
                ],
            }
        )
    people = []
    for number, profile in enumerate(contents.profiles):
        figures = {}
        if profile.person in contents.days:
            figures["day"] = _day_without_forecast(contents, profile.person)
        if figures or number < MOST_PROFILES:
            figures["profile"] = profile.figure()
        people.append(packer.figures(figures))
    shared = packer.figures(contents.shared)
    return {"shared": shared, "models": models, "people": people, "parts": packer.parts}


def _day_without_forecast(contents: ReportContents, person: str) -> Figure:
    """Return a person's day, with a glucose axis that has room for every model's forecast.

    The axis then stays the same when the reader chooses another model.
    """
    day = contents.days[person]
    figure = day.figure("", [], limits := contents.results.limits.values())
    forecasts = (by_person[person].ravel() for by_person in contents.day_forecasts.values())
    values = np.concatenate([list(limits), np.asarray(day.readings.y), *forecasts])
    glucose, *strips = figure.charts
    axis = replace(glucose.y, low=np.nanmin(values) - 10, high=np.nanmax(values) + 10)
    return replace(figure, charts=[replace(glucose, y=axis), *strips])


class _Packer:
    """Packs figures so that each distinct axis, style and series is stored only once.

    Those are kept in the list `parts`, and a packed figure refers to them by index.
    """

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.parts: list[object] = []
        self._indices: dict[object, int] = {}

    def figures(self, figures: Mapping[str, Figure]) -> dict[str, Any]:
        return {
            name: {
                "title": each.title,
                "note": each.note,
                "charts": [*map(self.chart, each.charts)],
            }
            for name, each in figures.items()
        }

    def chart(self, chart: Chart) -> dict[str, Any]:
        chart = chart.in_unit(self.unit)
        layers = [
            [self._style(layer), self._series(layer.x), self._series(layer.y)]
            for layer in chart.layers
        ]
        x, y = self._axis(chart.x), self._axis(chart.y)
        return {"x": x, "y": y, "height": chart.height, "layers": layers}

    def _axis(self, axis: Axis) -> int:
        ticks = axis.ticks and list(axis.ticks.items())
        packed = {"label": axis.label, "low": axis.low, "high": axis.high, "ticks": ticks}
        return self._store(repr(packed), packed)

    def _style(self, layer: Layer) -> int:
        style = {name: getattr(layer, name) for name in _STYLE_FIELDS}
        style = {name: value for name, value in style.items() if value != _DEFAULTS[name]}
        style["colour"] = layer.colour
        if layer.counts is not None:
            style["image"] = density_url(layer.counts)
        return self._store(repr(style), style)

    def _series(self, values: Any) -> int:
        key = values.shape, values.tobytes()
        return self._indices[key] if key in self._indices else self._store(key, _rounded(values))

    def _store(self, key: object, part: object) -> int:
        """Return the part's index in `parts`, adding it if its key is new."""
        if key not in self._indices:
            self._indices[key] = len(self.parts)
            self.parts.append(part)
        return self._indices[key]


def _rounded(values: np.ndarray) -> list[Any]:
    """Return nested lists with four significant digits, and None for NaN."""
    if values.ndim > 1:
        return [_rounded(row) for row in values]
    short = (float(f"{value:.4g}") for value in values.tolist())
    return [None if not math.isfinite(n) else int(n) if n.is_integer() else n for n in short]


def person_errors(contents: ReportContents, unit: Unit) -> list[dict[str, Any] | None]:
    """Return each model's errors for each person at the last step, or None for a classifier.

    The script builds the table from these. As HTML, 1,500 rows for each model would make the page
    large.
    """
    results, people = contents.results, [profile.person for profile in contents.profiles]
    decimals = 2 if unit == "mg/dL" else 3

    def errors(model: str) -> dict[str, Any]:
        rows = results.last_step(model).set_index("person").loc[people]
        sizes = {
            name: (rows[name].to_numpy() / MG_PER_UNIT[unit]).round(decimals).tolist()
            for name in ("rmse", "mae", "mean_error")
        }
        return {"rows": rows["rows"].tolist(), "decimals": decimals, **sizes}

    return [errors(model) if model in results.regressors else None for model in results.ranked]
