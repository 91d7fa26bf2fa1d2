"""The figures of the error grids. Pairs are drawn as a density, so any number stays readable."""

import math
from collections.abc import Mapping

import numpy as np

from glycast.report.chart import INK, Axis, Chart, Figure, Layer
from glycast.scoring import grids
from glycast.scoring.grids import Border
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats, Slots

CELL, TOP = 4, 600  # mg/dL: the side of a cell of the density, and the end of its scale
CELLS = TOP // CELL
TITLES = {
    "clarke": "Clarke",
    "parkes1": "Parkes (type 1)",
    "parkes2": "Parkes (type 2)",
    "dts": "DTS",
}
# Where the zones' letters are drawn. Each grid lists the readings of those along the top edge, the
# forecasts of those down the right edge, and the (reading, forecast) of any others.
_EDGE = 370
_LETTERS = {
    "clarke": ((30, 160, 285, 370), (245, 125, 30), ((30, 125), (165, 18), (25, 25))),
    "parkes1": ((20, 72, 145, 228, 370), (235, 130, 35), ()),
    "parkes2": ((20, 68, 138, 225, 370), (215, 135, 35), ()),
    "dts": ((55, 126, 180, 260, 370), (243, 155, 100, 40), ()),
}
_CLARKE_BORDERS: list[Border] = [
    [(0, 70), (70 / 1.2, 70), (TOP / 1.2, TOP)],
    [(70, 0), (70, 56), (TOP, 0.8 * TOP)],
    [(70, 84), (70, TOP)],
    [(0, 180), (70, 180), (290, 400), (290, TOP)],
    [(130, 0), (180, 70)],
    [(180, 0), (180, 70), (TOP, 70)],
    [(240, 70), (240, 180), (TOP, 180)],
]


def scored_pairs(exam: Exam, point: Floats) -> tuple[Floats, Floats]:
    """Return the readings and the forecasts that are scored at the last step."""
    rows = ~np.isnan(exam.targets[:, -1])
    return exam.targets[rows, -1], point[rows, -1]


def count_cells(x: Floats, y: Floats) -> Slots:
    """Count the pairs in each of (CELLS, CELLS) cells. Values off the scale count at its edge."""
    column, row = (np.clip(values // CELL, 0, CELLS - 1).astype(int) for values in (x, y))
    return np.bincount(column * CELLS + row, minlength=CELLS**2).reshape(CELLS, CELLS)


def grid_figure(grid: str, counts: Slots, scores: Mapping[str, float], subject: str) -> Figure:
    """Return the figure of one error grid.

    `counts` is `count_cells` of the readings and forecasts. `scores` holds the zones' shares, under
    names such as `clarke_a`. `subject` completes the title.
    """
    shown = max(400 // CELL, int(np.max(np.nonzero(counts))) + 1)
    top = shown * CELL
    along_top, down_side, others = _LETTERS[grid]
    places = [*((r, _EDGE) for r in along_top), *((_EDGE, p) for p in down_side), *others]
    x, y = np.array(places, float).T
    corners = [corner for border in borders(grid) for corner in [*border, (math.nan, math.nan)]]
    border_x, border_y = np.array(corners).T
    layers = [
        Layer("density", (0, top), (0, top), counts=counts[:shown, :shown]),
        Layer("line", border_x, border_y, INK, size=0.55),
        Layer("text", x, y, INK, texts=[grids.ZONES[zone] for zone in grids.GRIDS[grid](x, y)]),
    ]
    shares = "   ".join(f"{zone} {scores[f'{grid}_{zone.lower()}']:.2f}%" for zone in grids.ZONES)
    return Figure(
        f"{TITLES[grid]} error grid: {subject}",
        [Chart(Axis("Reading", True, 0, top), Axis("Forecast", True, 0, top), layers, None)],
        f"{shares}\n{counts.sum():,} forecasts; darker cells hold more (log scale)",
    )


def borders(grid: str) -> list[Border]:
    """Return the lines between the grid's zones."""
    if grid == "clarke":
        return _CLARKE_BORDERS
    if grid == "dts":
        floor = grids.DTS_FLOOR
        over = [math.exp(risk / grids.DTS_SLOPE_OVER) for risk in grids.DTS_RISKS]
        under = [math.exp(risk / grids.DTS_SLOPE_UNDER) for risk in grids.DTS_RISKS]
        return [
            *([(0, floor * k), (floor, floor * k), (TOP / k, TOP)] for k in over),
            *([(floor * k, 0), (floor * k, floor), (TOP, TOP / k)] for k in under),
        ]
    diabetes_type = int(grid[-1])
    return grids.PARKES_UPPER[diabetes_type] + grids.PARKES_LOWER[diabetes_type]
