"""The history that a single forecast starts from, and the checks that a model can use it."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster
from glycast.records import Record
from glycast.timeline.series import MINUTES_PER_DAY, Timeline
from glycast.timeline.windows import ON_BOARD

_LONG_GAP_MINUTES = 60
_RECOVERY_MINUTES = 30
_SETTLED_HOURS, _RECENT_DAYS = 24, 28
_SPACINGS_CHECKED = 24
_SPACING_TOLERANCE = 0.25
# For each signal: its word in a message, its unit, and the size that counts as large when the
# person has too few earlier doses to compare with.
_DOSES = {"bolus": ("bolus", "U", 15.0), "carbs": ("meal", "g", 150.0)}
_ACTING_MINUTES = 240
_FEWEST_DOSES = 10
# The usual dose is a high quantile, because most of a pump's boluses can be tiny automatic ones.
_USUAL_QUANTILE, _FAR_BEYOND = 0.99, 1.5


def _spacings(record: Record) -> pd.Series:
    """Return the minutes between each of the last readings and the one before it."""
    return record.readings["steady"].diff().dt.total_seconds().tail(_SPACINGS_CHECKED) / 60


def served_interval(record: Record, model: Forecaster) -> int:
    """Return the supported interval that covers most of the recent time.

    Spacings are weighted by their length, because manual scans add many short ones.
    """
    intervals, spacings = model.served_intervals, _spacings(record).dropna()
    longest = intervals[-1] * (1 + _SPACING_TOLERANCE)
    if spacings.median() > longest:
        raise GlycastError(
            f"readings are {spacings.median():.0f} minutes apart, and it serves sensors that read "
            f"at least every {intervals[-1]} minutes"
        )
    spacings = spacings[spacings <= longest].to_numpy()
    nearest = np.abs(spacings[:, None] - intervals).argmin(axis=1)
    return intervals[np.bincount(nearest, spacings, len(intervals)).argmax()]


def check_history(
    model: Forecaster, record: Record, timeline: Timeline, recognised: bool
) -> list[str]:
    """Raise `GlycastError` if the model cannot use this history, and otherwise return any cautions.

    `recognised` says that the record belongs to someone whom the model was fitted on.
    """
    cautions, origin, spacing = [], timeline.time[-1], _spacings(record).median()
    if abs(spacing / model.interval - 1) > _SPACING_TOLERANCE:
        cautions.append(
            f"readings are {spacing:.0f} minutes apart, and the model's interval is "
            f"{model.interval} minutes"
        )
        # Only for its own people is it known how well a fitted model does at another spacing.
        if not recognised and not model.served_intervals:
            raise GlycastError(
                f"{cautions[0]}: fit one with `interval: {spacing:.0f}`. Change `horizon` too, "
                "since it counts steps of that length"
            )
    if len(timeline) < model.window:
        raise GlycastError(
            f"too short a history: {len(timeline)} steps of {model.interval} minutes up to "
            f"{origin}, and the model needs {model.window}"
        )
    minutes = np.flatnonzero(timeline.measured) * model.interval
    gaps = np.diff(minutes)[minutes[-1] - minutes[1:] < _RECOVERY_MINUTES]
    if gaps.max(initial=0) > _LONG_GAP_MINUTES:
        raise GlycastError(
            f"a gap of {gaps.max()} minutes comes just before the last reading, at {origin}: "
            f"a forecast needs {_RECOVERY_MINUTES} minutes of readings after a long gap"
        )
    hours = _hours_of_readings(timeline)
    if model.online and hours < _SETTLED_HOURS:
        cautions.append(
            f"there are only {hours:.1f} hours of recent readings. The model adapts to the person "
            "as readings arrive, and is less accurate in their first day"
        )
    return cautions


def unusual_doses(timeline: Timeline, model: Forecaster) -> list[str]:
    """Return a caution for a bolus or a meal in the last hours that is unusually large."""
    cautions, start = [], max(len(timeline) - timeline.slots_in(_ACTING_MINUTES), 0)
    for name, (words, unit, large_for_anyone) in _DOSES.items():
        if name not in timeline.signals or not _reads(model, name):
            continue
        amounts = np.nan_to_num(timeline.signals[name])
        largest, earlier = amounts[start:].max(), amounts[:start][amounts[:start] > 0]
        if len(earlier) < _FEWEST_DOSES:
            limit, basis = large_for_anyone, "is large, with few earlier ones to compare it with"
        else:
            usual = float(np.quantile(earlier, _USUAL_QUANTILE))
            limit = _FAR_BEYOND * usual
            basis = f"is far beyond this person's usual, which is up to {usual:.3g} {unit}"
        if largest > limit:
            cautions.append(
                f"a recent {words} of {largest:.3g} {unit} {basis}. The model is no what-if "
                "simulator, and may greatly understate the effect"
            )
    return cautions


def _reads(model: Forecaster, signal: str) -> bool:
    """Return whether the model takes a signal as input, directly or as an amount on board."""
    inputs = model.inputs if model.ships_weights else model.used_inputs
    return inputs == "all" or signal in (ON_BOARD.get(name, [name])[0] for name in inputs)


def _hours_of_readings(timeline: Timeline) -> float:
    """Count the hours that readings cover in the last four weeks, without the long gaps."""
    recent = timeline.measured[-timeline.slots_in(_RECENT_DAYS * MINUTES_PER_DAY) :]
    covered = np.diff(np.flatnonzero(recent)) * timeline.interval
    return covered[covered <= _LONG_GAP_MINUTES].sum() / 60


def up_to(record: Record, at: str | datetime | None, interval: int) -> Record:
    """Return the record as it stood at its last reading up to `at`, or all of it for None."""
    if at is None:
        return record
    try:
        moment = datetime.fromisoformat(at) if isinstance(at, str) else at
    except ValueError:
        raise GlycastError(f"{at!r} is not a time such as 2024-03-01T14:30") from None
    if not isinstance(moment, datetime):
        raise GlycastError(f"{at!r} is not a time such as 2024-03-01T14:30")
    if moment.tzinfo:
        raise GlycastError(f"{at}: give the time on the file's own clock, without an offset")
    readings = record.readings
    known = readings[readings["time"].cummax() <= moment]
    if known.empty:
        raise GlycastError(f"{at} is before the first reading, at {readings['time'].iloc[0]}")
    last = known.iloc[-1]
    age = (moment - last["time"]).total_seconds() / 60
    if age > max(15, 2 * interval):
        raise GlycastError(f"a gap of {age:.0f} minutes since the last reading, at {last['time']}")
    return replace(record, events=record.events[record.events["steady"] <= last["steady"]])
