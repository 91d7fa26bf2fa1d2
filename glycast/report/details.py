"""One model's figures of alarms, warning times, calibration and training."""

from itertools import islice

import numpy as np
import pandas as pd

from glycast.forecasts import SIDES, Side
from glycast.report.chart import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Axis,
    Chart,
    Figure,
    Layer,
    columns,
    line_or_dots,
    rule,
)
from glycast.report.results import Results
from glycast.scoring.alarms import EARLY_MINUTES, FALSE_ALARMS_PER_DAY

_MOST_FALSE_ALARMS = 4  # a day: the axis ends here, unless a whole curve lies further out
_MOST_CURVES, _MOST_POINTS = 6, 150  # the fits whose loss is drawn, and the points of each


def alarm_and_calibration_figures(results: Results, model: str) -> dict[str, Figure]:
    """Return the model's figures of alarms, warning times and calibration, where it has them."""
    figures = {
        f"alarms_{side}": _alarms(results, model, side)
        for side in SIDES
        if results.has(model, f"alarm_{side}_caught_at_limit")
    }
    counts = results.rows("warning_times", model).groupby("minutes")["events"].sum()
    if counts.any():
        bars = columns(counts.index, counts, 0.8 * results.cohort.interval)
        figures["warning_times"] = Figure(
            f"Warning time: {results.subject(model)}",
            [Chart(Axis("Warning before the event (min)", low=0), Axis("Events", low=0), [bars])],
            "Correctly predicted events of every kind.",
        )
    reliability = results.rows("reliability", model)
    for name, prefix in (("calibration", ""), ("calibration_any", "any_")):
        if reliability["kind"].isin([prefix + side for side in SIDES]).any():
            figures[name] = _calibration(reliability, results, model, prefix)
    return figures


def training_figure(curves: pd.DataFrame, model: str) -> Figure:
    """Plot the loss and the learning rate of a network's first fits, from its `curves.csv`."""
    fits = curves.groupby([name for name in ("fit", "part") if name in curves], sort=False)
    shown = [rows.iloc[:: -(-len(rows) // _MOST_POINTS)] for _, rows in islice(fits, _MOST_CURVES)]

    def line(column: str, colour: str, label: str = "") -> Layer:
        x, y = (
            np.concatenate([np.append(rows[name], np.nan) for rows in shown])
            for name in ("step", column)
        )
        return Layer(line_or_dots(max(map(len, shown))), x, y, colour, label, size=0.7, hover="Fit")

    losses = [line("train_loss", BLUE, "Training")]
    if "validation_loss" in curves:
        losses.append(line("validation_loss", VERMILION, "Validation"))
    charts = [
        Chart(Axis(), Axis("Loss (scaled)", low=0), losses, 200),
        Chart(
            Axis("Gradient step"), Axis("Learning rate", low=0), [line("learning_rate", INK)], 90
        ),
    ]
    note = f"Each line is one fit; {len(shown)} of {len(fits)} shown."
    return Figure(f"Loss and learning rate: {model}", charts, note)


def _alarms(results: Results, model: str, side: Side) -> Figure:
    """Plot the episodes caught, and the warning time, against false alarms a day."""
    curves = {name: results.alarm_curve(name, side) for name in [*results.baselines(model), model]}
    curves = {name: curve for name, curve in curves.items() if curve}
    furthest = max(_MOST_FALSE_ALARMS, *(1.1 * c["false_per_day"].min() for c in curves.values()))

    panels = [
        ("caught_early", "Caught early (%)", 100, 103),
        ("caught", "Caught at all (%)", 100, 103),
        ("median_warning", "Median warning (min)", 1, 1.05 * results.minutes),
    ]
    if not results.has(model, f"alarm_{side}_early_caught"):
        del panels[0]
    charts: list[Chart] = []
    for score, label, scale, top in panels:
        layers = [rule((FALSE_ALARMS_PER_DAY,) * 2, (0, top))]
        for name, curve in curves.items():
            colour = {results.reference: INK, model: BLUE}.get(name, GREY)
            x, y, key = curve["false_per_day"], scale * curve[score], "" if charts else name
            kind = line_or_dots(len(x))
            layers.append(Layer(kind, x, y, colour, key, dashed=colour == INK, hover=name))
        across = "False alarms per day of wear" if score == panels[-1][0] else ""
        charts.append(
            Chart(Axis(across, low=0, high=furthest), Axis(label, low=0, high=top), layers, 140)
        )
    scores = results.scores[model]
    note = (
        f"A {side} is 15 minutes or more {results.limit(side)}. Each line shows one model's alarm "
        f"as its threshold varies. Caught at all: the alarm was on before the {side} began, out of "
        f"all {scores[f'alarm_{side}_episodes']:,.0f} {side}s."
    )
    if results.has(model, f"alarm_{side}_early_caught"):
        note += (
            f" Caught early: it was on at least {EARLY_MINUTES} minutes before, out of the "
            f"{scores[f'alarm_{side}_early_episodes']:,.0f} "
            f"that a perfect {results.minutes}-minute forecast would catch so early."
        )
    return Figure(f"Alarms for {side}s: {results.subject(model)}", charts, note)


def _calibration(table: pd.DataFrame, results: Results, model: str, prefix: str) -> Figure:
    """Plot the chances that a model gave against how often they came true.

    With the prefix "any_", they are the chances of a low or high at any step up to the last.
    """
    layers = [rule((0, 1), (0, 1))]
    for side, colour in zip(SIDES, (VERMILION, BLUE), strict=True):
        rows = table[table["kind"] == prefix + side]
        if rows.empty:
            continue
        x, y = rows["chance"], rows["observed"]
        sizes = [f"{count:,} forecasts of a {side}" for count in rows["rows"]]
        layers += [
            Layer("line", x, y, colour, size=0.7),
            Layer("dots", x, y, colour, f"Chance of a reading {results.limit(side)}", texts=sizes),
        ]
    axes = (Axis(label, low=-0.02, high=1.02) for label in ("Chance given", "Share that came true"))
    subject = (
        f"{model}, at any time within {results.minutes} min" if prefix else results.subject(model)
    )
    return Figure(f"Calibration: {subject}", [Chart(next(axes), next(axes), layers)])
