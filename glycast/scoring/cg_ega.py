"""The continuous glucose error grid analysis (CG-EGA) of Kovatchev (2004).

It judges each forecast by its value and by its rate of change. The zones are those of
dotXem/CG-EGA, the implementation that forecasting papers cite, with one exception: they widen in
only one direction, as in Kovatchev's paper.
"""

import numpy as np

from glycast.forecasts import snap
from glycast.timeline.series import Floats, Mask, Slots

RANGES = ("low", "normal", "high")
OUTCOMES = ("accurate", "benign", "erroneous")
SCORES = tuple(f"cg_ega_{name}_{outcome}" for name in RANGES for outcome in OUTCOMES)


def outcome_counts(readings: Floats, forecasts: Floats, minutes: Floats, unbroken: Mask) -> Slots:
    """Count the forecasts by glucose range and outcome, as (`RANGES`, `OUTCOMES`).

    `minutes` is the time of each row. A rate needs the row before, so only the rows that `unbroken`
    marks as following without a gap are counted.
    """
    later = np.flatnonzero(unbroken)
    elapsed = minutes[later] - minutes[later - 1]
    rates = ((values[later] - values[later - 1]) / elapsed for values in (readings, forecasts))
    r, p = snap(readings[later], 70, 180, 240), snap(forecasts[later], 70, 180)
    cells = 3 * ((r > 70).astype(int) + (r > 180)) + outcomes(r, p, *rates)
    return np.bincount(cells, minlength=len(SCORES)).reshape(len(RANGES), len(OUTCOMES))


def outcomes(r: Floats, p: Floats, r_rate: Floats, p_rate: Floats) -> Slots:
    """Return each row's outcome, as an index into `OUTCOMES`.

    `r` is the reading and `p` the forecast, in mg/dL. Their rates are in mg/dL per minute.
    """
    low = r <= 70
    widening = np.select([np.abs(r_rate) < 1, np.abs(r_rate) < 2], [0, 10], 20)
    # A sensor lags: the upper limits widen while glucose falls, and the lower ones while it rises.
    up, down = widening * (r_rate < 0), widening * (r_rate > 0)
    point_a = (low & (p <= 70 + up)) | ((5 * (p - up) <= 6 * r) & (5 * (p + down) >= 4 * r))
    point_e = (r > 180) & (p < 70 - down)
    point_d = low | ((r > 240) & (p < 180 - down))
    point_c = (17 * (p - 180 - up) > 22 * (r - 70)) | ((r <= 180) & (5 * (p + 182 + down) < 7 * r))
    point_wrong = ~point_a & (point_e | point_d | point_c)

    rate_right = (
        (np.abs(p_rate - r_rate) <= 2)
        | (np.minimum(p_rate, r_rate) >= 1)
        | (np.maximum(p_rate, r_rate) <= -1)
    )
    missed_fall = (r_rate < -1) & (p_rate > r_rate)  # rate zone upper D or upper E
    # This is rate zone E: the two move in opposite directions.
    opposite = (np.minimum(p_rate, r_rate) < -1) & (np.maximum(p_rate, r_rate) > 1)
    rate_wrong = np.where(low, missed_fall, opposite)
    return np.select([point_wrong, rate_right, rate_wrong], [2, 0, 2], 1)
