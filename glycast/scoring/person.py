"""Scores one person's exam into a small tally per model. Tallies of different people add up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from glycast.forecasts import Event, Forecast, Labels, Side, beyond, classify, clip_to_sensor
from glycast.scoring import accuracy, events, probabilistic
from glycast.scoring.alarms import LIMITS, AlarmCurve, Watch
from glycast.scoring.conditions import conditions_at
from glycast.scoring.grids import GRIDS, zone_counts, zone_shares
from glycast.scoring.wear import follows_on, usual_spacing
from glycast.settings import EventSettings
from glycast.timeline.exam import Exam, steps_with_targets
from glycast.timeline.series import Floats, Slots, last_known

Row = dict[str, Any]


@dataclass
class Tally:
    """Lists get an entry or a few per person; the values of dictionaries are summed."""

    steps: list[Row] = field(default_factory=list)
    conditions: list[Row] = field(default_factory=list)
    events: list[Row] = field(default_factory=list)
    days: list[Floats] = field(default_factory=list)  # as `Bootstrap.resample` takes them
    zones: dict[str, Slots] = field(default_factory=dict)
    warnings: dict[str, Slots] = field(default_factory=dict)  # matched events by steps of warning
    alarms: dict[Side, AlarmCurve] = field(default_factory=dict)
    reliability: dict[Side, Floats] = field(default_factory=dict)

    def add(self, other: Self) -> None:
        for name, theirs in vars(other).items():
            ours = getattr(self, name)
            if isinstance(ours, list):
                ours.extend(theirs)
            else:
                ours |= {
                    key: ours[key] + new if key in ours else new for key, new in theirs.items()
                }


def score_person(
    job: tuple[Exam, Mapping[str, Forecast]], settings: EventSettings
) -> dict[str, Tally]:
    exam, forecasts = job
    marker = Marker(exam, settings)
    return {model: marker.mark(forecast) for model, forecast in forecasts.items()}


class Marker:
    """The right answers to one exam, worked out once for all models."""

    def __init__(self, exam: Exam, settings: EventSettings) -> None:
        timeline = exam.timeline
        self.exam, self.thresholds = exam, settings.thresholds
        self.tolerance = settings.tolerance or exam.horizon
        self.settling = settings.settling_minutes // timeline.interval
        self.scored = ~np.isnan(exam.targets)
        counts = self.scored[timeline.measured[exam.origins]].sum(axis=0)
        self.usual_steps = np.flatnonzero(steps_with_targets(counts))

        latest = timeline.glucose[last_known(timeline.glucose)[exam.origins], None]
        naive, _ = clip_to_sensor(Forecast(latest), timeline, exam.origins)
        self.naive = naive.arrays["point"][:, 0]
        self.scale = float(np.nanmax(timeline.glucose[: timeline.test_start]))

        # The rest concerns the scored rows of the last step.
        self.rows = self.scored[:, -1]
        self.slots = exam.origins[self.rows] + exam.horizon
        self.readings = exam.targets[self.rows, -1]
        self.classes = classify(self.readings, self.thresholds)
        self.conditions = conditions_at(timeline, self.slots, self.thresholds)
        dates = timeline.local[self.slots].astype("datetime64[D]")
        self.day = np.unique(dates, return_inverse=True)[1]

        spacing = np.ones(len(timeline), int)
        spacing[timeline.measured] = usual_spacing(np.flatnonzero(timeline.measured))
        self.unbroken = follows_on(self.slots, spacing[self.slots])
        self.real_events = {kind: self._events(self.classes, kind) for kind in events.KINDS}
        self.watches = {side: Watch.of(exam, side, spacing) for side in LIMITS}

    def mark(self, forecast: Forecast) -> Tally:
        tally = Tally()
        if forecast.point is None:
            labels = forecast.arrays["label"][self.rows]
            squared = np.full(len(labels), np.nan)
            self._mark_labels(tally, forecast)
        else:
            last = forecast.point[self.rows, -1]
            labels, squared = classify(last, self.thresholds), (last - self.readings) ** 2
            self._mark_points(tally, forecast)

        if forecast.event:
            right = labels == classify(self.readings, self.thresholds, forecast.event)
            tally.steps[-1]["two_class_accuracy"] = right.mean()
            wrong = np.full(len(labels), np.nan)
        else:
            wrong = (labels != self.classes).astype(float)
            tally.steps[-1]["accuracy"] = 1 - wrong.mean()
        sums = [np.bincount(self.day, each) for each in (None, squared, wrong)]
        tally.days.append(np.column_stack(sums))
        for kind in (forecast.event,) if forecast.event else events.KINDS:
            self._mark_events(tally, labels, kind)
        return tally

    def _mark_labels(self, tally: Tally, forecast: Forecast) -> None:
        row = self._step_row(self.exam.horizon - 1)
        for side, limit in LIMITS.items():
            # A label speaks of 70 or 180 only if that is the border it was trained on.
            if forecast.event in (None, side) and getattr(self.thresholds, side) == limit:
                called = events.reached(forecast.arrays["label"], side)
                real = events.reached(self.classes, side)  # a class includes its border
                row[f"mcc_{side}"] = accuracy.mcc(real, called[self.rows])
                tally.alarms[side] = self.watches[side].curve("label", 1.0 * called[:, None])
        tally.steps.append(row)

    def _mark_points(self, tally: Tally, forecast: Forecast) -> None:
        arrays = forecast.arrays
        point = arrays["point"]
        last = point[self.rows, -1]
        steps = sorted({*map(int, self.usual_steps), self.exam.horizon - 1})
        tally.steps += [self._step_row(step) | self._step_scores(arrays, step) for step in steps]
        risk = -last if forecast.p_low is None else forecast.p_low[self.rows, -1]
        tally.steps[-1] |= {
            "time_gain": self._time_gain(last),
            "average_precision_low": accuracy.average_precision(beyond(self.readings, "low"), risk),
        }
        tally.zones = {grid: zone_counts(grid, self.readings, last) for grid in GRIDS}
        tally.conditions += [
            {"condition": name, "rows": int(holds.sum())}
            | accuracy.error_sizes(self.readings[holds], last[holds])
            for name, holds in self.conditions.items()
            if holds.any()
        ]
        for side, watch in self.watches.items():
            if (chances := arrays.get(f"p_{side}")) is None:
                tally.alarms[side] = watch.curve("forecast", point[:, self.usual_steps])
            else:
                tally.alarms[side] = watch.curve("chance", chances[:, self.usual_steps])
                tally.reliability[side] = probabilistic.reliability_sums(
                    beyond(self.readings, side), chances[self.rows, -1]
                )

    def _step_row(self, column: int) -> Row:
        return {
            "person": self.exam.person,
            "step": column + 1,
            "minutes": (column + 1) * self.exam.timeline.interval,
            "rows": int(self.scored[:, column].sum()),
        }

    def _step_scores(self, arrays: Mapping[str, Floats], column: int) -> Row:
        rows = self.scored[:, column]
        readings, point = self.exam.targets[rows, column], arrays["point"][rows, column]
        scores = accuracy.error_sizes(readings, point) | accuracy.relative_errors(readings, point)
        scores |= zone_shares("clarke", zone_counts("clarke", readings, point)) | {
            "scaled_mse": (scores["rmse"] / self.scale) ** 2,
            "grmse": accuracy.grmse(readings, point),
            "theil_u": accuracy.ratio(scores["rmse"], accuracy.rmse(readings, self.naive[rows])),
        }
        for side in LIMITS:
            real = beyond(readings, side)
            scores[f"mcc_{side}"] = accuracy.mcc(real, beyond(point, side))
            if (chances := arrays.get(f"p_{side}")) is not None:
                scores[f"brier_{side}"] = probabilistic.brier(real, chances[rows, column])
        if "quantiles" in arrays:
            scores |= probabilistic.interval_scores(readings, arrays["quantiles"][rows, column])
        return scores

    def _time_gain(self, last: Floats) -> float:
        timeline = self.exam.timeline
        steps = np.append(0, self.usual_steps + 1)
        shifted = timeline.glucose[self.exam.origins[self.rows, None] + steps]
        best = accuracy.best_aligned(shifted, last)
        return math.nan if best is None else float(steps[best] * timeline.interval)

    def _events(self, labels: Labels, kind: str) -> list[int]:
        reached = events.reached(labels, kind)
        return events.find_events(self.slots, reached, self.unbroken, self.settling)

    def _mark_events(self, tally: Tally, labels: Labels, kind: Event) -> None:
        horizon = self.exam.horizon
        real, predicted = self.real_events[kind], self._events(labels, kind)
        warnings = events.match_events(real, predicted, horizon, self.tolerance)
        counts = np.bincount(np.array(warnings, int), minlength=horizon + self.tolerance)
        found = {"real": len(real), "predicted": len(predicted), "matched": len(warnings)}
        tally.warnings[kind] = counts
        tally.events.append(
            {"person": self.exam.person, "kind": kind, **found}
            | events.detection_scores(**found)
            | {"median_warning": events.median_warning(counts, self.exam.timeline.interval)}
        )
