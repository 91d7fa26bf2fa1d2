"""Count a model's residuals at the last step, and draw them.

A residual is the reading minus the forecast, so its sign is opposite to that of `mean_error`.
"""

import io
from dataclasses import dataclass, field

import numpy as np

from glycast.report.chart import Axis, Chart, Figure, Layer, columns, rule
from glycast.report.error_grids import CELL, CELLS, TOP, count_cells, scored_pairs
from glycast.scoring.answers import Answers
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats, Slots
from glycast.workers import progress

_LAGS = 36  # in slots: how far the autocorrelation reaches
_EDGES = np.arange(CELLS + 1) * CELL - TOP // 2  # of the cells of residuals


def _no_counts() -> Slots:
    return np.zeros((CELLS, CELLS), int)


@dataclass
class Residuals:
    """The counts behind a model's error grids and residual figures, summed over people."""

    pairs: Slots = field(default_factory=_no_counts)  # cells of (reading, forecast)
    by_forecast: Slots = field(default_factory=_no_counts)  # cells of (forecast, residual)
    # For each lag from 0: how many pairs of residuals are that far apart, and their summed product.
    lagged: Floats = field(default_factory=lambda: np.zeros((2, _LAGS + 1)))

    def add(self, exam: Exam, point: Floats) -> None:
        """Add the last step of one person's forecasts, which are (origins, steps)."""
        readings, forecasts = scored_pairs(exam, point)
        residuals = readings - forecasts
        self.pairs += count_cells(readings, forecasts)
        self.by_forecast += count_cells(forecasts, residuals - _EDGES[0])

        slots = exam.origins[~np.isnan(exam.targets[:, -1])] - exam.origins[0]
        series = np.zeros((2, slots[-1] + 1 + _LAGS))
        series[0, slots], series[1, slots] = 1, residuals - residuals.mean()
        self.lagged += [np.correlate(row, row[:-_LAGS]) for row in series]

    def packed(self) -> bytes:
        np.savez_compressed(file := io.BytesIO(), **vars(self))
        return file.getvalue()


def residuals_of(answers: Answers) -> dict[str, Residuals]:
    """Return each model's residuals over all people, from the cache where possible."""

    def count(changed: Answers) -> list[bytes]:
        counts = {model: Residuals() for model in changed.models}
        for exam, forecasts in progress(changed, "residuals", len(changed.cohort.people)):
            for model, forecast in forecasts.items():
                counts[model].add(exam, forecast.arrays["point"])
        return [each.packed() for each in counts.values()]

    found = answers.cached(count, "residuals")
    return {model: Residuals(**np.load(io.BytesIO(each))) for model, each in found.items()}


def residual_figures(residuals: Residuals, interval: int, subject: str) -> dict[str, Figure]:
    """Return the figures of the residuals: against the forecast, as a histogram, and by lag."""
    counts = residuals.by_forecast
    column, row = np.nonzero(counts)
    left, right, bottom, top = column.min(), column.max() + 1, row.min(), row.max() + 1
    across = CELL * np.array([left, right])
    density = Layer("density", across, _EDGES[[bottom, top]], counts=counts[left:right, bottom:top])
    shares = 100 * counts.sum(axis=0)[bottom:top] / counts.sum()
    histogram = columns(_EDGES[bottom:top] + CELL / 2, shares, CELL)

    pairs, products = residuals.lagged
    lags = np.flatnonzero(pairs > pairs[0] / 10)
    correlations = products[lags] / pairs[lags] / (products[0] / pairs[0] or np.nan)
    stems = columns(lags * interval, correlations, 0.6 * interval)

    residual = Axis("Reading minus forecast", glucose=True)
    figures = {
        "residuals": Figure(
            f"Residuals against the forecast: {subject}",
            [Chart(Axis("Forecast", glucose=True), residual, [density, rule(across, (0, 0))])],
            "Darker cells hold more forecasts (log scale).",
        ),
        "residual_histogram": Figure(
            f"Distribution of residuals: {subject}",
            [Chart(residual, Axis("Forecasts (%)", low=0), [histogram])],
        ),
        "residual_autocorrelation": Figure(
            f"Autocorrelation of residuals: {subject}",
            [Chart(Axis("Lag (min)"), Axis("Correlation"), [stems])],
            "Forecasts less than a horizon apart overlap, so some correlation there is expected.",
        ),
    }
    if len(lags) < 2:  # as in an exam that asks once a day
        del figures["residual_autocorrelation"]
    return figures
