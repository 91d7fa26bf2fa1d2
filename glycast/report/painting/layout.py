"""Where each part of a figure goes. Lengths are in points."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from glycast.report.chart import INK, MARKS, VERMILION, Axis, Chart, Figure, Layer, segments
from glycast.report.density import density_pixels
from glycast.report.painting.canvas import (
    Canvas,
    Picture,
    Shape,
    discs,
    lines,
    rectangles,
    text_width,
)
from glycast.timeline.series import Floats

_WIDTH, _SQUARE, _PIXEL = 403, 302, 0.72  # a plot's width, or its side, and a pixel of its height
_LINE, _BOLD_LETTER, _LETTER = 12.25, 6.3, 4.75
_MARGIN, _LEFT, _TICK, _KEY, _GAP = 11, 54, 3.5, 17, 6
_GRID = "#eceff2"


def lay_out(figure: Figure, marks: Mapping[str, bool]) -> Canvas:
    """The charts must be `in_unit` already."""
    names = [name for chart in figure.charts for name in (chart.y.ticks or {}).values()]
    left = max([_LEFT, *(3 * _GAP + text_width(name) for name in names)])
    width = _WIDTH if figure.charts[0].height else _SQUARE
    total = left + width + 3 * _GAP
    heading = [(line, INK, True) for line in textwrap.wrap(figure.title, int(total / _BOLD_LETTER))]
    heading += [(MARKS[mark], VERMILION, True) for mark in marks]
    for paragraph in figure.note.splitlines():
        heading += [(line, INK, False) for line in textwrap.wrap(paragraph, int(total / _LETTER))]

    depth, places = 14 + _LINE * len(heading), []
    for chart in figure.charts:
        legend = _legend_rows(chart.layers, width)
        height = chart.height * _PIXEL if chart.height else width
        depth += _LINE * len(legend) + height
        places.append((depth, height, legend))
        depth += 40 if chart.x.label else 25

    canvas = Canvas(total, depth)
    for index, (line, colour, bold) in enumerate(heading):
        canvas.write(line, _MARGIN, depth - _MARGIN - _LINE * index, colour=colour, bold=bold)
    for chart, (bottom, height, legend) in zip(figure.charts, places, strict=True):
        box = Bbox.from_bounds(left, depth - bottom, width, height)
        _draw_chart(canvas, chart, box)
        for index, row in enumerate(reversed(legend)):
            _draw_legend(canvas, row, left, box.y1 + _LINE * (index + 0.7))
    return canvas


def _draw_chart(canvas: Canvas, chart: Chart, box: Bbox) -> None:
    across, up = box.intervalx, box.intervaly
    (x, x_names), (y, y_names) = _ticks(chart.x, across, 26), _ticks(chart.y, up, 17)

    def rules(x_ends: Sequence[float], y_ends: Sequence[float]) -> Path:
        """A level line between `x_ends` at each y tick, and an upright one at each x tick."""
        level, upright = np.ones((len(y), 1)) * x_ends, np.ones((len(x), 1)) * y_ends
        return lines(
            np.r_[segments(*level.T), segments(x, x)], np.r_[segments(y, y), segments(*upright.T)]
        )

    if chart.height:
        canvas.items.append(Shape(rules(list(across), list(up)), _GRID, 0.8))
    for layer in chart.layers:
        at = _placed(layer.x, chart.x, across), _placed(layer.y, chart.y, up)
        _draw_layer(canvas, layer, *at, box)
    canvas.items += [
        Shape(lines([box.x0, box.x0, box.x1], [box.y1, box.y0, box.y0]), INK, 0.8),
        Shape(rules((box.x0 - _TICK, box.x0), (box.y0 - _TICK, box.y0)), INK, 0.8),
    ]
    for place, name in zip(x, x_names, strict=True):
        canvas.write(name, place, box.y0 - _MARGIN, align=0.5)
    for place, name in zip(y, y_names, strict=True):
        canvas.write(name, box.x0 - 2 * _TICK, place, align=1)
    canvas.write(chart.x.label, across.mean(), box.y0 - 24, align=0.5)
    canvas.write(chart.y.label, box.x0 - 41, up.mean(), align=0.5, upright=True)


def _ticks(axis: Axis, ends: Floats, room: float) -> tuple[Floats, list[str]]:
    """Their places and names; each needs `room`."""
    least, most = sorted(np.array([axis.low, axis.high], float))
    ticks = axis.ticks
    if not ticks:
        locator = MaxNLocator(int(np.clip(np.ptp(ends) // room, 2, 9)), steps=[1, 2, 5, 10])
        values = locator.tick_values(least, most)
        decimals = max(0, -int(np.floor(np.log10(values[1] - values[0]) + 1e-6)))
        names = (f"{value:z.{decimals}f}".replace("-", "\N{MINUS SIGN}") for value in values)
        ticks = dict(zip(values, names, strict=True))
    slack = 1e-9 * (most - least)
    shown = {at: name for at, name in ticks.items() if least - slack <= at <= most + slack}
    return _placed(list(shown), axis, ends), list(shown.values())


def _placed(values: object, axis: Axis, ends: Floats) -> Floats:
    low, high = np.array([axis.low, axis.high], float)
    return ends[0] + (np.asarray(values, float) - low) / (high - low) * (ends[1] - ends[0])


def _draw_layer(canvas: Canvas, layer: Layer, x: Floats, y: Floats, clip: Bbox | None) -> None:
    def add(path: Path, stroke: float = 0) -> None:
        canvas.items.append(Shape(path, layer.colour, stroke, layer.opacity, layer.dashed, clip))

    match layer.kind:
        case "line":
            add(lines(x, y), 1.5 * layer.size)
        case "dots":
            add(discs(x, y, 2.5 * layer.size))
        case "bars":
            add(rectangles(x, y))
        case "band":
            known = np.flatnonzero(np.isfinite(x + y[0] + y[1]))
            for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
                add(lines(np.r_[x[run], x[run[::-1]]], np.r_[y[0, run], y[1, run[::-1]]]))
        case "text":
            for at_x, at_y, text in zip(x, y, layer.texts, strict=True):
                reach = np.array([-1, 1])
                halo = rectangles(at_x + reach * (0.65 * text_width(text) + 1), at_y + 6 * reach)
                canvas.items.append(Shape(halo, "white", opacity=0.7))
                canvas.write(text, at_x, at_y, 0.5, layer.colour, size=11)
        case "density":
            assert layer.counts is not None
            assert clip is not None
            box = Bbox(np.column_stack([x, y]))
            canvas.items.append(Picture(density_pixels(layer.counts), box, clip))


def _legend_rows(layers: Sequence[Layer], width: float) -> list[list[Layer]]:
    rows: list[list[Layer]] = []
    for layer in (layer for layer in layers if layer.label):
        if not rows or sum(map(_entry_width, [*rows[-1], layer])) > width + 3 * _GAP:
            rows.append([])
        rows[-1].append(layer)
    return rows


def _entry_width(layer: Layer) -> float:
    return _KEY + 3 * _GAP + text_width(layer.label)


def _draw_legend(canvas: Canvas, row: Sequence[Layer], x: float, y: float) -> None:
    for layer in row:
        ends, edges = np.array([x, x + _KEY]), np.array([y - 3, y + 3])
        samples = {
            "line": (ends, np.full(2, y)),
            "dots": (ends.mean(keepdims=True), np.full(1, y)),
            "bars": (ends, edges),
            "band": (ends, edges[:, None].repeat(2, axis=1)),
        }
        if layer.kind in samples:
            _draw_layer(canvas, layer, *samples[layer.kind], None)
        canvas.write(layer.label, x + _KEY + _GAP, y)
        x += _entry_width(layer)
