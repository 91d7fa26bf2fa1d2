"""Figures as files fit for a paper."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure as Canvas
from matplotlib.patheffects import Normal
from matplotlib.text import Text

from glycast.files import write_bytes
from glycast.report.chart import INK, MARKS, VERMILION, Chart, Figure, Layer
from glycast.settings import Unit
from glycast.workers import run_jobs

_DENSITY_COLOURS = LinearSegmentedColormap.from_list(
    "density", ["#a9d3ee", "#56b4e9", "#0072b2", "#062c52"], N=32
).with_extremes(bad="#ffffff00")
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "text.parse_math": False,  # an id may hold a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # or matplotlib measures every tick to place a title
    "grid.color": "#eceff2",
    "legend.frameon": False,
}
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"dpi": 150, "pil_kwargs": {"compress_level": 3}},
    "pdf": {"dpi": 200, "metadata": {"CreationDate": None}},
}
_FILES_WORTH_A_POOL = 20
# Laid out by hand, in inches: matplotlib's layout engines double the time to draw.
_WIDTH, _SQUARE, _LINE, _CHARACTER, _PIXEL = 5.6, 4.2, 0.17, 0.072, 0.01


def save_figures(
    figures: Mapping[str, Figure],
    folder: Path,
    unit: Unit,
    marks: Mapping[str, bool],
    formats: Sequence[str] = ("png", "pdf"),
) -> None:
    """Write `<name>.<format>` for each figure, in place of those of an earlier run."""
    folder.mkdir(parents=True, exist_ok=True)
    for stale in [path for suffix in formats for path in folder.glob(f"*.{suffix}")]:
        stale.unlink()
    draw = partial(render, unit=unit, marks=marks, formats=formats)
    few = len(figures) * len(formats) < _FILES_WORTH_A_POOL
    drawn = run_jobs(draw, figures.values(), total=len(figures), label="figures", quick=few)
    for name, files in zip(figures, drawn, strict=True):
        for suffix, content in zip(formats, files, strict=True):
            write_bytes(folder / f"{name}.{suffix}", content)


def density_pixels(counts: np.ndarray) -> np.ndarray:
    """RGBA rows from the bottom up: clear where empty, then darker on a log scale."""
    return _DENSITY_COLOURS(LogNorm(1, max(counts.max(), 10))(counts.T), bytes=True)


def render(
    figure: Figure, unit: Unit, marks: Mapping[str, bool], formats: Sequence[str]
) -> list[bytes]:
    files = []
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # A letter of an id that the font lacks shows as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        canvas = _lay_out(figure, [chart.in_unit(unit) for chart in figure.charts], marks)
        for suffix in formats:
            if suffix == "pdf":
                # Letters as outlines: journals refuse Type 3 fonts, and embedding others is slow.
                for text in canvas.findobj(Text):
                    text.set_path_effects([Normal()])
            file = io.BytesIO()
            canvas.savefig(file, format=suffix, **_SAVING[suffix])
            files.append(file.getvalue())
    return files


def _lay_out(figure: Figure, charts: Sequence[Chart], marks: Mapping[str, bool]) -> Canvas:
    names = [name for chart in charts for name in (chart.y.ticks or {}).values()]
    left = max([0.75, *(0.25 + _CHARACTER * len(name) for name in names)])
    width = _WIDTH if charts[0].height else _SQUARE
    canvas = Canvas()
    total_width = left + width + 0.25
    lines = [(line, INK, "bold") for line in textwrap.wrap(figure.title, int(total_width / 0.088))]
    lines += [(MARKS[mark], VERMILION, "bold") for mark in marks]
    for paragraph in figure.note.splitlines():
        lines += [
            (line, INK, "normal") for line in textwrap.wrap(paragraph, int(total_width / 0.066))
        ]

    depth, boxes = 0.2 + _LINE * len(lines), []
    for chart in charts:
        labels = [layer.label for layer in chart.layers if layer.label]
        across = max(1, int(width / (0.5 + _CHARACTER * max(map(len, labels), default=0))))
        height = chart.height * _PIXEL if chart.height else width
        depth += 1.15 * _LINE * -(-len(labels) // across) + height
        boxes.append((depth, height, across if labels else 0))
        depth += 0.55 if chart.x.label else 0.35
    canvas.set_size_inches(total_width, depth)

    for index, (line, colour, weight) in enumerate(lines):
        place = 0.15 / total_width, 1 - (0.08 + _LINE * index) / depth
        canvas.text(*place, line, color=colour, weight=weight, va="top")
    for chart, (bottom, height, across) in zip(charts, boxes, strict=True):
        box = left / total_width, 1 - bottom / depth, width / total_width, height / depth
        axes = canvas.add_axes(box)
        axes.xaxis.set_label_coords(0.5, -0.27 / height)
        axes.yaxis.set_label_coords(-0.5 / width, 0.5)
        _draw_chart(axes, chart)
        if across:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=across, borderaxespad=0)
    return canvas


def _draw_chart(axes: Axes, chart: Chart) -> None:
    for order, layer in enumerate(chart.layers, start=2):
        _draw_layer(axes, layer, order)
    for axis, drawn in ((chart.x, axes.xaxis), (chart.y, axes.yaxis)):
        drawn.set_label_text(axis.label)
        if axis.ticks:
            drawn.set_ticks(list(axis.ticks), list(axis.ticks.values()))
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    axes.grid(chart.height is not None)


def _draw_layer(axes: Axes, layer: Layer, order: int) -> None:
    x, y = np.asarray(layer.x), np.asarray(layer.y)
    look: dict[str, Any] = {
        "color": layer.colour,
        "alpha": layer.opacity,
        "label": layer.label,
        "zorder": order,
    }
    match layer.kind:
        case "line":
            axes.plot(x, y, "--" if layer.dashed else "-", linewidth=1.5 * layer.size, **look)
        case "dots":
            axes.plot(x, y, "o", markersize=5 * layer.size, markeredgewidth=0, **look)
        case "band":
            axes.fill_between(x, y[0], y[1], linewidth=0, **look)
        case "bars":
            corners = np.stack([x[[0, 1, 1, 0]].T, y[[0, 0, 1, 1]].T], axis=-1)
            axes.add_collection(PolyCollection(list(corners), linewidth=0, **look))
        case "text":
            halo = {"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.7, "linewidth": 0}
            for at_x, at_y, text in zip(x, y, layer.texts, strict=True):
                axes.text(at_x, at_y, text, size=11, ha="center", va="center", bbox=halo, **look)
        case "density":
            assert layer.counts is not None
            axes.pcolorfast(tuple(x), tuple(y), density_pixels(layer.counts), zorder=order)
