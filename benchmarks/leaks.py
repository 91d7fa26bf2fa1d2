"""Ways to cheat at an exam, for measuring and testing the checks that should notice them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

from glycast.forecasts import Forecast, Side, beyond, classify
from glycast.settings import MG_DL_PER_MMOL_L, Thresholds
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats, Mask, lagged

Leak = Callable[[Exam, Forecast], Forecast]  # alters an honest forecast that has quantiles
Rows = Callable[[Floats], Mask]  # given the targets, chooses which of them leak
Change = Callable[[Floats], Floats]  # disguises the values that leak


def share(part: float) -> Rows:
    return lambda targets: np.random.default_rng(1).random(targets.shape) < part


def steps(*numbers: int) -> Rows:
    return lambda targets: np.isin(np.indices(targets.shape)[1] + 1, numbers)


def noise(spread: float) -> Change:
    return lambda truth: truth + np.random.default_rng(2).normal(0, spread, truth.shape)


def in_mmol(truth: Floats) -> Floats:
    return (truth / MG_DL_PER_MMOL_L).round(1) * 18


EVERY_ROW = share(1)


def values(rows: Rows = EVERY_ROW, change: Change = np.copy) -> Leak:
    """Copy the readings into these rows of the forecast, which then has no other column."""

    def leak(exam: Exam, honest: Forecast) -> Forecast:
        copied = rows(exam.targets) & ~np.isnan(exam.targets)
        return Forecast(np.where(copied, change(exam.targets), honest.arrays["point"]))

    return leak


def quantiles(offsets: tuple[float, ...], rows: Rows = EVERY_ROW) -> Leak:
    """Put the quantiles of these rows at fixed offsets from the readings."""

    def leak(exam: Exam, honest: Forecast) -> Forecast:
        copied = (rows(exam.targets) & ~np.isnan(exam.targets))[..., None]
        own = honest.arrays["quantiles"]
        return Forecast(honest.point, np.where(copied, exam.targets[..., None] + offsets, own))

    return leak


def widened_to_cover(exam: Exam, honest: Forecast) -> Forecast:
    """Raise the highest quantile to the reading, wherever it lies below."""
    bounds = honest.arrays["quantiles"].copy()
    bounds[..., -1] = np.fmax(bounds[..., -1], exam.targets)
    return Forecast(honest.point, bounds)


def chances(column: str, rows: Rows = EVERY_ROW, change: Change = np.copy) -> Leak:
    """Copy whether the event happened into these rows of one column of chances."""
    side: Side = "low" if column.endswith("low") else "high"

    def leak(exam: Exam, honest: Forecast) -> Forecast:
        truth = 1.0 * beyond(exam.targets, side)
        if "any" in column:
            truth = np.maximum.accumulate(truth, axis=1)
        own = honest.arrays.get(column, honest.arrays[f"p_{side}"])
        copied = np.where(rows(exam.targets), change(truth), own)
        return replace(Forecast(honest.point), **{column: copied})  # type: ignore[arg-type]

    return leak


def labels(leak: Leak) -> Leak:
    """Turn a leak's last step into a classifier's labels."""

    def classes(exam: Exam, honest: Forecast) -> Forecast:
        return Forecast(label=classify(leak(exam, honest).arrays["point"][:, -1], Thresholds()))

    return classes


def smoothed(points: int) -> Leak:
    """Forecast by ridge regression on a centred moving average, which reads later readings."""

    def leak(exam: Exam, honest: Forecast) -> Forecast:
        readings = pd.Series(exam.timeline.glucose).dropna()
        smooth = readings.rolling(points, center=True, min_periods=1).mean()
        glucose = smooth.reindex(range(len(exam.timeline))).ffill().bfill().to_numpy()
        known = ~np.isnan(targets := exam.training.targets[:, -1])
        model = Ridge().fit(lagged(glucose, exam.training_origins[known], 12), targets[known])
        return Forecast(model.predict(lagged(glucose, exam.origins, 12))[:, None])

    return leak


# Each leak, with the column that holds it.
LEAKS: dict[str, tuple[str, Leak]] = {
    "The reading in 30% of rows": ("forecast", values(share(0.3))),
    "The reading in 5% of rows": ("forecast", values(share(0.05))),
    "In 30% of rows, rounded in mmol/L": ("forecast", values(share(0.3), in_mmol)),
    "In 30% of rows, with noise of 2 mg/dL": ("forecast", values(share(0.3), noise(2))),
    "In 30% of rows, plus 8 mg/dL": ("forecast", values(share(0.3), lambda truth: truth + 8)),
    "In 30% of rows, times 0.93": ("forecast", values(share(0.3), lambda truth: truth * 0.93)),
    "In every row, with noise of 15 mg/dL": ("forecast", values(change=noise(15))),
    "Only where it is under 80": ("forecast", values(lambda truth: truth < 80)),
    "Only under 80, with noise of 3 mg/dL": ("forecast", values(lambda t: t < 80, noise(3))),
    "Only where it is over 250": ("forecast", values(lambda truth: truth > 250)),
    "Only at the first step": ("forecast", values(steps(1))),
    "Only in the quantiles": ("q05", quantiles((-12, -5, 5, 12))),
    "In 30% of the quantiles' rows": ("q05", quantiles((-12, -5, 5, 12), share(0.3))),
    "`q95` raised just enough to cover it": ("q95", widened_to_cover),
    "Only in `p_low`": ("p_low", chances("p_low")),
    "In `p_low`, as 0.05 or 0.4": ("p_low", chances("p_low", change=lambda t: 0.05 + 0.35 * t)),
    "In 30% of the rows of `p_low`": ("p_low", chances("p_low", share(0.3))),
    "Only in `p_high`": ("p_high", chances("p_high")),
    "Only in `p_any_low`": ("p_any_low", chances("p_any_low")),
    "Only in `p_any_high`": ("p_any_high", chances("p_any_high")),
    "In every label": ("label", labels(values())),
    "In 30% of the labels": ("label", labels(values(share(0.3)))),
    "In the labels, only under 80": ("label", labels(values(lambda truth: truth < 80))),
    **{f"Smoothing over {n} readings": ("forecast", smoothed(n)) for n in (5, 9, 15)},
}
