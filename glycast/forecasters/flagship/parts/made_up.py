"""Made-up boluses, which teach the networks that insulin lowers glucose.

In real records most boluses come with a meal, logged or not, or answer a rise. A network that sees
only those learns that a bolus raises glucose. Made-up ones come at random, and lower it.
"""

from dataclasses import replace

import numpy as np

from glycast.forecasters.flagship.parts.features import usual_dose
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Slots, Timeline, last_known

MADE_UP_WEIGHT = 2  # how much more often training draws these rows than real ones
_BOLUSES_PER_DAY = 3
_MEDIAN_SIZE, _SIZE_SPREAD = 2 / 3, 0.7  # log-normal, in the person's usual boluses
_SENSITIVITY = 0.4, 0.8  # how far one usual bolus lowers the logarithm of glucose, at full action
_ACTION_MINUTES = 55  # the time constant of insulin's action
# Meals and the body's own control then undo the fall.
_FADES_AFTER_MINUTES, _FADING_MINUTES = 150, 120
_LOWEST = 40.0  # mg/dL, as a sensor reports
_ORIGIN_MINUTES = 30  # a reading this long after a made-up bolus is an origin with a chance of 1/e


def with_made_up_boluses(timeline: Timeline, rng: np.random.Generator) -> tuple[Timeline, Slots]:
    """Return a copy with boluses added at random and a fall after each, and origins to learn from.

    The origins are readings soon after those boluses. Earlier ones would teach the networks that
    glucose falls for no reason. Where no boluses are logged, none are added.
    """
    if (logged := timeline.signals.get("bolus")) is None:
        return timeline, np.array([], int)
    slots, readings = len(timeline), np.flatnonzero(timeline.measured & np.isfinite(logged))
    days = np.isfinite(logged).sum() / timeline.slots_in(MINUTES_PER_DAY)
    given = rng.permutation(readings)[: round(_BOLUSES_PER_DAY * days)]
    sizes = np.zeros(slots)
    sizes[given] = rng.lognormal(np.log(_MEDIAN_SIZE), _SIZE_SPREAD, len(given))
    acting = np.convolve(sizes, _action(timeline.interval))[:slots]
    lowered = timeline.glucose * np.exp(-rng.uniform(*_SENSITIVITY) * acting)
    copy = replace(
        timeline,
        glucose=np.maximum(lowered, np.minimum(timeline.glucose, _LOWEST)),
        signals=timeline.signals | {"bolus": logged + sizes * usual_dose(logged, "bolus")},
    )
    latest = last_known(np.where(sizes > 0, sizes, np.nan))[readings]
    chance = (latest >= 0) * np.exp((latest - readings) * timeline.interval / _ORIGIN_MINUTES)
    return copy, readings[rng.random(len(readings)) < chance]


def _action(interval: int) -> Floats:
    """Return the share of a bolus's full effect that shows in each slot from its own."""
    minutes = np.arange(0, _FADES_AFTER_MINUTES + 5 * _FADING_MINUTES, interval)
    absorbed = 1 - (1 + minutes / _ACTION_MINUTES) * np.exp(-minutes / _ACTION_MINUTES)
    return absorbed * np.exp(-np.maximum(minutes - _FADES_AFTER_MINUTES, 0) / _FADING_MINUTES)
