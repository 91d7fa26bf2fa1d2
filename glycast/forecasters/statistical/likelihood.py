"""The base class of models whose few parameters are fitted by maximum likelihood.

The likelihood is of the measured readings alone: gaps are not filled.
"""

import math
from collections.abc import Callable, Sequence
from typing import ClassVar, Self

import numpy as np

from glycast.forecasters.base import Rows
from glycast.forecasters.statistical.series import SeriesForecaster
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, last_known

LogLikelihood = Callable[[Floats], float]

# The gap that is put between unrelated stretches of readings. A filter has all but forgotten its
# state after this many empty slots.
_SEPARATING_SLOTS = 96
_STRETCH_READINGS = 250
# The precision of the normal prior on each parameter. The prior around the first guess is weak: it
# only settles what the data leaves open. Under `protocol: adapted` the prior is centred on other
# people's fit, and weighs about as much as a day of readings.
_GUESS_PRECISION, _SHARED_PRECISION = 0.1, 25.0
_SHARED_MEAN_READINGS = 288
_BOUND = 6.0
_MAX_ITERATIONS = 60


class LikelihoodForecaster(SeriesForecaster):
    """Base class of the models that are fitted by maximum likelihood.

    The optimiser works on a parameter vector of unconstrained numbers, each roughly of size 1. A
    subclass turns that vector into its own model, and implements `first_guess`, `likelihood_of` and
    `parameters`.

    Parameters
    ----------
    max_rows
        The most training readings that the fit uses. None sets no limit.
    """

    heavy_imports: ClassVar[tuple[str, ...]] = ("scipy.optimize",)

    max_rows: Count | None = 10_000

    _mean: float = 0.0
    _vector: Floats = np.empty(0)

    def first_guess(self) -> Floats:
        """Return the parameter vector at which the optimiser starts."""
        raise NotImplementedError

    def likelihood_of(self, glucose: Floats) -> LogLikelihood:
        """Return the function from a parameter vector to the log likelihood of `glucose`.

        `glucose` is in mg/dL, with NaN in its gaps.
        """
        raise NotImplementedError

    def parameters(self) -> dict[str, float]:
        """Return the fitted parameters by name, for `parameters.csv`."""
        raise NotImplementedError

    def fit(self, training: Sequence[Examples]) -> None:
        glucose = joined_glucose(training)
        self._mean, self._vector = float(np.nanmean(glucose)), self.first_guess()
        self._maximise(self.within_budget(glucose), _GUESS_PRECISION)

    def adapted(self, own: Examples) -> Self:
        """Refit on one person, with the fit on other people as the prior."""
        model, glucose = self.restored(self.dump()), joined_glucose([own])
        readings = glucose[~np.isnan(glucose)]
        model._mean += float(np.sum(readings - self._mean)) / (
            len(readings) + _SHARED_MEAN_READINGS
        )
        model._maximise(model.within_budget(glucose), _SHARED_PRECISION)
        return model

    def tables(self) -> dict[str, Rows]:
        return {"parameters": [{"parameter": k, "value": v} for k, v in self.parameters().items()]}

    def within_budget(self, glucose: Floats) -> Floats:
        """Return at most `max_rows` readings, as stretches that are spread evenly over time."""
        readings = np.flatnonzero(~np.isnan(glucose))
        if self.max_rows is None or len(readings) <= self.max_rows:
            return glucose
        self.note_budget(f"max_rows admits {self.max_rows} training readings")
        count = math.ceil(self.max_rows / _STRETCH_READINGS)
        length = self.max_rows // count
        lasts = np.linspace(len(readings) - 1, length - 1, count).astype(int)[::-1]
        return _joined_with_gaps(
            [glucose[readings[last - length + 1] : readings[last] + 1] for last in lasts]
        )

    def _maximise(self, glucose: Floats, precision: float) -> None:
        """Move the parameter vector to the posterior mode, under a prior around where it is."""
        from scipy.optimize import minimize

        prior, likelihood = self._vector, self.likelihood_of(glucose)
        readings = np.count_nonzero(~np.isnan(glucose))

        def loss(vector: Floats) -> float:
            return (precision / 2 * np.sum((vector - prior) ** 2) - likelihood(vector)) / readings

        with np.errstate(all="ignore"):
            # Keep the present vector if there is nothing to fit: the model has no parameter, or the
            # series is constant and so has no finite likelihood.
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


def joined_glucose(training: Sequence[Examples]) -> Floats:
    """Return everyone's glucose from their first origin on as one series, with long gaps cut."""
    glucose = _joined_with_gaps([own.timeline.glucose[own.origins[0] :] for own in training])
    return glucose[np.arange(len(glucose)) - last_known(glucose) <= _SEPARATING_SLOTS]


def _joined_with_gaps(stretches: Sequence[Floats]) -> Floats:
    """Join the stretches, with a gap between each two that is long enough to separate them."""
    gap = np.full(_SEPARATING_SLOTS, np.nan)
    return np.concatenate([part for stretch in stretches for part in (gap, stretch)][1:])
