"""Made-up doses, which teach the networks that insulin lowers glucose and carbohydrate raises it.

In real records most boluses come with a meal or answer a rise, and most meals come with a bolus.
A network that sees only those cannot tell the two effects apart. Made-up doses come alone and at
random times, and glucose is moved after each.
"""

from dataclasses import dataclass, replace

import numpy as np

from glycast.forecasters.flagship.parts.features import usual_dose
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Slots, Timeline, last_known

MADE_UP_WEIGHT = 10  # how many times as often training draws these rows as real ones
_MEDIAN_SIZE, _SIZE_SPREAD = 2 / 3, 0.7  # log-normal, as a share of the person's usual dose
_FADING_MINUTES = 120  # the time constant with which the body undoes a dose's effect
_SENSOR_RANGE = 40.0, 400.0  # mg/dL
_ORIGIN_MINUTES = 20  # a reading this long after a made-up dose is an origin with a chance of 1/e


@dataclass(frozen=True)
class MadeUpDose:
    """How often one kind of dose is added, and what it is assumed to do."""

    per_day: float
    effect: tuple[float, float]  # the range of the change in log glucose that a usual dose makes
    absorption_minutes: float  # a time constant
    fades_after_minutes: float

    def action(self, interval: int) -> Floats:
        """Return the share of the full effect that shows in each slot, from the dose's own."""
        minutes = np.arange(0, self.fades_after_minutes + 5 * _FADING_MINUTES, interval)
        elapsed = minutes / self.absorption_minutes
        absorbed = 1 - (1 + elapsed) * np.exp(-elapsed)
        fading = np.maximum(minutes - self.fades_after_minutes, 0) / _FADING_MINUTES
        return absorbed * np.exp(-fading)


# Few doses, drawn often. With many a day, the hours before each one look unlike a real record, and
# the networks learn to respond to doses only after such hours.
_DOSES = {
    "bolus": MadeUpDose(1, effect=(-0.8, -0.4), absorption_minutes=55, fades_after_minutes=150),
    "carbs": MadeUpDose(0.8, effect=(0.25, 0.5), absorption_minutes=30, fades_after_minutes=120),
}


def with_made_up_doses(timeline: Timeline, rng: np.random.Generator) -> tuple[Timeline, Slots]:
    """Return a copy with boluses and meals added at random, and the origins to learn from.

    The origins are readings soon after those doses. Earlier ones would teach the networks that
    glucose moves for no reason. A kind of dose is added only where the person logs that kind.
    """
    slots, signals = len(timeline), dict(timeline.signals)
    log_change, dosed = np.zeros(slots), np.full(slots, np.nan)
    for name, dose in _DOSES.items():
        if (logged := signals.get(name)) is None:
            continue
        days = np.isfinite(logged).sum() / timeline.slots_in(MINUTES_PER_DAY)
        possible = np.flatnonzero(timeline.measured & np.isfinite(logged))
        given = rng.permutation(possible)[: round(dose.per_day * days)]
        sizes = np.zeros(slots)
        sizes[given] = rng.lognormal(np.log(_MEDIAN_SIZE), _SIZE_SPREAD, len(given))
        acting = np.convolve(sizes, dose.action(timeline.interval))[:slots]
        log_change += rng.uniform(*dose.effect) * acting
        signals[name] = logged + sizes * usual_dose(logged, name)
        dosed[given] = 1

    lowest, highest = _SENSOR_RANGE
    real = timeline.glucose
    moved = (real * np.exp(log_change)).clip(np.minimum(real, lowest), np.maximum(real, highest))
    readings = np.flatnonzero(timeline.measured)
    latest = last_known(dosed)[readings]
    chance = (latest >= 0) * np.exp((latest - readings) * timeline.interval / _ORIGIN_MINUTES)
    origins = readings[rng.random(len(readings)) < chance]
    return replace(timeline, glucose=moved, signals=signals), origins
