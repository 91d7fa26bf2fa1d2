"""Sort readings by glucose class, time of day and time since a meal, for `by_condition.csv`."""

import numpy as np

from glycast.forecasts import CLASSES, classify
from glycast.settings import Thresholds
from glycast.timeline.series import Mask, Slots, Timeline, last_known

NIGHT_ENDS = 6  # the night runs from midnight to this hour
MEAL_HOURS = 3
CONDITIONS = (
    *CLASSES,
    "day",
    "night",
    *(f"meal_hour_{hour}" for hour in range(1, MEAL_HOURS + 1)),
    "no_recent_meal",
)


def conditions_at(timeline: Timeline, slots: Slots, thresholds: Thresholds) -> dict[str, Mask]:
    """Say for each of `CONDITIONS` whether it holds for the reading in each slot."""
    classes = classify(timeline.glucose[slots], thresholds)
    night = timeline.hour[slots] < NIGHT_ENDS
    carbs = timeline.signals.get("carbs", np.full(len(timeline), np.nan))
    meal = last_known(np.where(carbs > 0, carbs, np.nan))[slots]
    hours = np.where(meal >= 0, (slots - meal) * timeline.interval // 60, MEAL_HOURS)
    masks = [
        *(classes == name for name in CLASSES),
        ~night,
        night,
        *(hours == hour for hour in range(MEAL_HOURS)),
        # Where no meal log was kept, a meal cannot be ruled out.
        (hours >= MEAL_HOURS) & ~np.isnan(carbs[slots]),
    ]
    return dict(zip(CONDITIONS, masks, strict=True))
