"""A chart as plain data. `drawing` turns it into a file, and the page's script into SVG."""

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
MARKS = {
    "simulated": "Simulated data: not a result on real people",
    "allow_leak": "allow_leak is on: filled values were scored",
    "validation": "Validation period: for tuning, not a test result",
}
_PADDING = 0.04
_MOST_DOTS = 30


@dataclass(frozen=True)
class Axis:
    label: str = ""
    glucose: bool = False  # values are in mg/dL, to be shown in the report's unit
    low: float | None = None  # None fits the data
    high: float | None = None
    ticks: Mapping[float, str] | None = None

    @classmethod
    def of_rows(cls, names: Sequence[str]) -> Self:
        """Names from the top down, at 0, 1, 2..."""
        return cls(low=len(names) - 0.4, high=-0.6, ticks=dict(enumerate(names)))


HOURS = Axis("Time of day (h)", low=0, high=24, ticks={h: str(h) for h in range(0, 25, 3)})


@dataclass(frozen=True)
class Layer:
    """The shapes of `x` and `y`, by kind:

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
    model: str = ""  # whose it is, so that the page can pick out the chosen model
    size: float = 1  # times the usual line width or dot size
    opacity: float = 1
    dashed: bool = False
    texts: Sequence[str] = ()  # for text; for dots, what the page calls each one on hovering
    hover: str = ""  # what the page calls it on hovering, if it has no label
    counts: np.ndarray | None = None


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    height: int | None = 260  # of the plot, in pixels; None is square

    def in_unit(self, unit: Unit) -> Self:
        """Ready to draw: glucose converted and labelled, and every limit set."""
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
    title: str
    charts: Sequence[Chart]  # stacked from the top
    note: str = ""


def level(glucose: float, unit: Unit) -> str:
    """A border of a range, as it is usually written in that unit."""
    return f"{glucose:g}" if unit == "mg/dL" else f"{glucose / MG_PER_UNIT[unit]:.1f}"


def line_or_dots(points: int) -> Kind:
    """A line through one point would show nothing."""
    return "line" if points > 1 else "dots"


def rule(x: ArrayLike, y: ArrayLike) -> Layer:
    """A thin guide line."""
    return Layer("line", x, y, GREY, size=0.5, dashed=True)


def segments(starts: ArrayLike, ends: ArrayLike) -> Floats:
    """One coordinate of separate line segments, for a single layer."""
    return np.column_stack([starts, ends, np.full(np.size(starts), np.nan)]).ravel()


def columns(centres: ArrayLike, heights: ArrayLike, width: float, colour: str = BLUE) -> Layer:
    x, y = np.asarray(centres, float), np.asarray(heights, float)
    return Layer("bars", np.stack([x - width / 2, x + width / 2]), np.stack([0 * y, y]), colour)


def boxes(samples: Sequence[Mapping[str, float]]) -> list[Layer]:
    """Draw a row for each sample of people's values: its range, quartiles and median.

    Each person is a dot if there are few. Otherwise the lowest and the highest are.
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
    return max(90, 19 * rows + 10)


def _limits(axis: Axis, values: Sequence[Floats]) -> tuple[float, float]:
    fixed = [limit for limit in (axis.low, axis.high) if limit is not None]
    every = np.concatenate([fixed, *(each.ravel() for each in values)])
    every = every[np.isfinite(every)]
    least, most = (float(every.min()), float(every.max())) if len(every) else (0, 0)
    pad = _PADDING * (most - least) if not math.isclose(least, most) else abs(most) / 2 or 1
    low = least - pad if axis.low is None else axis.low
    return low, most + pad if axis.high is None else axis.high
