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

Share = Annotated[float, Field(ge=0, le=1)]

_ALPHAS = (0.99, 0.9, 0.7, 0.4, 0.1)
_BETAS = (0.0, 0.01, 0.1, 0.5)
_GAMMAS = (0.05, 0.2, 0.6)
_STALE_MINUTES = 60
_LOWEST_LEVEL = 1.0


class HoltWinters(SeriesForecaster):
    """Smooths the whole past, skipping gaps.

    Parameters left at None are run side by side over a grid. Each origin takes the candidate with
    the least squared error at the horizon so far.
    """

    kind = "holt_winters"
    learns = False
    online = True

    seasonal: Literal["additive", "multiplicative"] = "additive"
    alpha: Annotated[Share, Field(gt=0)] | None = None
    beta: Share | None = None
    gamma: Share | None = None

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        grids = (_ALPHAS, self.alpha), (_BETAS, self.beta), (_GAMMAS, self.gamma)
        candidates = np.array(list(product(*(g if x is None else [x] for g, x in grids))))
        past = timeline.cut(0, int(origins[-1]) + 1)
        point = np.empty((len(past), self.horizon))
        squares = np.zeros(len(candidates))
        pending: deque[Floats] = deque(maxlen=self.horizon)
        for slot, paths in enumerate(self._paths(past, *candidates.T)):
            if slot >= self.horizon and not np.isnan(past.glucose[slot]):
                squares += (past.glucose[slot] - pending[0]) ** 2
            pending.append(paths[-1])
            point[slot] = paths[:, squares.argmin()]
        return Forecast(point[origins])

    def _paths(
        self, timeline: Timeline, alpha: Floats, beta: Floats, gamma: Floats
    ) -> Iterator[Floats]:
        """Each slot's forecasts, as (horizon, candidates)."""
        additive = self.seasonal == "additive"
        apply, remove = (np.add, np.subtract) if additive else (np.multiply, np.divide)
        day, stale = timeline.slots_in(MINUTES_PER_DAY), timeline.slots_in(_STALE_MINUTES)
        phases = np.rint(timeline.hour / 24 * day).astype(int) % day
        ahead = np.arange(1, self.horizon + 1)
        season = np.full((day, len(alpha)), 0.0 if additive else 1.0)
        level = slope = flat = np.zeros(len(alpha))
        slope_gain, season_gain = alpha * beta, (1 - alpha) * gamma
        silence = stale
        for reading, phase in zip(timeline.glucose.tolist(), phases.tolist(), strict=True):
            level = np.maximum(level + slope, _LOWEST_LEVEL)
            if np.isnan(reading):
                silence += 1
                slope = flat if silence >= stale else slope
            elif silence >= stale:
                # After a long gap only the season still holds.
                level, silence = remove(reading, season[phase]), 0
            else:
                error, silence = remove(reading, season[phase]) - level, 0
                season[phase] += season_gain * (remove(reading, level) - season[phase])
                level, slope = level + alpha * error, slope + slope_gain * error
            yield apply(level + ahead[:, None] * slope, season[(phase + ahead) % day])
