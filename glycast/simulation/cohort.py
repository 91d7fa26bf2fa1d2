"""Simulates people who react to their glucose, and returns what their devices would record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from glycast.simulation.habits import (
    DAY,
    EXTENDED_SLOTS,
    HOUR,
    TARGET,
    Habits,
    correlated_noise,
    draw_habits,
    random_periods,
    smooth,
)
from glycast.simulation.hovorka import STEP, Bodies, Floats

_START = np.datetime64("2024-01-01T00:00:00")
_SLOTS_PER_BATCH = 2_000_000
_SENSOR_RANGE = (40, 400)
_SENSOR_LIFE = 10 * DAY
_TREAT_BELOW, _TREATMENT_GRAMS = 78, 15  # mg/dL, and grams of carbohydrate
_CORRECT_ABOVE = 220  # mg/dL


@dataclass(frozen=True)
class SimulatedPerson:
    """One simulated person's recorded data. Each array has a value per 5-minute slot."""

    person: str
    weight: float  # kg
    time: NDArray[np.datetime64]
    glucose: Floats  # mg/dL by the sensor; NaN in a gap
    finger_stick: Floats  # mg/dL by a meter; mostly NaN
    basal: Floats  # U/h as scheduled
    temporary_basal: Floats  # U/h; NaN while the scheduled rate runs
    bolus: Floats  # U, given at once
    extended: Floats  # U, spread over EXTENDED_SLOTS slots from this one
    carbs: Floats  # g, as logged
    exercise: Floats  # intensity, 0 to 10
    acceleration: Floats  # in multiples of gravity; NaN while the wristband is off
    heart_rate: Floats  # beats per minute; NaN while the wristband is off


