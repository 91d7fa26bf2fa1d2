"""Models with a few parameters, fitted by maximum likelihood to the readings as they are."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Self

import numpy as np

from glycast.forecasters.base import Rows
from glycast.forecasters.statistical.series import SeriesForecaster
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, last_known

LogLikelihood = Callable[[Floats], float]

# A filter has all but forgotten its state after this many empty slots.
_BREAK_SLOTS = 96
_STRETCH_READINGS = 250
# The precision of a normal prior on each parameter. Around the first guess it only settles what
# the data leaves open; around other people's fit it weighs about as much as a day of readings.
_GUESS_PRECISION, _SHARED_PRECISION = 0.1, 25.0
_SHARED_MEAN_READINGS = 288
_BOUND = 6.0
_MAX_ITERATIONS = 60


class LikelihoodForecaster(SeriesForecaster):
    """A subclass maps a vector of unconstrained numbers, each of order 1, to its model."""

    heavy_imports: ClassVar[tuple[str, ...]] = ("scipy.optimize",)

    max_rows: Count = 10_000

    _mean: float = 0.0
    _vector: Floats = np.empty(0)

    def first_guess(self) -> Floats:
        raise NotImplementedError

    def likelihood_of(self, glucose: Floats) -> LogLikelihood:
        """The log likelihood of a series with NaN in its gaps, as a function of the vector."""
        raise NotImplementedError

    def parameters(self) -> dict[str, float]:
        """The fitted model's parameters by name."""
        raise NotImplementedError

    def fit(self, training: Sequence[Examples]) -> None:
        glucose = joined(training)
        self._mean, self._vector = float(np.nanmean(glucose)), self.first_guess()
        self._maximise(self.within_budget(glucose), _GUESS_PRECISION)

    def adapted(self, own: Examples) -> Self:
        model, glucose = self.restored(self.dump()), joined([own])
        readings = glucose[~np.isnan(glucose)]
        model._mean += float(np.sum(readings - self._mean)) / (
            len(readings) + _SHARED_MEAN_READINGS
        )
        model._maximise(model.within_budget(glucose), _SHARED_PRECISION)
        return model

    def tables(self) -> dict[str, Rows]:
        return {"parameters": [{"parameter": k, "value": v} for k, v in self.parameters().items()]}

    def within_budget(self, glucose: Floats) -> Floats:
        """At most `max_rows` readings, as stretches spread evenly over the series."""
        readings = np.flatnonzero(~np.isnan(glucose))
        if len(readings) <= self.max_rows:
            return glucose
        self.note_budget(f"max_rows admits {self.max_rows} training readings")
        count = -(-self.max_rows // _STRETCH_READINGS)
        length = self.max_rows // count
        lasts = np.linspace(len(readings) - 1, length - 1, count).astype(int)[::-1]
        return _apart([glucose[readings[last - length + 1] : readings[last] + 1] for last in lasts])

    def _maximise(self, glucose: Floats, precision: float) -> None:
        from scipy.optimize import minimize

        prior, likelihood = self._vector, self.likelihood_of(glucose)
        readings = np.count_nonzero(~np.isnan(glucose))

        def loss(vector: Floats) -> float:
            return (precision / 2 * np.sum((vector - prior) ** 2) - likelihood(vector)) / readings

        with np.errstate(all="ignore"):
            # A constant series has no finite likelihood, and nothing to teach.
            if len(prior) == 0 or not np.isfinite(loss(prior)):
                return
            result = minimize(
                loss,
                prior,
                method="L-BFGS-B",
                bounds=[(-_BOUND, _BOUND)] * len(prior),
                options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-6, "eps": 1e-6},
            )
        if result.nit >= _MAX_ITERATIONS:
            self.note(f"the fit had not converged after {_MAX_ITERATIONS} iterations")
        if np.isfinite(result.fun):
            self._vector = result.x


def joined(training: Sequence[Examples]) -> Floats:
    """Everyone's glucose from their first origin on, as one series with long gaps shortened."""
    glucose = _apart([own.timeline.glucose[own.origins[0] :] for own in training])
    return glucose[np.arange(len(glucose)) - last_known(glucose) <= _BREAK_SLOTS]


def _apart(stretches: Sequence[Floats]) -> Floats:
    gap = np.full(_BREAK_SLOTS, np.nan)
    return np.concatenate([part for stretch in stretches for part in (gap, stretch)][1:])
