"""Measure how close forecasts are to readings.

Unless a function says otherwise, `readings` and `forecasts` are one-dimensional arrays of the same
length, in mg/dL and without NaN.
"""

import math

import numpy as np

from glycast.timeline.series import Floats, Mask


def ratio(part: float, whole: float) -> float:
    """Return `part / whole`, or NaN if `whole` is 0."""
    return float(part / whole) if whole else math.nan


def rmse(readings: Floats, forecasts: Floats) -> float:
    return math.sqrt(np.mean((forecasts - readings) ** 2))


def error_sizes(readings: Floats, forecasts: Floats) -> dict[str, float]:
    """Return the RMSE, the MAE and the mean error, which is positive if forecasts are too high."""
    errors = forecasts - readings
    return {
        "rmse": rmse(readings, forecasts),
        "mae": float(np.abs(errors).mean()),
        "mean_error": float(errors.mean()),
    }


def relative_errors(readings: Floats, forecasts: Floats) -> dict[str, float]:
    """Return the scores that have no unit: MAPE in percent, R² and SSGPE."""
    errors = forecasts - readings
    squared = np.sum(errors**2)
    # Rounding can give constant readings a tiny variance, so their range is checked instead.
    spread = np.sum((readings - readings.mean()) ** 2) if np.ptp(readings) else 0
    return {
        "mape": 100 * float(np.mean(np.abs(errors) / readings)),
        "r2": 1 - ratio(squared, spread),
        "ssgpe": math.sqrt(squared / np.sum(readings**2)),
    }


def grmse(readings: Floats, forecasts: Floats) -> float:
    """Return the glucose-specific RMSE of Del Favero (2012).

    It gives more weight to forecasts that are too high during a low, or too low during a high.
    """
    errors = forecasts - readings
    missed_low = _smooth_step((85 - readings) / 30) * _smooth_step(errors / 10)
    missed_high = _smooth_step((readings - 155) / 100) * _smooth_step(-errors / 20)
    return math.sqrt(np.mean((1 + 1.5 * missed_low + missed_high) * errors**2))


def _smooth_step(u: Floats) -> Floats:
    """Return a curve that rises smoothly from 0 at u = 0 to 1 at u = 1, and is flat elsewhere."""
    z = 2 * np.clip(u, 0, 1) - 1
    return 0.5 + z + z * z * z * (np.abs(z) / 2 - 1)


def best_aligned(readings: Floats, forecasts: Floats) -> int | None:
    """Return the column of `readings` that the forecasts match with the least squared error.

    `readings` has a row per forecast and a column per shift in time, and may hold NaN. Only rows
    without NaN count, so that all shifts are compared on the same rows. The result is None if there
    is no such row. A tie goes to the first column.
    """
    complete = ~np.isnan(readings).any(axis=1)
    if not complete.any():
        return None
    return int(((readings[complete] - forecasts[complete, None]) ** 2).sum(axis=0).argmin())


def mcc(real: Mask, predicted: Mask) -> float:
    """Return Matthews' correlation coefficient, or NaN if `real` has only one class.

    A model that always predicts the same class scores 0. If it scored NaN, it would drop out of the
    average over people, which would reward a model for never predicting a low.
    """
    rows, positives, called = len(real), int(real.sum()), int(predicted.sum())
    if positives in (0, rows):
        return math.nan
    if called in (0, rows):
        return 0.0
    covariance = rows * int((real & predicted).sum()) - positives * called
    return covariance / math.sqrt(positives * called * (rows - positives) * (rows - called))


def average_precision(real: Mask, risk: Floats) -> float:
    """Return the average precision of ranking the rows by `risk`, highest first.

    That is the precision at each distinct level of risk, weighted by the recall that the level
    adds. It is NaN if `real` has only one class.
    """
    if real.all() or not real.any():
        return math.nan
    levels = np.unique(-risk, return_inverse=True)[1]
    hits = np.bincount(levels, real)
    return float(np.sum(hits * hits.cumsum() / np.bincount(levels).cumsum()) / real.sum())