def simulate(people: int, days: int, seed: int) -> Iterator[SimulatedPerson]:
    """Yield simulated people one at a time, so that memory use stays bounded.

    Each person depends only on the seed and their number, and not on the size of the cohort.
    """
    batch = max(1, _SLOTS_PER_BATCH // (days * DAY))
    for first in range(1, people + 1, batch):
        numbers = range(first, min(first + batch, people + 1))
        generators = [np.random.default_rng([seed, number]) for number in numbers]
        habits = [draw_habits(rng, days) for rng in generators]
        outcomes = _simulate_glucose(habits)
        for number, rng, own, *outcome in zip(numbers, generators, habits, *outcomes, strict=True):
            yield _record(f"simulated-{number}", rng, own, *outcome)


def _simulate_glucose(habits: Sequence[Habits]) -> tuple[Floats, Floats, Floats]:
    """Simulate slot by slot, while each person treats their lows and corrects their highs.

    Return plasma glucose, boluses and the grams that treated lows, each shaped (people, slots).
    """

    def stacked(field: str) -> Floats:
        return np.stack([getattr(own, field) for own in habits], axis=-1)

    eaten, meal_peak, bolus = stacked("eaten"), stacked("meal_peak"), stacked("bolus")
    sensitivity, flux, attentive = stacked("sensitivity"), stacked("flux"), stacked("attentive")
    correction_factor = stacked("correction_factor")
    infused = np.stack([_infused(own) for own in habits], axis=-1)
    bodies = Bodies.at_rest(
        stacked("weight") * 1.0, stacked("insulin_peak"), sensitivity[0], TARGET
    )

    glucose, treated = np.zeros((2, *eaten.shape))
    may_treat_at, may_correct_at = np.zeros((2, len(habits)))
    for slot in range(len(eaten)):
        glucose[slot] = now = bodies.glucose
        treats = (now < _TREAT_BELOW) & (slot >= may_treat_at) & (attentive[slot] > 0)
        treated[slot] = treats * _TREATMENT_GRAMS
        may_treat_at[treats] = slot + HOUR // 3

        for_food = bolus[slot] > 0
        notices_high = (now > _CORRECT_ABOVE) & (attentive[slot] > 0)
        corrects = (for_food | notices_high) & (slot >= may_correct_at)
        dose = bolus[slot] + corrects * (now - TARGET) / correction_factor
        bolus[slot] = np.maximum(dose, 0).round(1)
        may_correct_at[for_food | corrects] = slot + 3 * HOUR

        insulin, carbs = infused[slot] + bolus[slot], eaten[slot] + treated[slot]
        bodies.advance(insulin, carbs, meal_peak[slot], sensitivity[slot], flux[slot])
    return glucose.T, bolus.T, treated.T


def _infused(habits: Habits) -> Floats:
    """Return the units of insulin in each slot from basal rates and extended boluses."""
    rate = np.where(np.isnan(habits.temporary_basal), habits.basal, habits.temporary_basal)
    spread = np.convolve(habits.extended, np.full(EXTENDED_SLOTS, 1 / EXTENDED_SLOTS))
    return rate / HOUR + spread[: len(rate)]


def _record(
    person: str, rng: Generator, habits: Habits, plasma: Floats, bolus: Floats, treated: Floats
) -> SimulatedPerson:
    """Return what a person's sensor, meter, pump and wristband record."""
    slots = len(plasma)
    has_finger_stick = rng.random(slots) < np.where((bolus > 0) | (treated > 0), 0.4, 0)
    meter = np.round(plasma * rng.normal(1, 0.04, slots))
    acceleration, heart_rate = _wristband(rng, habits)
    seconds = rng.integers(STEP * 60) + np.arange(slots) * STEP * 60
    return SimulatedPerson(
        person=person,
        weight=habits.weight,
        time=_START + seconds.astype("timedelta64[s]"),
        glucose=_sensor(rng, plasma),
        finger_stick=np.where(has_finger_stick, np.maximum(meter, 20), np.nan),
        basal=habits.basal,
        temporary_basal=habits.temporary_basal,
        bolus=bolus.copy(),
        extended=habits.extended,
        carbs=habits.logged + treated * (rng.random(slots) < 0.4),
        exercise=habits.exercise,
        acceleration=acceleration,
        heart_rate=heart_rate,
    )


def _sensor(rng: Generator, plasma: Floats) -> Floats:
    """Return sensor readings of the plasma glucose, with lag, drift, noise, limits and gaps."""
    slots = len(plasma)
    interstitial = plasma[0] + smooth(plasma - plasma[0], 7)
    error = 0.05 * correlated_noise(rng, slots, 720) + rng.uniform(0.02, 0.035) * correlated_noise(
        rng, slots, 20
    )
    readings = np.clip(
        np.round(interstitial * (1 + error) + rng.normal(0, 1, slots)), *_SENSOR_RANGE
    )
    warming_up = (np.arange(slots) + rng.integers(2 * HOUR, _SENSOR_LIFE)) % _SENSOR_LIFE < 2 * HOUR
    lost = random_periods(rng, slots, per_day=1, hours=0.15) | random_periods(
        rng, slots, per_day=0.15, hours=2
    )
    return np.where(warming_up | lost, np.nan, readings)


def _wristband(rng: Generator, habits: Habits) -> tuple[Floats, Floats]:
    """Return a wristband's acceleration and heart rate, with NaN while it is not worn."""
    slots = len(habits.awake)
    movement = np.where(habits.awake, 0.6, 0.05) * np.exp(0.6 * correlated_noise(rng, slots, 15))
    effort = movement + habits.exercise * rng.normal(1, 0.1, slots)
    acceleration = np.round(1 + 0.06 * effort + rng.normal(0, 0.003, slots), 3)
    pulse = rng.uniform(54, 68) + 11 * smooth(effort, 4) + 3 * correlated_noise(rng, slots, 30)
    off = random_periods(rng, slots, per_day=0.7, hours=1)
    return np.where(off, np.nan, acceleration), np.where(off, np.nan, np.round(pulse))
