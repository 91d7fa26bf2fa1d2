"""One model's figures of warnings, alarms, calibration and training."""

from itertools import islice

import numpy as np
import pandas as pd

from glycast.forecasts import SIDES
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
from glycast.scoring.alarms import FALSE_ALARMS_PER_DAY

_MOST_FALSE_ALARMS = 4
_MOST_CURVES, _MOST_POINTS = 6, 150


def warning_figures(results: Results, model: str) -> dict[str, Figure]:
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
    if len(reliability := results.rows("reliability", model)):
        figures["calibration"] = _calibration(reliability, results.subject(model))
    return figures


def training_figure(curves: pd.DataFrame, model: str) -> Figure:
    """From a network's `curves.csv`."""
    fits = curves.groupby([name for name in ("fit", "part") if name in curves], sort=False)
    shown = [rows.iloc[:: -(-len(rows) // _MOST_POINTS)] for _, rows in islice(fits, _MOST_CURVES)]

    def line(column: str, colour: str, label: str = "") -> Layer:
        x, y = (
            np.concatenate([np.append(rows[name], np.nan) for rows in shown])
            for name in ("step", column)
        )
        return Layer(line_or_dots(max(map(len, shown))), x, y, colour, label, size=0.7)

    losses = [line("train_loss", BLUE, "Training")]
    if "validation_loss" in curves:
        losses.append(line("validation_loss", VERMILION, "Validation"))
    charts = [
        Chart(Axis(), Axis("Loss (scaled)", low=0), losses, 200),
        Chart(Axis("Step"), Axis("Learning rate", low=0), [line("learning_rate", INK)], 90),
    ]
    note = f"A line per fit; {len(shown)} of {len(fits)} shown."
    return Figure(f"Loss and learning rate: {model}", charts, note)


def _alarms(results: Results, model: str, side: str) -> Figure:
    caught, warning, furthest = [], [], float(_MOST_FALSE_ALARMS)
    for name in [*results.baselines(model), model]:
        rows = results.rows("alarms", name)
        rows = rows[rows["kind"] == side]
        if rows.empty:
            continue
        colour = {results.reference: INK, model: BLUE}.get(name, GREY)
        kind, x = line_or_dots(len(rows)), rows["false_per_day"]
        furthest = max(furthest, 1.1 * x.min())
        dashed = colour == INK
        caught.append(Layer(kind, x, 100 * rows["caught"], colour, name, dashed=dashed))
        warning.append(Layer(kind, x, rows["median_warning"], colour, dashed=dashed))
    one_a_day, top = (FALSE_ALARMS_PER_DAY,) * 2, 1.05 * results.minutes
    charts = [
        Chart(
            Axis(low=0, high=furthest),
            Axis("Caught before onset (%)", low=0, high=103),
            [rule(one_a_day, (0, 103)), *caught],
            190,
        ),
        Chart(
            Axis("False alarms per day of wear", low=0, high=furthest),
            Axis("Median warning (min)", low=0, high=top),
            [rule(one_a_day, (0, top)), *warning],
            130,
        ),
    ]
    episodes = results.scores[model][f"alarm_{side}_episodes"]
    note = f"{episodes:,.0f} {side}(s) of 15 minutes or more, as the alarm's threshold varies."
    return Figure(f"Alarms for {side}s: {results.subject(model)}", charts, note)


def _calibration(table: pd.DataFrame, subject: str) -> Figure:
    layers = [rule((0, 1), (0, 1))]
    for side, colour in (("low", VERMILION), ("high", BLUE)):
        rows = table[table["kind"] == side]
        if rows.empty:
            continue
        x, y, sizes = rows["chance"], rows["observed"], [f"{n:,} forecasts" for n in rows["rows"]]
        layers += [
            Layer("line", x, y, colour, size=0.7),
            Layer("dots", x, y, colour, f"Chance of a {side}", texts=sizes),
        ]
    axes = (Axis(label, low=-0.02, high=1.02) for label in ("Chance given", "Share that came true"))
    return Figure(f"Calibration: {subject}", [Chart(next(axes), next(axes), layers)])
