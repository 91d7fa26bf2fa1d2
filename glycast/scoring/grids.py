"""The Clarke, Parkes and DTS error grids.

Each grid is a function of readings and forecasts in mg/dL. It returns the zone of every pair, from
0 for zone A to 4 for zone E.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from glycast.forecasts import snap
from glycast.timeline.series import Floats, Slots

ZONES = "ABCDE"
Border = Sequence[tuple[float, float]]  # corners, as (reading, forecast)

# Pfützner 2013: where zones B, C, D and E begin, above and below the diagonal.
PARKES_UPPER: dict[int, list[Border]] = {
    1: [
        [(0, 50), (30, 50), (140, 170), (280, 380), (430, 550)],
        [(0, 60), (30, 60), (50, 80), (70, 110), (260, 550)],
        [(0, 100), (25, 100), (50, 125), (80, 215), (125, 550)],
        [(0, 150), (35, 155), (50, 550)],
    ],
    2: [
        [(0, 50), (30, 50), (230, 330), (440, 550)],
        [(0, 60), (30, 60), (280, 550)],
        [(0, 80), (25, 80), (35, 90), (125, 550)],
        [(0, 200), (35, 200), (50, 550)],
    ],
}
PARKES_LOWER: dict[int, list[Border]] = {
    1: [
        [(50, 0), (50, 30), (170, 145), (385, 300), (550, 450)],
        [(120, 0), (120, 30), (260, 130), (550, 250)],
        [(250, 0), (250, 40), (550, 150)],
    ],
    2: [
        [(50, 0), (50, 30), (90, 80), (330, 230), (550, 450)],
        [(90, 0), (260, 130), (550, 250)],
        [(250, 0), (250, 40), (410, 110), (550, 160)],
    ],
}
# Klonoff 2024: risk is a slope times the log of forecast over reading.
DTS_FLOOR = 50
DTS_SLOPE_OVER, DTS_SLOPE_UNDER = 2.75, 2.25
DTS_RISKS = (0.5, 1.5, 2.5, 3.5)

_ROUNDING = 1e-9  # keeps a point that lies on a sloping border in the better zone
_LEVELS = (50, 70, 130, 180, 240, 250, 290)  # the readings at which a border is vertical


def clarke(readings: Floats, forecasts: Floats) -> Slots:
    r, p = readings, forecasts
    # Whole-number factors keep the borders exact: 0.8 and 1.4 have no binary form.
    a = ((r <= 70) & (p <= 70)) | (5 * np.abs(p - r) <= r + _ROUNDING)
    e = ((r >= 180) & (p <= 70)) | ((r <= 70) & (p >= 180))
    c_over = (r >= 70) & (r <= 290) & (p >= r + 110)
    c_under = (r >= 130) & (r <= 180) & (5 * p <= 7 * r - 910)
    d = (p >= 70) & (p <= 180) & ((r >= 240) | (r <= 70))
    return np.select([a, e, c_over | c_under, d], [0, 4, 2, 3], 1)


def parkes(readings: Floats, forecasts: Floats, diabetes_type: int) -> Slots:
    """Return the Parkes (consensus) zones for type 1 or type 2 diabetes."""
    zones = np.zeros(len(readings), int)
    for border in PARKES_UPPER[diabetes_type]:
        zones += forecasts > _border_height(border, readings) + _ROUNDING
    for border in PARKES_LOWER[diabetes_type]:
        zones += readings > _border_height([(p, r) for r, p in border], forecasts) + _ROUNDING
    return zones


def _border_height(border: Border, x: Floats) -> Floats:
    """Return the border's height at x. Its last segment is extended past the published grid."""
    xs, ys = zip(*border, strict=True)
    slope = (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    return np.interp(x, xs, ys) + slope * np.maximum(x - xs[-1], 0)


def dts(readings: Floats, forecasts: Floats) -> Slots:
    """Return the zones of the Diabetes Technology Society's error grid."""
    log_ratio = np.log(np.maximum(forecasts, DTS_FLOOR) / np.maximum(readings, DTS_FLOOR))
    risk = log_ratio * np.where(log_ratio > 0, DTS_SLOPE_OVER, -DTS_SLOPE_UNDER)
    return np.searchsorted(DTS_RISKS, risk)


GRIDS: dict[str, Callable[[Floats, Floats], Slots]] = {
    "clarke": clarke,
    "parkes1": partial(parkes, diabetes_type=1),
    "parkes2": partial(parkes, diabetes_type=2),
    "dts": dts,
}


def zone_counts(grid: str, readings: Floats, forecasts: Floats) -> Slots:
    """Count the pairs in each zone of the named grid.

    A value that misses a border only because it was converted from mmol/L is first put on it.
    """
    zones = GRIDS[grid](snap(readings, *_LEVELS), snap(forecasts, 70, 180))
    return np.bincount(zones, minlength=len(ZONES))


def zone_shares(grid: str, counts: Slots) -> dict[str, float]:
    """Return the percentage of pairs in each zone, under names such as `clarke_a`."""
    shares = 100 * counts / counts.sum()
    return {f"{grid}_{zone}": share for zone, share in zip(ZONES.lower(), shares, strict=True)}
