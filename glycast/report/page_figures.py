"""The figures as the data that the page's script draws."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from glycast.report.chart import MG_PER_UNIT, Axis, Chart, Figure, Layer
from glycast.report.contents import Contents
from glycast.report.density import density_url
from glycast.settings import Unit

MOST_PROFILES = 1500  # keeps the page small; its tables still list everyone
_DEFAULTS = {field.name: field.default for field in fields(Layer)}
_LOOKS = ("kind", "colour", "label", "model", "size", "opacity", "dashed", "texts", "hover")


def page_figures(contents: Contents, unit: Unit) -> dict[str, Any]:
    """Return the figures of all models together, those of each model, and those of each person.

    A person's day holds no forecast. The script adds the chosen model's, from `forecasts`.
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


def _day_without_forecast(contents: Contents, person: str) -> Figure:
    """The glucose axis has room for every model's forecast, so it stays still between models."""
    day = contents.days[person]
    figure = day.figure("", [], limits := contents.results.limits.values())
    forecasts = (by_person[person].ravel() for by_person in contents.day_forecasts.values())
    values = np.concatenate([list(limits), np.asarray(day.readings.y), *forecasts])
    glucose, *strips = figure.charts
    axis = replace(glucose.y, low=np.nanmin(values) - 10, high=np.nanmax(values) + 10)
    return replace(figure, charts=[replace(glucose, y=axis), *strips])


class _Packer:
    """Keeps each axis, look and series once, in `parts`. A figure gives their places there."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.parts: list[object] = []
        self._places: dict[object, int] = {}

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
            [self._look(layer), self._series(layer.x), self._series(layer.y)]
            for layer in chart.layers
        ]
        x, y = self._axis(chart.x), self._axis(chart.y)
        return {"x": x, "y": y, "height": chart.height, "layers": layers}

    def _axis(self, axis: Axis) -> int:
        ticks = axis.ticks and list(axis.ticks.items())
        packed = {"label": axis.label, "low": axis.low, "high": axis.high, "ticks": ticks}
        return self._place(repr(packed), packed)

    def _look(self, layer: Layer) -> int:
        look = {name: getattr(layer, name) for name in _LOOKS}
        look = {name: value for name, value in look.items() if value != _DEFAULTS[name]}
        look["colour"] = layer.colour
        if layer.counts is not None:
            look["image"] = density_url(layer.counts)
        return self._place(repr(look), look)

    def _series(self, values: Any) -> int:
        key = values.shape, values.tobytes()
        return self._places[key] if key in self._places else self._place(key, _rounded(values))

    def _place(self, key: object, part: object) -> int:
        if key not in self._places:
            self._places[key] = len(self.parts)
            self.parts.append(part)
        return self._places[key]


def _rounded(values: np.ndarray) -> list[Any]:
    """Return nested lists with four significant digits, and None for NaN."""
    if values.ndim > 1:
        return [_rounded(row) for row in values]
    short = (float(f"{value:.4g}") for value in values.tolist())
    return [None if not math.isfinite(n) else int(n) if n.is_integer() else n for n in short]


def person_errors(contents: Contents, unit: Unit) -> list[dict[str, Any] | None]:
    """Return each model's errors at the last step, in the order of the people; None if it has none.

    The script makes the table, since 1,500 rows for each model would make the page large.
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
