"""A study's figures of one person over time.

The person and the hours are chosen without looking at any model's errors.
"""

from collections.abc import Sequence

import numpy as np

from glycast import paths
from glycast.errors import GlycastError
from glycast.forecasts import classify
from glycast.report.chart import BLUE, INK, VERMILION, Axis, Chart, Figure, Layer, rule
from glycast.scoring.events import reached
from glycast.scoring.results import read_table
from glycast.settings import Thresholds
from glycast.studies.definition import Plot
from glycast.studies.experiments import Run
from glycast.studies.results import Result
from glycast.timeline.exam import Exam
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Mask, lagged
from glycast.timeline.windows import windows

Chosen = Sequence[tuple[Result, Run]]

_GLUCOSE = Axis("Glucose", glucose=True)
_HOURS = Axis("Hours")
_AROUND_EVENT_MINUTES = 120


def trace_figure(plot: Plot, chosen: Chosen) -> Figure | None:
    """Draw each run's forecasts beside the readings, all for the same day."""
    shared = set.intersection(*(set(result.cohort.people) for result, _ in chosen))
    if not shared:
        return None
    person, charts = min(shared), []
    for result, run in sorted(chosen, key=lambda pair: pair[0].minutes):
        exam = result.cohort.exam(person)
        timeline = exam.timeline
        opens = timeline.test_start + timeline.slots_in(_AROUND_EVENT_MINUTES)
        day = _fullest(timeline.measured, timeline.slots_in(MINUTES_PER_DAY), opens)
        hours = np.arange(len(timeline.glucose[day])) * timeline.interval / 60
        layers = [
            Layer("line", hours, _by_slot(result, run, exam)[day], BLUE, result.subject(run)),
            Layer("dots", hours, timeline.glucose[day], INK, "Reading", size=0.4),
        ]
        charts.append(Chart(_HOURS, _GLUCOSE, layers, height=150))
    note = (
        f"The fullest 24 test hours of person {person}. A forecast is drawn at the time it is for."
    )
    return Figure(plot.title or "Forecasts and readings", charts, note)


def event_figure(plot: Plot, chosen: Chosen) -> Figure | None:
    """Draw the first onset of a severe high that has readings and forecasts all around it."""
    (result, run), thresholds = chosen[0], Thresholds()
    for exam in result.cohort.exams():
        timeline, forecast = exam.timeline, _by_slot(result, run, exam)
        reach = timeline.slots_in(_AROUND_EVENT_MINUTES)
        real, predicted = (_onsets(each, thresholds) for each in (timeline.glucose, forecast))
        for onset in np.flatnonzero(real[:-reach]):
            near = np.arange(onset - reach, onset + reach + 1)
            if onset < reach or np.isnan(forecast[near] + timeline.glucose[near]).any():
                continue
            minutes, border = (near - onset) * timeline.interval, thresholds.severe_high
            layers = [rule(minutes[[0, -1]], (border, border))]
            for values, onsets, colour, name, event in (
                (timeline.glucose, real, INK, "Reading", "Real event"),
                (forecast, predicted, BLUE, result.subject(run), "Predicted event"),
            ):
                at = onsets[near]
                layers.append(Layer("line", minutes, values[near], colour, name))
                layers.append(Layer("dots", minutes[at], values[near][at], colour, event, size=1.6))
            chart = Chart(Axis("Minutes from the real event"), _GLUCOSE, layers)
            note = f"Person {exam.person}. A forecast is drawn at the time it is for."
            return Figure(plot.title or "The onset of a severe high", [chart], note)
    return None


def prepared_figure(plot: Plot, chosen: Chosen) -> Figure:
    """Draw glucose as a model gets it, around the first person's longest gap under half a day."""
    result, run = chosen[0]
    timeline = next(result.cohort.exams()).training.timeline
    length, readings = timeline.slots_in(MINUTES_PER_DAY), np.flatnonzero(timeline.measured)
    gaps = np.diff(readings)
    middle = readings[np.where(gaps < length / 2, gaps, 0).argmax()]
    end = np.array([min(max(middle + length // 2, length), len(timeline) - 1)])
    impute = result.models[run.entry].impute
    highest = np.nanmax(timeline.glucose)
    filled = windows(timeline, end, length, ["glucose"], impute)[0, :, 0] / highest
    hours = np.arange(length) * timeline.interval / 60
    known = np.isfinite(lagged(timeline.glucose, end, length)[0])
    layers = [
        Layer("dots", hours[known], filled[known], INK, "Reading", size=0.5),
        Layer("dots", hours[~known], filled[~known], VERMILION, f"Filled by {impute}", size=0.5),
    ]
    chart = Chart(_HOURS, Axis("Glucose over its training maximum", low=0, high=1), layers)
    return Figure(plot.title or "Prepared glucose", [chart], f"Person {timeline.person}.")


def rate_figure(plot: Plot, chosen: Chosen) -> Figure:
    """Draw the learning rate of a network's first fit."""
    result, run = chosen[0]
    path = result.folder / paths.MODELS / run.entry / "curves.csv"
    if not path.is_file():
        raise GlycastError(f"{run.labels['model']} has no learning rate")
    curve = next(iter(read_table(path).groupby("fit", sort=False)))[1]
    layers = [Layer(kind, curve["step"], curve["learning_rate"]) for kind in ("line", "dots")]
    chart = Chart(Axis("Training steps", low=0), Axis("Learning rate", low=0), layers)
    note = f"{result.subject(run)}, first fit. A dot ends an epoch, or a tenth of a short run."
    return Figure(plot.title or "Learning rate", [chart], note)


def _by_slot(result: Result, run: Run, exam: Exam) -> Floats:
    """Return the last step's forecasts, each in the slot that it is for."""
    slots = np.full(len(exam.timeline) + exam.horizon, np.nan)
    slots[exam.origins + exam.horizon] = result.forecast(run, exam)[:, -1]
    return slots[: len(exam.timeline)]


def _fullest(measured: Mask, length: int, first: int) -> slice:
    """Return the stretch of `length` slots, from `first` on, that has the most readings."""
    counts = np.convolve(measured[min(first, len(measured) - 1) :], np.ones(length))[length - 1 :]
    start = first + int(counts.argmax())
    return slice(start, start + length)


def _onsets(glucose: Floats, thresholds: Thresholds) -> Mask:
    beyond = reached(classify(np.nan_to_num(glucose), thresholds), "severe_high")
    return beyond & ~np.append(True, beyond[:-1])
