"""Draw a figure with matplotlib. Lengths are in points.

Margins are worked out from the text, since matplotlib's layout engines draw each figure twice.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.axis
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import TextToPath
from matplotlib.ticker import MaxNLocator

from glycast.report.chart import INK, MARKS, VERMILION, Axis, Chart, Figure, Layer
from glycast.report.density import density_pixels
from glycast.settings import Unit

_POINTS_PER_INCH = 72
_POINTS_PER_PIXEL = 0.72  # a chart's height is given in pixels, for the page
_PLOT_WIDTH, _SQUARE_SIDE = 403, 302
_FONT_SIZE, _TITLE_SIZE, _LINE_HEIGHT = 8.5, 10.5, 12.5
_LETTER_WIDTH = 0.56  # of the font's size, on average
_MARGIN, _LEAST_LEFT_MARGIN, _RIGHT_MARGIN = 9, 56, 18
_LEGEND_KEY_WIDTH = 38  # the sample of a line, and the space around it

_STYLE = {
    "font.size": _FONT_SIZE,
    "text.parse_math": False,  # an id may hold dollar signs
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": INK,
    "xtick.color": INK,
    "ytick.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),  # longer numbers would run into the axis label
    "axes.titley": 1,
    "grid.color": "#eceff2",
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.4,
    "legend.columnspacing": 1.5,
    # Text stays text, which a reader can search and an editor can change.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "glycast",  # without it, the ids in an SVG file would be random
}
# The files hold no date, so that the same figure gives the same bytes.
_FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"dpi": 150, "pil_kwargs": {"compress_level": 2}},
    "pdf": {"dpi": 200, "metadata": {"CreationDate": None}},
    "svg": {"dpi": 200, "metadata": {"Date": None}},
}


def plot(figure: Figure, unit: Unit, marks: Mapping[str, bool]) -> matplotlib.figure.Figure:
    """Draw the figure's heading, and under it one set of axes for each chart."""
    with _own_style():
        charts = [chart.in_unit(unit) for chart in figure.charts]
        row_names = [name for chart in charts for name in (chart.y.ticks or {}).values()]
        left = max(_LEAST_LEFT_MARGIN, 2 * _MARGIN + _widest(row_names))
        plot_width = _PLOT_WIDTH if charts[0].height else _SQUARE_SIDE
        width = left + plot_width + _RIGHT_MARGIN
        heading = _heading(figure, marks, width - _MARGIN)

        # `places` holds each plot's distance from the figure's top to its bottom, and its height.
        height, places = 2 * _MARGIN + _LINE_HEIGHT * len(heading), []
        for chart in charts:
            plot_height = chart.height * _POINTS_PER_PIXEL if chart.height else plot_width
            height += _LINE_HEIGHT * _legend_shape(chart, plot_width)[0] + plot_height
            places.append((height, plot_height))
            height += 40 if chart.x.label else 25

        drawn = matplotlib.figure.Figure((width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
        for number, (line, colour, size) in enumerate(heading, 1):
            baseline = 1 - (_MARGIN / 2 + _LINE_HEIGHT * number) / height
            drawn.text(_MARGIN / width, baseline, line, color=colour, fontsize=size)
        for chart, (end, plot_height) in zip(charts, places, strict=True):
            box = left / width, 1 - end / height, plot_width / width, plot_height / height
            _draw_chart(drawn.add_axes(box), chart, plot_width, plot_height)
        # Turn ligatures off. The "fi" of "linear_fit" would be a single character in an editor, and
        # would add a second font to a PDF.
        for text in drawn.findobj(Text):
            text.set_fontfeatures(["-liga"])
        return drawn


def file_content(drawn: matplotlib.figure.Figure, suffix: str) -> bytes:
    """Return the figure as a png, pdf or svg file."""
    file = io.BytesIO()
    with _own_style():
        drawn.savefig(file, format=suffix, **_FILE_OPTIONS[suffix])
    return file.getvalue()


@contextmanager
def _own_style() -> Iterator[None]:
    """Use this module's style, whatever the caller's is, and then restore the caller's."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # An id may hold a letter that the font lacks. It shows as a box, which needs no warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _heading(
    figure: Figure, marks: Mapping[str, bool], width: float
) -> list[tuple[str, str, float]]:
    """Return each line of the title, the marks and the note, with its colour and size."""
    paragraphs = [
        (figure.title, INK, _TITLE_SIZE),
        *((MARKS[mark], VERMILION, _FONT_SIZE) for mark in marks),
        *((paragraph, INK, _FONT_SIZE) for paragraph in figure.note.splitlines()),
    ]
    return [
        (line, colour, size)
        for text, colour, size in paragraphs
        for line in textwrap.wrap(text, int(width / (_LETTER_WIDTH * size)))
    ]


def _widest(texts: Sequence[str]) -> float:
    """Return the width of the widest text."""
    measure, font = TextToPath().get_text_width_height_descent, FontProperties(size=_FONT_SIZE)
    return max((measure(text, font, ismath=False)[0] for text in texts), default=0)


def _legend_shape(chart: Chart, width: float) -> tuple[int, int]:
    """Return the number of rows and of columns with which the legend fits above the plot."""
    labels = [layer.label for layer in chart.layers if layer.label]
    columns = max(1, int((width + _RIGHT_MARGIN) // (_LEGEND_KEY_WIDTH + _widest(labels))))
    return math.ceil(len(labels) / columns), columns


def _draw_chart(axes: Axes, chart: Chart, width: float, height: float) -> None:
    artists = [_draw_layer(axes, layer, order) for order, layer in enumerate(chart.layers)]
    axes.set(xlabel=chart.x.label, ylabel=chart.y.label)
    _set_ticks(axes.xaxis, chart.x, most=width // 33)
    _set_ticks(axes.yaxis, chart.y, most=height // 20)
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    # Put the labels at a fixed distance, so that those of stacked charts line up.
    axes.xaxis.set_label_coords(0.5, -20 / height)
    axes.yaxis.set_label_coords(-38 / width, 0.5)
    axes.grid(visible=chart.height is not None)

    named = [
        (artist, layer.label)
        for artist, layer in zip(artists, chart.layers, strict=True)
        if layer.label
    ]
    if named:
        handles, labels = zip(*named, strict=True)
        columns = _legend_shape(chart, width)[1]
        axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)


def _set_ticks(drawn: matplotlib.axis.Axis, axis: Axis, most: float) -> None:
    if axis.ticks:
        drawn.set_ticks(list(axis.ticks), list(axis.ticks.values()), parse_math=False)
    else:
        drawn.set_major_locator(MaxNLocator(int(np.clip(most, 2, 9)), steps=[1, 2, 5, 10]))


def _draw_layer(axes: Axes, layer: Layer, order: int) -> Artist | None:
    """Draw the layer over those before it, and return what stands for it in a legend."""
    x, y = np.asarray(layer.x), np.asarray(layer.y)
    options: dict[str, Any] = {
        "color": layer.colour,
        "alpha": layer.opacity,
        "zorder": 1 + order / 1e3,
    }
    match layer.kind:
        case "line":
            style = "--" if layer.dashed else "-"
            return axes.plot(x, y, style, linewidth=1.5 * layer.size, **options)[0]
        case "dots":
            return axes.plot(x, y, "o", markersize=5 * layer.size, markeredgewidth=0, **options)[0]
        case "band":
            return axes.fill_between(x, y[0], y[1], linewidth=0, **options)
        case "bars":
            corners = np.stack([x[[0, 1, 1, 0]].T, y[[0, 0, 1, 1]].T], axis=-1)
            return axes.add_collection(PolyCollection(list(corners), linewidth=0, **options))
        case "text":
            halo = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            for at_x, at_y, text in zip(x, y, layer.texts, strict=True):
                axes.text(at_x, at_y, text, ha="center", va="center", size=11, bbox=halo, **options)
        case "density":
            assert layer.counts is not None
            axes.imshow(
                density_pixels(layer.counts),
                extent=(x[0], x[1], y[0], y[1]),
                origin="lower",
                aspect="auto",
                interpolation="nearest",
                zorder=options["zorder"],
            )
    return None
