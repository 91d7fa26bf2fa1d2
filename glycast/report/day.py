"""The figure of one person's day: forecasts against readings, with meals and insulin below."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glycast.forecasts import QUANTILES, Forecast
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
    segments,
)
from glycast.scoring.answers import Answers
from glycast.scoring.wear import follows_on, usual_spacing
from glycast.timeline.exam import Exam
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, Slots, Timeline

_BANDS = {("q05", "q95"): ("90% interval", 0.15), ("q25", "q75"): ("50% interval", 0.3)}
# The signals that each get a low chart, or strip, under the glucose chart.
_STRIPS = {
    "carbs": ("Carbs (g)", ORANGE),
    "bolus": ("Bolus (U)", GREEN),
    "long_insulin": ("Long (U)", PURPLE),
    "basal": ("Basal (U/h)", PURPLE),
}


def logs_meals(timeline: Timeline) -> bool:
    """Say whether the person logged at least one meal a day, on average, in the test period."""
    carbs = timeline.signals.get("carbs", np.zeros(len(timeline)))[timeline.test_start :]
    return bool((carbs > 0).mean() >= timeline.interval / MINUTES_PER_DAY)


@dataclass(frozen=True)
class ScoredDay:
    """The day of a person's exam that the report draws.

    It is the day with the most scored rows, or the first such day. No model's errors play a part in
    the choice, so the figure cannot flatter a model.
    """

    person: str
    rows: Slots  # the exam's rows whose last step falls on this day
    hours: Floats  # the time of day that each of those rows is for
    gaps: Slots  # the positions in `rows` that come after a gap, where a line must break
    readings: Layer
    strips: list[Chart]  # meals and insulin

    @classmethod
    def of(cls, exam: Exam) -> Self:
        timeline, hour = exam.timeline, exam.timeline.hour
        dates = timeline.local.astype("datetime64[D]")
        rows = np.flatnonzero(~np.isnan(exam.targets[:, -1]))
        days, counts = np.unique(dates[exam.origins[rows] + exam.horizon], return_counts=True)
        today = dates == days[counts.argmax()]
        rows = rows[today[exam.origins[rows] + exam.horizon]]
        slots, read = exam.origins[rows] + exam.horizon, today & timeline.measured
        readings = Layer("dots", hour[read], timeline.glucose[read], INK, "Reading", size=0.5)
        gaps = _gaps(timeline, slots)
        return cls(exam.person, rows, hour[slots], gaps, readings, _strips(timeline, today))

    def select(self, forecast: Forecast) -> Floats:
        """Return the day's part of a forecast at the last step, as (5, rows).

        The forecast itself comes first, and then each of `QUANTILES`, which is NaN if not given.
        """
        given = {"point": forecast.arrays["point"], **forecast.levels}
        lacking = np.full(len(self.rows), np.nan)
        names = ("point", *QUANTILES)
        return np.stack(
            [given[name][self.rows, -1] if name in given else lacking for name in names]
        )

    def forecast_layers(self, selected: Floats) -> list[Layer]:
        """Return the layers that draw the values from `select`."""
        # If the exam asks at only some origins, there are no runs of forecasts to join into a line.
        isolated = len(self.gaps) > len(self.rows) / 2
        x, point, *quantiles = np.insert(np.vstack([self.hours, selected]), self.gaps, np.nan, 1)
        levels, layers = dict(zip(QUANTILES, quantiles, strict=True)), []
        for ends, (label, opacity) in _BANDS.items():
            edges = np.stack([levels[end] for end in ends])
            if not np.isfinite(edges).any(axis=1).all():
                continue
            if isolated:
                bars = segments(x, x), segments(*edges)
                layers.append(Layer("line", *bars, BLUE, label, size=2.5, opacity=opacity))
            else:
                layers.append(Layer("band", x, edges, BLUE, label, opacity=opacity))
        return [*layers, Layer("dots" if isolated else "line", x, point, BLUE, "Forecast")]

    def figure(self, subject: str, forecast: Sequence[Layer], limits: Iterable[float]) -> Figure:
        """Return the day's figure, with `forecast` drawn under the readings.

        The readings must stay the top chart's last layer: the page's script inserts the chosen
        model's forecast just before it.
        """
        layers = [*(rule((0, 24), (limit, limit)) for limit in limits), *forecast, self.readings]
        charts = [Chart(HOURS, Axis("Glucose", glucose=True), layers), *self.strips]
        unlabelled = [replace(chart, x=replace(HOURS, label="")) for chart in charts[:-1]]
        return Figure(
            f"A day of forecasts: {subject}",
            [*unlabelled, charts[-1]],
            f"Person {self.person}, on the day with the most scored readings. Each forecast is "
            "drawn at the time that it is for. Dashed lines mark the low and high limits.",
        )


def day_forecasts(answers: Answers, days: Mapping[str, ScoredDay]) -> dict[str, dict[str, Floats]]:
    """Return each model's forecasts for these days, by model and then by person."""
    people = sorted(days)

    def read(changed: Answers) -> list[bytes]:
        files = [changed.file(model) for model in changed.models]
        by_person = [
            [days[exam.person].select(file.read(exam)) for file in files]
            for exam in map(changed.cohort.exam, people)
        ]
        return [_packed(np.hstack(selected)) for selected in zip(*by_person, strict=True)]

    ends = np.cumsum([len(days[person].rows) for person in people])[:-1]
    return {
        model: dict(zip(people, np.hsplit(np.load(io.BytesIO(packed))["days"], ends), strict=True))
        for model, packed in answers.cached(read, "days", people).items()
    }


def _packed(days: Floats) -> bytes:
    np.savez_compressed(file := io.BytesIO(), days=days)
    return file.getvalue()


def _gaps(timeline: Timeline, slots: Slots) -> Slots:
    """Return the positions in `slots` that come after a gap."""
    readings = np.flatnonzero(timeline.measured)
    spacing = usual_spacing(readings)[np.searchsorted(readings, slots)]
    return np.flatnonzero(~follows_on(slots, spacing))


def _strips(timeline: Timeline, today: Mask) -> list[Chart]:
    """Return a chart for each signal of `_STRIPS` that the person logged on this day."""
    charts, hour = [], timeline.hour[today]
    for signal, (label, colour) in _STRIPS.items():
        if signal not in timeline.signals:
            continue
        values = timeline.signals[signal][today]
        if (given := values > 0).any():
            bars = columns(hour[given], values[given], timeline.interval / 60, colour)
            charts.append(Chart(HOURS, Axis(label, low=0), [bars], height=60))
    return charts
