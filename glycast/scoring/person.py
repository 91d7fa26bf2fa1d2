"""Score the models' forecasts for one person."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from glycast.forecasts import (
    CONSENSUS,
    SIDES,
    Event,
    Forecast,
    Labels,
    Side,
    beyond,
    classify,
    clip_to_sensor,
)
from glycast.scoring import accuracy, cg_ega, events, probabilistic
from glycast.scoring.alarms import AlarmScorer
from glycast.scoring.any_reading import ChanceSums, known_outcomes
from glycast.scoring.conditions import conditions_at
from glycast.scoring.foresight.evidence import Foresight
from glycast.scoring.grids import GRIDS, zone_counts, zone_shares
from glycast.scoring.tally import Row, ScoreTally
from glycast.scoring.wear import follows_on, usual_spacing
from glycast.settings import EventSettings, Limits
from glycast.timeline.exam import Exam, steps_with_targets
from glycast.timeline.series import Floats, Mask, last_known


class PersonScorer:
    """Scores forecasts on one person's exam.

    Whatever does not depend on the model, such as the real events, is worked out once.
    """

    def __init__(
        self,
        exam: Exam,
        settings: EventSettings,
        limits: Limits = CONSENSUS,
        alone: bool = False,
        by_day: bool = False,
        consecutive: bool = True,
    ) -> None:
        """Prepare the exam for scoring.

        - `alone`: this is the run's only person, so alarm thresholds are chosen on their other
          days.
        - `by_day`: keep the errors of every step by day, because the run's days will be resampled.
        - `consecutive`: the exam asks at every origin. Events, alarms and CG-EGA need that.
        """
        timeline = exam.timeline
        self.exam, self.thresholds, self.limits = exam, settings.thresholds, limits
        self.consecutive = consecutive
        self.tolerance = settings.tolerance or exam.horizon
        self.settling = settings.settling_minutes // timeline.interval
        self.scored = ~np.isnan(exam.targets)
        counts = self.scored[timeline.measured[exam.origins]].sum(axis=0)
        self.usual_steps = np.flatnonzero(steps_with_targets(counts))

        latest = timeline.glucose[last_known(timeline.glucose)[exam.origins], None]
        naive, _ = clip_to_sensor(Forecast(latest), timeline, exam.origins)
        self.naive = naive.arrays["point"][:, 0]
        self.highest_in_training = float(np.nanmax(timeline.glucose[: timeline.test_start]))

        # The rest concerns the scored rows of the last step.
        self.rows = self.scored[:, -1]
        self.slots = exam.origins[self.rows] + exam.horizon
        self.readings = exam.targets[self.rows, -1]
        self.classes = classify(self.readings, self.thresholds)
        self.conditions = conditions_at(timeline, self.slots, self.thresholds)
        dates = timeline.local.astype("datetime64[D]")
        days, self.day = np.unique(dates[self.slots], return_inverse=True)
        # All steps of an origin count for the day of its last target. An origin without that target
        # takes the day of the nearest earlier origin that has one.
        latest_scored = (self.rows.cumsum() - 1).clip(0)
        self.origin_day = self.day[latest_scored] if by_day else np.zeros(len(self.rows), int)

        spacing = np.ones(len(timeline), int)
        spacing[timeline.measured] = usual_spacing(np.flatnonzero(timeline.measured))
        self.unbroken = follows_on(self.slots, spacing[self.slots])
        self.real_events = {kind: self._find_events(self.classes, kind) for kind in events.KINDS}
        fold = np.searchsorted(days[:-1], dates) if alone else np.zeros(len(timeline), int)
        alarm_sides = SIDES if consecutive else ()
        self.alarm_scorers = {
            side: AlarmScorer(exam, side, limits, spacing, fold) for side in alarm_sides
        }
        self.spacing = spacing
        self.foresight = Foresight(exam, self.thresholds, limits)

    @cached_property
    def outcomes(self) -> dict[Side, tuple[Mask, Mask]]:
        """The `known_outcomes` that `p_any_low` and `p_any_high` predict, by side."""
        return {side: known_outcomes(self.exam, side, self.limits, self.spacing) for side in SIDES}

    def score(self, forecast: Forecast) -> ScoreTally:
        """Score one model's forecast for this person."""
        tally = ScoreTally(evidence=self.foresight.evidence(forecast))
        if forecast.point is None:
            labels = forecast.arrays["label"][self.rows]
            squared = np.full(len(labels), np.nan)
            self._score_labels(tally, forecast)
        else:
            last = forecast.point[self.rows, -1]
            labels, squared = classify(last, self.thresholds), (last - self.readings) ** 2
            self._score_points(tally, forecast)
            self._score_chances(tally, forecast.arrays)

        if forecast.event:
            right = labels == classify(self.readings, self.thresholds, forecast.event)
            tally.steps[-1]["two_class_accuracy"] = right.mean()
            wrong = np.full(len(labels), np.nan)
        else:
            wrong = (labels != self.classes).astype(float)
            tally.steps[-1]["accuracy"] = 1 - wrong.mean()
        sums = [np.bincount(self.day, each) for each in (None, squared, wrong)]
        tally.days.append(np.column_stack(sums))
        tally.step_sums.append(self._step_sums(forecast, [row["step"] for row in tally.steps]))
        if self.consecutive:
            for kind in (forecast.event,) if forecast.event else events.KINDS:
                self._score_events(tally, labels, kind)
        return tally

    def _score_labels(self, tally: ScoreTally, forecast: Forecast) -> None:
        """Add a classifier's MCC and alarms to the tally."""
        row = self._step_row(self.exam.horizon - 1)
        for side in SIDES:
            limit = getattr(self.limits, side)
            for kind in (side, f"severe_{side}"):
                # A label says whether a reading is past a limit only if a class has that border.
                if forecast.event in (None, kind) and getattr(self.thresholds, kind) == limit:
                    called = events.reached(forecast.arrays["label"], kind)
                    real = events.reached(self.classes, kind)  # a class includes its border
                    row[f"mcc_{side}"] = accuracy.mcc(real, called[self.rows])
                    if alarm_scorer := self.alarm_scorers.get(side):
                        on = 1.0 * called[:, None]
                        tally.alarms[side] = alarm_scorer.curve("label", on, last_only=True)
        tally.steps.append(row)

    def _score_points(self, tally: ScoreTally, forecast: Forecast) -> None:
        """Add the errors at each step, the error grids, the conditions and the alarms."""
        arrays = forecast.arrays
        point = arrays["point"]
        horizon, last = self.exam.horizon, point[self.rows, -1]
        last_only = point.shape[1] < horizon
        usual = [horizon - 1] if last_only else self.usual_steps.tolist()
        steps, from_end = sorted({*usual, horizon - 1}), np.array(usual) - horizon
        tally.steps += [self._step_row(step) | self._step_scores(arrays, step) for step in steps]
        risk = -last if forecast.p_low is None else forecast.p_low[self.rows, -1]
        is_low = beyond(self.readings, "low", self.limits)
        tally.steps[-1] |= {
            "time_gain": self._time_gain(last),
            "average_precision_low": accuracy.average_precision(is_low, risk),
        }
        tally.zones = {grid: zone_counts(grid, self.readings, last) for grid in GRIDS}
        if self.consecutive:
            minutes = self.slots * float(self.exam.timeline.interval)
            outcomes = cg_ega.outcome_counts(self.readings, last, minutes, self.unbroken)
            tally.zones["cg_ega"] = outcomes
        tally.conditions += [
            {"person": self.exam.person, "condition": name, "rows": int(holds.sum())}
            | accuracy.error_sizes(self.readings[holds], last[holds])
            for name, holds in self.conditions.items()
            if holds.any()
        ]
        for side, alarm_scorer in self.alarm_scorers.items():
            if (chances := arrays.get(f"p_{side}")) is None:
                tally.alarms[side] = alarm_scorer.curve("forecast", point[:, from_end], last_only)
            else:
                tally.alarms[side] = alarm_scorer.curve("chance", chances[:, from_end], last_only)

    def _score_chances(self, tally: ScoreTally, arrays: Mapping[str, Floats]) -> None:
        """Add the reliability of each chance, and the sums for `p_any_low` and `p_any_high`."""
        for side in SIDES:
            if (chances := arrays.get(f"p_{side}")) is not None:
                real, last = beyond(self.readings, side, self.limits), chances[self.rows, -1]
                tally.reliability[side] = probabilistic.reliability_sums(real, last)
            if (chances := arrays.get(f"p_any_{side}")) is not None:
                rows, real = self.outcomes[side]
                last = chances[rows, -1]
                tally.reliability[f"any_{side}"] = probabilistic.reliability_sums(real, last)
                tally.any_reading[side] = ChanceSums.of(real, last)

    def _step_sums(self, forecast: Forecast, steps: Sequence[int]) -> Floats:
        """Return the number of rows and the summed squared errors, as (days, steps, 2)."""
        days, horizon = self.origin_day.max() + 1, self.exam.horizon
        sums = np.zeros((days, horizon, 2))
        if forecast.point is not None:
            for step in steps:
                rows, column = self.scored[:, step - 1], step - 1 - horizon
                squared = (forecast.point[rows, column] - self.exam.targets[rows, column]) ** 2
                for place, each in enumerate((None, squared)):
                    sums[:, column, place] = np.bincount(self.origin_day[rows], each, days)
        return sums

    def _step_row(self, column: int) -> Row:
        """Return the columns of `by_person.csv` that say whose row it is, and for which step."""
        return {
            "person": self.exam.person,
            "step": column + 1,
            "minutes": (column + 1) * self.exam.timeline.interval,
            "rows": int(self.scored[:, column].sum()),
        }

    def _step_scores(self, arrays: Mapping[str, Floats], column: int) -> Row:
        """Return the scores at one step. `column` is the step minus 1."""
        # Count columns from the end, since a forecast may hold only the last step.
        rows, column = self.scored[:, column], column - self.exam.horizon
        readings, point = self.exam.targets[rows, column], arrays["point"][rows, column]
        scores = accuracy.error_sizes(readings, point) | accuracy.relative_errors(readings, point)
        scores |= zone_shares("clarke", zone_counts("clarke", readings, point)) | {
            "scaled_mse": (scores["rmse"] / self.highest_in_training) ** 2,
            "grmse": accuracy.grmse(readings, point),
            "theil_u": accuracy.ratio(scores["rmse"], accuracy.rmse(readings, self.naive[rows])),
        }
        for side in SIDES:
            real = beyond(readings, side, self.limits)
            scores[f"mcc_{side}"] = accuracy.mcc(real, beyond(point, side, self.limits))
            if (chances := arrays.get(f"p_{side}")) is not None:
                scores[f"brier_{side}"] = probabilistic.brier(real, chances[rows, column])
        if "quantiles" in arrays:
            scores |= probabilistic.interval_scores(readings, arrays["quantiles"][rows, column])
        return scores

    def _time_gain(self, last: Floats) -> float:
        """Return how many minutes after the origin the readings best match the last step."""
        timeline = self.exam.timeline
        steps = np.append(0, self.usual_steps + 1)
        shifted = timeline.glucose[self.exam.origins[self.rows, None] + steps]
        best = accuracy.best_aligned(shifted, last)
        return math.nan if best is None else float(steps[best] * timeline.interval)

    def _find_events(self, labels: Labels, kind: str) -> list[int]:
        reached = events.reached(labels, kind)
        return events.find_events(self.slots, reached, self.unbroken, self.settling)

    def _score_events(self, tally: ScoreTally, labels: Labels, kind: Event) -> None:
        """Match the predicted events of one kind with the real ones, and add their scores."""
        horizon = self.exam.horizon
        real, predicted = self.real_events[kind], self._find_events(labels, kind)
        warnings = events.match_events(real, predicted, horizon, self.tolerance)
        counts = np.bincount(np.array(warnings, int), minlength=horizon + self.tolerance)
        found = {"real": len(real), "predicted": len(predicted), "matched": len(warnings)}
        tally.warnings[kind] = counts
        tally.events.append(
            {"person": self.exam.person, "kind": kind, **found}
            | events.detection_scores(**found)
            | {"median_warning": events.median_warning(counts, self.exam.timeline.interval)}
        )
