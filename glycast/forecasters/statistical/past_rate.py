"""How often a person has gone low or high at this time of day: the baseline for a chance."""

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasts import CONSENSUS, Forecast, Side, beyond
from glycast.settings import Count, Limits
from glycast.timeline.gaps import carry_forward
from glycast.timeline.series import Floats, Slots, Timeline, last_known

_LEAST_COVERED = 0.7  # the share of an earlier day's stretch that readings must cover
_MINUTES_COVERED = 15  # by one reading, so that a slow sensor on a finer grid has no gaps


class PastRate(Forecaster):
    """Gives the share of earlier days on which the same stretch of the clock held a low, or a high.

    These chances ignore today's glucose. The point forecast is the last reading.
    """

    kind = "past_rate"
    learns = False
    quick = True
    online = True

    days: Count = 90  # how far back it counts
    limits: Limits = CONSENSUS

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        last = carry_forward(timeline.glucose)[origins]
        return Forecast(
            point=np.repeat(last[:, None], self.horizon, axis=1),
            p_any_low=self._rate("low", timeline, origins),
            p_any_high=self._rate("high", timeline, origins),
        )

    def _rate(self, side: Side, timeline: Timeline, origins: Slots) -> Floats:
        """Return (origins, horizon) shares of the earlier stretches that did not start that way."""
        age = np.arange(len(timeline)) - last_known(timeline.glucose)
        covered = age < timeline.slots_in(_MINUTES_COVERED)
        past_limit = beyond(timeline.glucose, side, self.limits)
        starts_past_limit = covered & beyond(carry_forward(timeline.glucose), side, self.limits)
        # The wearer's clock can go back, and a search needs one that does not.
        clock = np.maximum.accumulate(timeline.local)
        counted, with_event = np.zeros((len(origins), 1)), np.zeros((len(origins), self.horizon))
        for days in range(1, self.days + 1):
            then = timeline.local[origins] - np.timedelta64(days, "D")
            starts = np.searchsorted(clock, then, side="right") - 1
            rows = np.flatnonzero((starts >= 0) & (starts + self.horizon <= origins))
            stretches = starts[rows, None] + np.arange(1, self.horizon + 1)
            usable = covered[stretches].mean(axis=1) >= _LEAST_COVERED
            usable &= ~starts_past_limit[starts[rows]]
            counted[rows[usable]] += 1
            with_event[rows[usable]] += np.logical_or.accumulate(past_limit[stretches[usable]], 1)
        # Jeffreys' prior, so that a few quiet days do not make a low impossible.
        return (with_event + 0.5) / (counted + 1)
