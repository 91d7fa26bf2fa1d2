"""Linear regression on the window, in the signals' own units, with one set of weights per step."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from glycast.forecasters.base import Rows
from glycast.forecasters.learned import least_squares
from glycast.forecasters.learned.buffers import Buffers
from glycast.forecasters.learned.least_squares import Moments
from glycast.forecasters.window import State, WindowModel, bridge, flat
from glycast.forecasts import Forecast
from glycast.timeline.exam import Examples, steps_with_targets
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.windows import ON_BOARD, channel_names

_SUMS_AT_ONCE = 4_000_000


class Regression(NamedTuple):
    weights: Floats  # (sets, horizon, features)
    intercept: Floats  # (sets, horizon), NaN at a step that was not learnt

    @classmethod
    def of(cls, moments: Moments, weights: Floats, horizon: int) -> Self:
        learnt = steps_with_targets(moments.count.reshape(-1, horizon))
        intercept = moments.intercept(weights).reshape(learnt.shape)
        return cls(weights.reshape(*learnt.shape, -1), np.where(learnt, intercept, np.nan))


class Linear(WindowModel):
    """A subclass gives `solve`, which serves a single fit and a batch of refits alike."""

    quick = True

    def solve(self, moments: Moments) -> Floats:
        """(problems, features) weights."""
        raise NotImplementedError

    def regress(self, training: Sequence[Examples]) -> Regression:
        samples = self.sample(training)
        moments = Moments.of(flat(samples.windows), samples.targets)
        return Regression.of(moments, self.solve(moments), self.horizon)

    def regress_buffers(self, buffers: Buffers, first: Slots, origins: Slots) -> Regression:
        """As `regress`, for each origin's buffer, which starts at row `first`."""
        moments = buffers.moments(first, origins)
        return Regression.of(moments, self.solve(moments), self.horizon)

    def learn(self, training: Sequence[Examples]) -> State:
        (weights,), (intercept,) = self.regress(training)
        records = [
            sum(_records(examples.timeline, name) for examples in training)
            for name in channel_names(self._inputs)
        ]
        return {"weights": weights, "intercept": intercept, "records": np.array(records)}

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        return flat(windows) @ state["weights"].T + state["intercept"]

    def tables(self) -> dict[str, Rows]:
        """The weights of the last step. Lag 0 is the origin."""
        weights = np.sum([share * state["weights"][-1] for share, state in self._fits], axis=0)
        records = np.sum([state["records"] for _, state in self._fits], axis=0)
        by_signal = weights.reshape(self.window, -1)[::-1].T
        return {
            "weights": [
                {"signal": name, "lag": lag, "weight": float(weight), "records": int(count)}
                for name, lags, count in zip(
                    channel_names(self._inputs), by_signal, records, strict=True
                )
                for lag, weight in enumerate(lags)
            ]
        }

    def predict_refitting(self, timeline: Timeline, origins: Slots) -> Forecast:
        if self.oversample_lows or (self.max_rows or self.buffer) < self.buffer or self._too_wide:
            return super().predict_refitting(timeline, origins)
        refit_of = np.arange(len(origins)) // self.refit_every
        model = self._seeing(timeline)
        weights, intercept = model._refit(timeline, origins[:: self.refit_every])
        # Where a buffer has nothing to learn from, the fit before it stays in use.
        learnt = ~np.isnan(intercept).all(axis=1)
        used = np.maximum.accumulate(np.where(learnt, np.arange(len(weights)), -1))[refit_of]
        windows, last = model.inputs_at(timeline, origins)
        point = bridge(np.matvec(weights[used], flat(windows)) + intercept[used], last)
        if (used < 0).any():
            point[used < 0] = self.blend(self._fits, timeline, origins[used < 0])
        return Forecast(point)

    @property
    def _too_wide(self) -> bool:
        """Whether the running sums of even one buffer would strain the memory."""
        width = self.window * len(channel_names(self._inputs))
        return self.buffer * self.horizon * width**2 > 10 * _SUMS_AT_ONCE

    def _seeing(self, timeline: Timeline) -> Self:
        """A copy with every input of the timeline. One that starts later is 0, with weight 0."""
        model = type(self)(**dict(self))
        model._choose_inputs([timeline])
        return model

    def _refit(self, timeline: Timeline, origins: Slots) -> Regression:
        """A regression on the buffer of each origin."""
        readings = np.flatnonzero(timeline.measured)
        stops = np.maximum(np.searchsorted(readings, origins, side="right"), 1)
        firsts = np.maximum(stops - self.buffer, 0)
        oldest, readings = firsts[0], readings[firsts[0] : stops[-1]]
        stops, firsts = stops - oldest, firsts - oldest
        features = flat(self.inputs_at(timeline, readings)[0])
        targets = timeline.targets(readings, self.horizon)
        stretch = max(_SUMS_AT_ONCE // (self.horizon * (features.shape[1] + 2) ** 2), 100)
        fits = []
        for batch in (stops // stretch == index for index in np.unique(stops // stretch)):
            rows = slice(firsts[batch][0], stops[batch][-1])
            buffers = Buffers(readings[rows], features[rows], targets[rows])
            fits.append(self.regress_buffers(buffers, firsts[batch] - rows.start, origins[batch]))
        return Regression(*map(np.concatenate, zip(*fits, strict=True)))


class Ols(Linear):
    """Ordinary least squares."""

    kind = "ols"

    def solve(self, moments: Moments) -> Floats:
        return least_squares.ridge(moments, 0.0)


class Ridge(Linear):
    """Least squares with a penalty on the squared weights."""

    kind = "ridge"
    alpha: NonNegativeFloat = 1.0

    def solve(self, moments: Moments) -> Floats:
        return least_squares.ridge(moments, self.alpha)


class Lasso(Linear):
    """Least squares with a penalty on the absolute weights."""

    kind = "lasso"
    alpha: PositiveFloat = 1.0

    def solve(self, moments: Moments) -> Floats:
        return least_squares.elastic_net(moments, self.alpha, 1.0)


class ElasticNet(Linear):
    """Least squares with both penalties."""

    kind = "elastic_net"
    alpha: PositiveFloat = 1.0
    l1_ratio: float = Field(default=0.5, ge=0, le=1)

    def solve(self, moments: Moments) -> Floats:
        return least_squares.elastic_net(moments, self.alpha, self.l1_ratio)


class BayesianRidge(Linear):
    """Ridge regression that learns its penalty."""

    kind = "bayesian_ridge"
    prior: PositiveFloat = 1e-6  # the shape and the rate of both Gamma priors

    def solve(self, moments: Moments) -> Floats:
        return least_squares.bayesian_ridge(moments, self.prior)


def _records(timeline: Timeline, channel: str) -> int:
    """The slots in which a channel's signal was recorded and not zero."""
    source = ON_BOARD[channel][0] if channel in ON_BOARD else channel
    if source == "glucose" or source in channel_names(["time_of_day"]):
        return int(timeline.measured.sum())
    return int(np.count_nonzero(np.nan_to_num(timeline.signals.get(source, 0.0))))
