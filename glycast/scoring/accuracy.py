"""How close forecasts are to readings. Arrays are flat, paired, finite and in mg/dL."""

import math

import numpy as np

from glycast.timeline.series import Floats, Mask


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan


def rmse(readings: Floats, forecasts: Floats) -> float:
    return math.sqrt(np.mean((forecasts - readings) ** 2))


def error_sizes(readings: Floats, forecasts: Floats) -> dict[str, float]:
    errors = forecasts - readings
    return {
        "rmse": rmse(readings, forecasts),
        "mae": float(np.abs(errors).mean()),
        "mean_error": float(errors.mean()),
    }


def relative_errors(readings: Floats, forecasts: Floats) -> dict[str, float]:
    errors = forecasts - readings
    squared = np.sum(errors**2)
    # The mean of equal floats can differ from them, so a variance cannot tell "constant".
    spread = np.sum((readings - readings.mean()) ** 2) if np.ptp(readings) else 0
    return {
        "mape": 100 * float(np.mean(np.abs(errors) / readings)),
        "r2": 1 - ratio(squared, spread),
        "ssgpe": math.sqrt(squared / np.sum(readings**2)),
    }


def grmse(readings: Floats, forecasts: Floats) -> float:
    """RMSE that weighs overestimated lows and underestimated highs more (Del Favero 2012)."""
    errors = forecasts - readings
    missed_low = _smooth_step((85 - readings) / 30) * _smooth_step(errors / 10)
    missed_high = _smooth_step((readings - 155) / 100) * _smooth_step(-errors / 20)
    return math.sqrt(np.mean((1 + 1.5 * missed_low + missed_high) * errors**2))


def _smooth_step(u: Floats) -> Floats:
    z = 2 * np.clip(u, 0, 1) - 1
    return 0.5 + z + z * z * z * (np.abs(z) / 2 - 1)


def best_aligned(readings: Floats, forecasts: Floats) -> int | None:
    """The column of `readings` (rows, shifts) that the forecasts follow best; the first of a tie.

    Only rows with every shift measured count, so that the shifts are compared on the same rows.
    """
    whole = ~np.isnan(readings).any(axis=1)
    if not whole.any():
        return None
    return int(((readings[whole] - forecasts[whole, None]) ** 2).sum(axis=0).argmin())


def mcc(real: Mask, predicted: Mask) -> float:
    """Matthews' correlation; undefined when `real` has one class.

    A constant prediction of two real classes scores 0: leaving it out of an average would reward
    a model for never predicting a low.
    """
    rows, positives, called = len(real), int(real.sum()), int(predicted.sum())
    if positives in (0, rows):
        return math.nan
    if called in (0, rows):
        return 0.0
    covariance = rows * int((real & predicted).sum()) - positives * called
    return covariance / math.sqrt(positives * called * (rows - positives) * (rows - called))


def average_precision(real: Mask, risk: Floats) -> float:
    """The precision at each distinct level of risk, weighted by the recall that it adds."""
    if real.all() or not real.any():
        return math.nan
    levels = np.unique(-risk, return_inverse=True)[1]
    hits = np.bincount(levels, real)
    return float(np.sum(hits * hits.cumsum() / np.bincount(levels).cumsum()) / real.sum())
