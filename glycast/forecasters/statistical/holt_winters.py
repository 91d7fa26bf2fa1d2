"""Exponential smoothing with a trend and a daily season."""

from collections import deque
from collections.abc import Iterator
from itertools import product
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from glycast.forecasters.statistical.series import SeriesForecaster
from glycast.forecasts import Forecast
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Slots, Timeline

Fraction = Annotated[float, Field(ge=0, le=1)]

_ALPHAS = (0.99, 0.9, 0.7, 0.4, 0.1)
_BETAS = (0.0, 0.01, 0.1, 0.5)
_GAMMAS = (0.05, 0.2, 0.6)
_LONG_GAP_MINUTES = 60
_LOWEST_LEVEL = 1.0


class HoltWinters(SeriesForecaster):
    """Holt-Winters exponential smoothing, with a level, a trend and a daily season.

    It smooths the person's whole past, and skips gaps. For each parameter that is None, a grid of
    values is run side by side. Each origin then uses the candidate that has had the least squared
    error at the horizon so far.

    Parameters
    ----------
    seasonal
        Whether the season is added to the level ("additive") or scales it ("multiplicative").
    alpha, beta, gamma
        The smoothing parameters of the level, the trend and the season, between 0 and 1. A higher
        value follows new readings faster.
    """

    kind = "holt_winters"
    learns = False
    online = True

    seasonal: Literal["additive", "multiplicative"] = "additive"
    alpha: Annotated[Fraction, Field(gt=0)] | None = None
    beta: Fraction | None = None
    gamma: Fraction | None = None

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        grids = (_ALPHAS, self.alpha), (_BETAS, self.beta), (_GAMMAS, self.gamma)
        choices = [grid if fixed is None else [fixed] for grid, fixed in grids]
        candidates = np.array(list(product(*choices)))
        past = timeline.cut(0, int(origins[-1]) + 1)
        point = np.empty((len(past), self.horizon))
        squared_errors = np.zeros(len(candidates))
        # The last-step forecasts of the latest slots. The oldest is for the slot that comes next.
        awaiting_reading: deque[Floats] = deque(maxlen=self.horizon)
        for slot, forecasts in enumerate(self._candidate_forecasts(past, *candidates.T)):
            if slot >= self.horizon and not np.isnan(past.glucose[slot]):
                squared_errors += (past.glucose[slot] - awaiting_reading[0]) ** 2
            awaiting_reading.append(forecasts[-1])
            point[slot] = forecasts[:, squared_errors.argmin()]
        return Forecast(point[origins])

    def _candidate_forecasts(
        self, timeline: Timeline, alpha: Floats, beta: Floats, gamma: Floats
    ) -> Iterator[Floats]:
        """Yield the forecasts that are made at each slot in turn, as (horizon, candidates)."""
        additive = self.seasonal == "additive"
        apply, remove = (np.add, np.subtract) if additive else (np.multiply, np.divide)
        slots_per_day = timeline.slots_in(MINUTES_PER_DAY)
        long_gap = timeline.slots_in(_LONG_GAP_MINUTES)
        phases = np.rint(timeline.hour / 24 * slots_per_day).astype(int) % slots_per_day
        ahead = np.arange(1, self.horizon + 1)
        season = np.full((slots_per_day, len(alpha)), 0.0 if additive else 1.0)
        level = slope = no_slope = np.zeros(len(alpha))
        slope_gain, season_gain = alpha * beta, (1 - alpha) * gamma
        slots_since_reading = long_gap
        for reading, phase in zip(timeline.glucose.tolist(), phases.tolist(), strict=True):
            level = np.maximum(level + slope, _LOWEST_LEVEL)
            if np.isnan(reading):
                slots_since_reading += 1
                slope = no_slope if slots_since_reading >= long_gap else slope
            elif slots_since_reading >= long_gap:
                # After a long gap the level starts afresh, and only the season is kept.
                level, slots_since_reading = remove(reading, season[phase]), 0
            else:
                error, slots_since_reading = remove(reading, season[phase]) - level, 0
                season[phase] += season_gain * (remove(reading, level) - season[phase])
                level, slope = level + alpha * error, slope + slope_gain * error
            yield apply(level + ahead[:, None] * slope, season[(phase + ahead) % slots_per_day])
