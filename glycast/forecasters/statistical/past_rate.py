"""The baseline for the chance of a low or a high: how often it happened at this time of day."""

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasts import CONSENSUS, Forecast, Side, beyond
from glycast.settings import Count, Limits
from glycast.timeline.gaps import carry_forward
from glycast.timeline.series import Floats, Slots, Timeline, last_known

# An earlier day counts only if readings cover this share of its stretch.
_LEAST_COVERED = 0.7
# One reading covers this many minutes, so that a slow sensor on a finer grid shows no gaps.
_MINUTES_COVERED = 15


class PastRate(Forecaster):
    """Baseline for the chance of a low or high: the person's own past rate at this time of day.

    It looks at the same stretch of the wearer's clock on earlier days, and counts the days on which
    that stretch held a low, or a high. These chances ignore today's glucose. The point forecast is
    the last reading.

    Parameters
    ----------
    days
        The number of earlier days to look at.
    limits
        The limits of a low and a high, in mg/dL. The pipeline sets them from `exam.limits`.
    """

    kind = "past_rate"
    learns = False
    quick = True
    online = True

    days: Count = 90
    limits: Limits = CONSENSUS

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        last = carry_forward(timeline.glucose)[origins]
        return Forecast(
            point=np.repeat(last[:, None], self.horizon, axis=1),
            p_any_low=self._rate("low", timeline, origins),
            p_any_high=self._rate("high", timeline, origins),
        )

    def _rate(self, side: Side, timeline: Timeline, origins: Slots) -> Floats:
        """Return the (origins, horizon) chances of at least one reading past the limit on `side`.

        An earlier day is left out if its stretch began with glucose already past that limit.
        """
        age = np.arange(len(timeline)) - last_known(timeline.glucose)
        covered = age < timeline.slots_in(_MINUTES_COVERED)
        past_limit = beyond(timeline.glucose, side, self.limits)
        starts_past_limit = covered & beyond(carry_forward(timeline.glucose), side, self.limits)
        # The wearer's clock can be put back, but `searchsorted` needs times that never decrease.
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
        # This is the posterior mean under Jeffreys' prior, so that a few days without a low do not
        # give a chance of zero.
        return (with_event + 0.5) / (counted + 1)
