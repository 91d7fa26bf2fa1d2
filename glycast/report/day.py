"""One day of forecasts against readings, with meals and insulin."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from glycast.forecasts import HIGH, LOW, Forecast
from glycast.report.chart import (
    BLUE,
    GREEN,
    HOURS,
    INK,
    ORANGE,
    PURPLE,
    Axis,
    Chart,
    Figure,
    Layer,
    columns,
    rule,
)
from glycast.scoring.wear import follows_on, usual_spacing
from glycast.timeline.exam import Exam
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, Slots, Timeline

_BANDS = {("q05", "q95"): ("90% interval", 0.15), ("q25", "q75"): ("50% interval", 0.3)}
_STRIPS = {
    "carbs": ("Carbs (g)", ORANGE),
    "bolus": ("Bolus (U)", GREEN),
    "long_insulin": ("Long (U)", PURPLE),
    "basal": ("Basal (U/h)", PURPLE),
}


def logs_meals(timeline: Timeline) -> bool:
    """Whether the test period has a logged meal a day, on average."""
    carbs = timeline.signals.get("carbs", np.zeros(len(timeline)))[timeline.test_start :]
    return bool((carbs > 0).mean() >= timeline.interval / MINUTES_PER_DAY)


def day_figure(
    exam: Exam, forecast: Forecast, subject: str, limits: Iterable[float] = (LOW, HIGH)
) -> Figure:
    """The first of the test days with the most scored rows: no model's errors choose it."""
    timeline = exam.timeline
    dates = timeline.local.astype("datetime64[D]")
    rows = np.flatnonzero(~np.isnan(exam.targets[:, -1]))
    days, counts = np.unique(dates[exam.origins[rows] + exam.horizon], return_counts=True)
    today = dates == days[counts.argmax()]
    rows = rows[today[exam.origins[rows] + exam.horizon]]
    slots, hour = exam.origins[rows] + exam.horizon, timeline.hour
    gaps = _gaps(timeline, slots)

    def broken(values: Floats) -> Floats:
        return np.insert(values, gaps, np.nan, axis=-1)

    x, layers = broken(hour[slots]), [rule((0, 24), (limit, limit)) for limit in limits]
    levels = forecast.levels
    for ends, (label, opacity) in _BANDS.items():
        if set(ends) <= set(levels):
            edges = broken(np.stack([levels[end][rows, -1] for end in ends]))
            layers.append(Layer("band", x, edges, BLUE, label, opacity=opacity))
    layers.append(Layer("line", x, broken(forecast.arrays["point"][rows, -1]), BLUE, "Forecast"))
    layers.append(Layer("dots", hour[today], timeline.glucose[today], INK, "Reading", size=0.5))

    charts = [Chart(HOURS, Axis("Glucose", glucose=True), layers), *_strips(timeline, today)]
    unlabelled = [replace(chart, x=replace(HOURS, label="")) for chart in charts[:-1]]
    return Figure(
        f"A day of forecasts: {subject}",
        [*unlabelled, charts[-1]],
        f"The fullest scored day of person {exam.person}, whose error is typical. "
        "A forecast is drawn at the time that it is for; dashes mark the limits.",
    )


def _gaps(timeline: Timeline, slots: Slots) -> Slots:
    readings = np.flatnonzero(timeline.measured)
    spacing = usual_spacing(readings)[np.searchsorted(readings, slots)]
    return np.flatnonzero(~follows_on(slots, spacing))


def _strips(timeline: Timeline, today: Mask) -> list[Chart]:
    charts, hour = [], timeline.hour[today]
    for signal, (label, colour) in _STRIPS.items():
        if signal not in timeline.signals:
            continue
        values = timeline.signals[signal][today]
        if (given := values > 0).any():
            bars = columns(hour[given], values[given], timeline.interval / 60, colour)
            charts.append(Chart(HOURS, Axis(label, low=0), [bars], height=60))
    return charts
