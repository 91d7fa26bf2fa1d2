"""Draws in advance everything about a simulated person that does not depend on their glucose.

The numbers are chosen so that the cohort is about as hard to forecast as real ones: see
docs/data.md.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from glycast.simulation.hovorka import STEP, Floats, resting_basal

HOUR = 60 // STEP  # slots
DAY = 24 * HOUR
TARGET = 145  # mg/dL
EXTENDED_SLOTS = 2 * HOUR

# Each meal's usual hour, the standard deviation of that hour, its usual grams for a person of 75
# kg, the chance that it is eaten on a day, and the chance that it is logged.
_MEALS = (
    (7.5, 0.6, 36, 0.9, 0.93),
    (10.5, 0.7, 15, 0.3, 0.4),
    (12.8, 0.7, 46, 0.95, 0.9),
    (16.0, 0.9, 18, 0.5, 0.4),
    (19.0, 0.8, 54, 1.0, 0.93),
    (21.7, 0.7, 18, 0.35, 0.4),
)


@dataclass(frozen=True)
class Habits:
    """One person's body and habits. Each array has a value per slot, starting at midnight."""

    weight: float  # kg
    insulin_peak: float  # minutes until insulin is absorbed fastest
    correction_factor: float  # mg/dL per U, as the person believes
    eaten: Floats  # g of carbohydrate that are really eaten
    logged: Floats  # g of carbohydrate, as the person counts them
    meal_peak: Floats  # minutes until the latest meal is absorbed fastest
    bolus: Floats  # U for food, given at once
    extended: Floats  # U for food, spread over EXTENDED_SLOTS slots from this one
    basal: Floats  # U/h as scheduled
    temporary_basal: Floats  # U/h; NaN while the scheduled rate runs
    exercise: Floats  # intensity, 0 to 10
    awake: NDArray[np.bool_]
    attentive: NDArray[np.bool_]  # whether they would act on a low or a high now
    sensitivity: Floats  # to insulin, as a multiple of that in Hovorka's paper
    flux: Floats  # mmol/kg/min of glucose added or removed, by exercise and at random


def draw_habits(rng: Generator, days: int) -> Habits:
    slots = days * DAY
    weight, sensitivity = round(rng.uniform(58, 95)), rng.uniform(0.4, 0.7)
    grams_per_unit = 22 * sensitivity * rng.uniform(0.92, 1.08)
    lateness = rng.uniform(-0.75, 1)
    hour = (np.arange(slots) / HOUR - lateness) % 24
    awake = (hour > 6.5) & (hour < 23)

    eaten, logged, meal_peak = _draw_meals(rng, days, lateness, appetite=weight / 75)
    bolus, extended = _draw_boluses(rng, logged / grams_per_unit, meal_peak)
    exercise = _draw_exercise(rng, days, lateness)

    # Insulin works least at dawn, and the pump's schedule makes up for part of that.
    dawn = rng.uniform(0.05, 0.2)
    daily = 1 - dawn * np.cos((hour - 6) * np.pi / 12)
    schedule = 1 + dawn / 2 * np.cos((hour // 4 * 4 - 4) * np.pi / 12)
    basal = np.round(resting_basal(weight, sensitivity, TARGET) * schedule, 2)
    after_exercise = 1 + 0.3 * smooth(exercise, 240)
    unexplained = (
        rng.uniform(0.011, 0.015) * np.where(awake, 1, 0.5) * correlated_noise(rng, slots, 8)
    )
    return Habits(
        weight=weight,
        insulin_peak=rng.uniform(40, 55),
        correction_factor=10000 * sensitivity / weight,
        eaten=eaten,
        logged=logged,
        meal_peak=meal_peak,
        bolus=bolus,
        extended=extended,
        basal=basal,
        temporary_basal=np.where(exercise >= 5, np.round(basal * 0.3, 2), np.nan),
        exercise=exercise,
        awake=awake,
        attentive=rng.random(slots) < np.where(awake, 0.5, 0.15),
        sensitivity=sensitivity
        * daily
        * after_exercise
        * np.exp(0.12 * correlated_noise(rng, slots, 600)),
        flux=unexplained - 0.0012 * smooth(exercise, 10),
    )


def smooth(values: Floats, minutes: float) -> Floats:
    """Filter the values by a first-order lag with this time constant, starting from zero."""
    kept = np.exp(-STEP / minutes)
    weights = (1 - kept) * kept ** np.arange(8 * minutes // STEP + 1)
    return np.convolve(values, weights)[: len(values)]


def correlated_noise(rng: Generator, slots: int, minutes: float) -> Floats:
    """Return autocorrelated noise of unit variance, with this time constant."""
    kept = np.exp(-STEP / minutes)
    return smooth(rng.standard_normal(slots), minutes) * np.sqrt((1 + kept) / (1 - kept))


def random_periods(rng: Generator, slots: int, per_day: float, hours: float) -> NDArray[np.bool_]:
    """Return a mask of periods that start at random, with a median length of `hours`."""
    inside = np.zeros(slots, bool)
    for start in np.flatnonzero(rng.random(slots) < per_day / DAY):
        inside[start : start + 1 + int(hours * HOUR * rng.lognormal(0, 0.8))] = True
    return inside


def _daily_slots(
    rng: Generator, days: int, hour: float, spread: float, chance: float
) -> NDArray[np.int64]:
    """Draw a slot near `hour` on each day, and keep each with the probability `chance`."""
    of_day = np.clip(rng.normal(hour, spread, days) * HOUR, HOUR, DAY - HOUR).astype(int)
    return (np.arange(days) * DAY + of_day)[rng.random(days) < chance]


def _draw_meals(
    rng: Generator, days: int, lateness: float, appetite: float
) -> tuple[Floats, Floats, Floats]:
    """Return the grams eaten, the grams logged and the minutes to peak absorption, per slot."""
    eaten, logged = np.zeros((2, days * DAY))
    for hour, spread, usual, chance, chance_logged in _MEALS:
        at = _daily_slots(rng, days, hour + lateness, spread, chance)
        grams = appetite * usual * rng.lognormal(0, 0.25, len(at))
        counted = np.round(grams * rng.lognormal(0, 0.2, len(at)))
        eaten[at] += grams
        logged[at] += counted * (rng.random(len(at)) < chance_logged)
    # Each meal is absorbed at its own pace, which holds until the next meal.
    paces = rng.uniform(30, 40) * rng.lognormal(0, 0.25, np.count_nonzero(eaten) + 1)
    return eaten, logged, paces[np.cumsum(eaten > 0)]


def _draw_boluses(rng: Generator, units: Floats, meal_peak: Floats) -> tuple[Floats, Floats]:
    """Return the immediate and the extended boluses. Slow meals get some of each."""
    bolus, extended = np.zeros((2, len(units)))
    for meal in np.flatnonzero(units):
        at = meal + rng.choice([-3, -2, -1, 0, 0, 0, 1, 4])
        slow_share = 0.4 if meal_peak[meal] > 44 else 0
        bolus[at] += units[meal] * (1 - slow_share)
        extended[at] += units[meal] * slow_share
    return bolus, np.round(extended, 1)


def _draw_exercise(rng: Generator, days: int, lateness: float) -> Floats:
    intensity = np.zeros(days * DAY)
    for start in _daily_slots(rng, days, 16.5 + lateness, 2, rng.uniform(0.25, 0.6)):
        intensity[start : start + rng.integers(HOUR // 2, HOUR + 4)] = rng.integers(3, 9)
    return intensity
