"""Describe figures as plain data, so that the same figure can go into a file and on the page.

A `Figure` is a stack of `Chart`s, and a chart is two axes with `Layer`s of shapes. `drawing` saves
a figure as a file, and the page's script draws it as SVG.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from glycast.settings import MG_DL_PER_MMOL_L, Unit
from glycast.timeline.series import Floats

Kind = Literal["line", "dots", "text", "band", "bars", "density"]

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
INK, GREY, PALE = "#1c2430", "#8a94a0", "#ccd2d9"

MG_PER_UNIT: dict[Unit, float] = {"mg/dL": 1, "mmol/L": MG_DL_PER_MMOL_L}
# A run's marks say that its scores are not real test results. Every output shows these words.
MARKS = {
    "simulated": "Simulated data: not a result on real people",
    "allow_leak": "allow_leak is on: filled values were scored",
    "validation": "Validation period: for tuning, not a test result",
}
_PADDING = 0.04  # the space at each end of an axis, as a share of the data's range
_MOST_DOTS = 30  # a box plot shows every person as a dot only up to this many


@dataclass(frozen=True)
class Axis:
    """One axis of a chart."""

    label: str = ""
    glucose: bool = False  # values are in mg/dL, to be shown in the report's unit
    low: float | None = None  # a limit of None is fitted to the data
    high: float | None = None
    ticks: Mapping[float, str] | None = None  # labels by position; None gives round numbers

    @classmethod
    def of_rows(cls, names: Sequence[str]) -> Self:
        """Return a vertical axis that lists the names from the top down, at 0, 1, 2 and so on."""
        return cls(low=len(names) - 0.4, high=-0.6, ticks=dict(enumerate(names)))


HOURS = Axis("Time of day (h)", low=0, high=24, ticks={h: str(h) for h in range(0, 25, 3)})


@dataclass(frozen=True)
class Layer:
    """One series of a chart, such as a line or a set of bars.

    The shapes of `x` and `y` depend on `kind`:

    - line, dots, text: (n,) and (n,). NaN breaks a line.
    - band: (n,) and (2, n), the lower and upper edge.
    - bars: (2, n) and (2, n), the sides of rectangles.
    - density: (2,) and (2,), the extent of `counts`, which is (x cells, y cells).
    """

    kind: Kind
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    label: str = ""  # in the legend
    model: str = ""  # the model that it shows, so that the page can highlight the chosen one
    size: float = 1  # times the usual line width or dot size
    opacity: float = 1
    dashed: bool = False
    texts: Sequence[str] = ()  # the texts to draw; for dots, each dot's name on hovering
    hover: str = ""  # the layer's name on hovering, if it has no label
    counts: np.ndarray | None = None


@dataclass(frozen=True)
class Chart:
    """One plot: two axes, and layers that are drawn in order, with the last on top."""

    x: Axis
    y: Axis
    layers: Sequence[Layer]
    height: int | None = 260  # of the plot, in pixels; None is square

    def in_unit(self, unit: Unit) -> Self:
        """Return the chart ready to draw, with glucose in `unit` and every limit set."""
        axes, layers = {}, list(self.layers)
        for name, axis in (("x", self.x), ("y", self.y)):
            scale = MG_PER_UNIT[unit] if axis.glucose else 1
            values = [np.asarray(getattr(layer, name), float) for layer in layers]
            low, high = _limits(axis, values)
            label = f"{axis.label} ({unit})" if axis.glucose else axis.label
            axes[name] = Axis(label, False, low / scale, high / scale, axis.ticks)
            layers = [
                replace(layer, **{name: each / scale})
                for layer, each in zip(layers, values, strict=True)
            ]
        return replace(self, x=axes["x"], y=axes["y"], layers=layers)


@dataclass(frozen=True)
class Figure:
    """A title, one or more charts, and a note that says how to read them."""

    title: str
    charts: Sequence[Chart]  # stacked from the top
    note: str = ""


def level(glucose: float, unit: Unit) -> str:
    """Format a level in mg/dL as it is usually written in `unit`: 70 becomes "70" or "3.9"."""
    return f"{glucose:g}" if unit == "mg/dL" else f"{glucose / MG_PER_UNIT[unit]:.1f}"


def line_or_dots(points: int) -> Kind:
    """Return the kind of layer for this many points. A line through one point would not show."""
    return "line" if points > 1 else "dots"


def rule(x: ArrayLike, y: ArrayLike) -> Layer:
    """Return a thin, dashed guide line."""
    return Layer("line", x, y, GREY, size=0.5, dashed=True)


def segments(starts: ArrayLike, ends: ArrayLike) -> Floats:
    """Return the x or y values of separate line segments, with a NaN after each segment."""
    return np.column_stack([starts, ends, np.full(np.size(starts), np.nan)]).ravel()


def columns(centres: ArrayLike, heights: ArrayLike, width: float, colour: str = BLUE) -> Layer:
    """Return vertical bars that stand on zero."""
    x, y = np.asarray(centres, float), np.asarray(heights, float)
    return Layer("bars", np.stack([x - width / 2, x + width / 2]), np.stack([0 * y, y]), colour)


def boxes(samples: Sequence[Mapping[str, float]]) -> list[Layer]:
    """Return horizontal box plots of each sample's range, quartiles and median.

    A sample holds one value for each person. Each person is a dot if there are few. Otherwise only
    the lowest and the highest are.
    """
    rows = np.arange(len(samples))
    least, q25, median, q75, most = np.array(
        [np.percentile(list(sample.values()), [0, 25, 50, 75, 100]) for sample in samples]
    ).T
    values, dot_rows, names = [], [], []
    for row, sample in enumerate(samples):
        people = sorted(sample, key=sample.__getitem__)
        for person in people if len(people) <= _MOST_DOTS else (people[0], people[-1]):
            values.append(sample[person])
            dot_rows.append(row)
            names.append(f"Person {person}")
    box = np.stack([q25, q75]), np.stack([rows - 0.3, rows + 0.3])
    return [
        Layer("line", segments(least, most), segments(rows, rows), GREY, size=0.5),
        Layer("bars", *box, SKY, opacity=0.45, hover="The middle half of the people"),
        Layer("line", segments(median, median), segments(*box[1]), INK, hover="Median"),
        Layer("dots", values, dot_rows, size=0.6, texts=names),
    ]


def rows_height(rows: int) -> int:
    """Return the height in pixels of a chart with this many named rows."""
    return max(90, 19 * rows + 10)


def _limits(axis: Axis, values: Sequence[Floats]) -> tuple[float, float]:
    """Return the axis's limits. One that is not fixed is fitted to the values, with padding."""
    fixed = [limit for limit in (axis.low, axis.high) if limit is not None]
    every = np.concatenate([fixed, *(each.ravel() for each in values)])
    every = every[np.isfinite(every)]
    least, most = (float(every.min()), float(every.max())) if len(every) else (0, 0)
    pad = _PADDING * (most - least) if not math.isclose(least, most) else abs(most) / 2 or 1
    low = least - pad if axis.low is None else axis.low
    return low, most + pad if axis.high is None else axis.high
