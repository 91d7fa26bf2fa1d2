"""Linear regression on the window, in the signals' own units, with one set of weights per step."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, FiniteFloat, NonNegativeFloat, PositiveFloat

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
    """The weights and intercepts that were fitted to one or more sets of training rows."""

    weights: Floats  # (sets, horizon, features)
    intercept: Floats  # (sets, horizon), NaN at a step that was not learnt

    @classmethod
    def of(cls, moments: Moments, weights: Floats, horizon: int) -> Self:
        learnt = steps_with_targets(moments.count.reshape(-1, horizon))
        intercept = moments.intercept(weights).reshape(learnt.shape)
        return cls(weights.reshape(*learnt.shape, -1), np.where(learnt, intercept, np.nan))


class Linear(WindowModel):
    """The base of the linear models. A subclass gives `solve`, which fits the weights.

    `solve` takes a batch of problems, so the same code serves a single fit and the many refits of
    the dynamic protocol.
    """

    quick = True

    def solve(self, moments: Moments) -> Floats:
        """Return the (problems, features) weights for a batch of least-squares problems."""
        raise NotImplementedError

    def regress(self, training: Sequence[Examples]) -> Regression:
        samples = self.sample(training)
        return self._regression(Moments.of(flat(samples.windows), samples.targets))

    def regress_buffers(self, buffers: Buffers, first: Slots, origins: Slots) -> Regression:
        """Fit a regression to each origin's buffer, which starts at row `first`."""
        return self._regression(buffers.moments(first, origins))

    def _regression(self, moments: Moments) -> Regression:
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
        """Return the table of the last step's weights. Lag 0 is the origin."""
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
        model = self._with_inputs_of(timeline)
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

    def _with_inputs_of(self, timeline: Timeline) -> Self:
        """Return a copy that reads every input which the timeline has.

        A signal that starts later in the record is 0 until then, and so gets a weight of 0.
        """
        model = type(self)(**dict(self))
        model._choose_inputs([timeline])
        return model

    def _refit(self, timeline: Timeline, origins: Slots) -> Regression:
        """Fit a regression to the buffer of each origin, in batches that fit in memory."""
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
    """Linear regression by ordinary least squares."""

    kind = "ols"
    shift: FiniteFloat = 0.0  # mg/dL added to every forecast; above 0, highs are called sooner

    def solve(self, moments: Moments) -> Floats:
        return least_squares.ridge(moments, 0.0)

    def _regression(self, moments: Moments) -> Regression:
        weights, intercept = super()._regression(moments)
        return Regression(weights, intercept + self.shift)


class Ridge(Linear):
    """Ridge regression: least squares with a penalty on the squared weights."""

    kind = "ridge"
    alpha: NonNegativeFloat = 1.0

    def solve(self, moments: Moments) -> Floats:
        return least_squares.ridge(moments, self.alpha)


class Lasso(Linear):
    """The Lasso: least squares with a penalty on the absolute weights, which sets some to 0."""

    kind = "lasso"
    alpha: PositiveFloat = 1.0

    def solve(self, moments: Moments) -> Floats:
        return least_squares.elastic_net(moments, self.alpha, 1.0)


class ElasticNet(Linear):
    """The elastic net: least squares with the penalties of both ridge regression and the Lasso."""

    kind = "elastic_net"
    alpha: PositiveFloat = 1.0
    l1_ratio: float = Field(default=0.5, ge=0, le=1)  # the Lasso's share of the penalty

    def solve(self, moments: Moments) -> Floats:
        return least_squares.elastic_net(moments, self.alpha, self.l1_ratio)


class BayesianRidge(Linear):
    """Bayesian ridge regression, which learns the strength of its penalty from the data."""

    kind = "bayesian_ridge"
    prior: PositiveFloat = 1e-6  # the shape and the rate of both Gamma priors

    def solve(self, moments: Moments) -> Floats:
        return least_squares.bayesian_ridge(moments, self.prior)


def _records(timeline: Timeline, channel: str) -> int:
    """Count the slots in which a channel's signal was recorded and not zero."""
    source = ON_BOARD[channel][0] if channel in ON_BOARD else channel
    if source == "glucose" or source in channel_names(["time_of_day"]):
        return int(timeline.measured.sum())
    return int(np.count_nonzero(np.nan_to_num(timeline.signals.get(source, 0.0))))
