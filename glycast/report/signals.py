"""Show which signals matter: the Lasso's weights, and each signal's correlation with glucose."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from glycast.report.chart import Axis, Chart, Figure, Layer, boxes, rows_height, rule
from glycast.scoring.tally import Row
from glycast.timeline.exam import Exam

CORRELATION_COLUMNS = ["person", "signal", "minutes_ahead", "correlation"]


def lasso_relevance(weights: pd.DataFrame) -> pd.DataFrame:
    """Return each signal's relevance in a linear model, as in McShinsky and Marshall (2020).

    `weights` is the model's `weights.csv`. In the result, `weight` is the sum of the absolute
    weights over all lags and fits. `adjusted_weight` is the same sum after each fit's weights are
    divided by the signal's number of records, in thousands.
    """
    sizes = weights.assign(weight=weights["weight"].abs())
    fits = sizes.groupby(["signal", "fit"]).agg({"records": "first", "weight": "sum"})
    fits["adjusted_weight"] = 1000 * fits["weight"] / fits["records"].where(fits["records"] > 0)
    return fits.groupby("signal").sum().sort_values("weight", ascending=False).reset_index()


def correlations(exam: Exam) -> Iterator[Row]:
    """Yield Pearson's r of each signal with glucose, at the same time and one horizon later.

    Only the training period is used. A signal that never varies is left out.
    """
    past = exam.training.timeline
    for signal, values in {"glucose": past.glucose, **past.signals}.items():
        for steps in (0, exam.horizon):
            pairs = np.stack([values[: len(past) - steps], past.glucose[steps:]])
            pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
            if pairs.shape[1] > 2 and np.ptp(pairs, axis=1).all():
                row = exam.person, signal, steps * past.interval, np.corrcoef(pairs)[0, 1]
                yield dict(zip(CORRELATION_COLUMNS, row, strict=True))


def relevance_figure(relevance: pd.DataFrame, model: str) -> Figure:
    rows, signals = np.arange(len(relevance)), Axis.of_rows(list(relevance["signal"]))
    sides = np.stack([rows - 0.35, rows + 0.35])
    labels = {"weight": "Summed absolute weight", "adjusted_weight": "Weight per 1,000 records"}
    charts = [
        Chart(
            Axis(label, low=0),
            signals,
            [Layer("bars", np.stack([0 * rows, relevance[column]]), sides)],
            rows_height(len(rows)),
        )
        for column, label in labels.items()
    ]
    note = (
        "The weights for the last step, summed over lags and fits. Signals have different units, "
        "so compare them with care."
    )
    return Figure(f"Lasso weights: {model}", charts, note)


def correlation_figure(table: pd.DataFrame) -> Figure:
    charts = []
    for minutes, rows in table.groupby("minutes_ahead"):
        by_signal = rows.set_index("person").groupby("signal")["correlation"]
        samples = {str(signal): values.to_dict() for signal, values in by_signal}
        when = f"{minutes} minutes later" if minutes else "now"
        charts.append(
            Chart(
                Axis(f"Correlation with glucose {when}", low=-1.05, high=1.05),
                Axis.of_rows(list(samples)),
                [rule((0, 0), (-1, len(samples))), *boxes(list(samples.values()))],
                rows_height(len(samples)),
            )
        )
    note = "Per person, in the training period: median, quartiles and range."
    return Figure("Correlation of each signal with glucose", charts, note)
