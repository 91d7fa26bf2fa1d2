"""Compute 95% intervals and paired tests that allow for few people, for skew and for seeds.

Both come from one margin of error, which depends on the significance level. An interval extends by
the margin at the 5% level. A p-value is the level at which the margin just reaches zero. So an
interval excludes zero exactly when p is under 0.05.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from glycast.timeline.series import Floats

SIGNIFICANCE = 0.05
_LEAST_LOG_P = -100.0


class Estimate(NamedTuple):
    """A value with its 95% interval, and the two-sided p-value for the hypothesis that it is 0.

    Whatever is undefined is NaN.
    """

    value: float
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


@dataclass(frozen=True)
class Losses:
    """One model's loss for each seed and person.

    Intervals are over people, unless `draws` is given. Then they come from a bootstrap over days.
    """

    people: Floats  # (seeds, people)
    draws: Floats | None = None  # the mean loss in each bootstrap draw of days
    degrees_of_freedom: int = 0  # of those draws

    @property
    def mean(self) -> float:
        return float(self.people.mean())


class Uncertainty(NamedTuple):
    """One independent source of uncertainty in a mean: the people, the days or the seeds."""

    standard_error: float
    degrees_of_freedom: int
    stretch: float = 1  # a factor that widens Student's margin
    skew: float = 0  # the skewness of the mean's distribution

    def margin(self, level: float, side: int) -> float:
        """Return how far an interval reaches above (`side` 1) or below (-1) the mean."""
        from scipy.special import stdtrit  # slow to import, and the report never needs it

        student = -float(stdtrit(self.degrees_of_freedom, level / 2))
        # Johnson's (1978) correction for skew. Here it only ever lengthens one side, because a
        # skew that is estimated from a few people is too unreliable to shorten the other.
        longer = max(side * self.skew, 0) * (2 * student**2 + 1) / 6
        return self.standard_error * (self.stretch * student + longer)


Term = tuple[float, Losses]  # a weight, and the losses whose mean it multiplies


def paired_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Estimate the mean of `first` minus that of `second`, over people and seeds.

    Each is (people,) or (seeds, people), with the same people in the same order; their numbers of
    seeds may differ. A person with a NaN is left out, and one person alone gets no interval.
    """
    ours, theirs = (np.atleast_2d(np.asarray(each, float)) for each in (first, second))
    known = ~np.isnan(np.vstack([ours, theirs])).any(axis=0)
    if not known.any():
        return Estimate(math.nan)
    model, rival = Losses(ours[:, known]), Losses(theirs[:, known])
    if known.sum() == 1:
        return Estimate(model.mean - rival.mean)
    return estimate_difference(model, rival)


def estimate_difference(model: Losses, rival: Losses) -> Estimate:
    """Estimate the model's mean loss minus the rival's."""
    value, sources = model.mean - rival.mean, _uncertainties((1, model), (-1, rival))
    low, high = (value + side * _margin(sources, side) for side in (-1, 1))
    return Estimate(value, low, high, _p_value(value, sources))


def loss_interval(model: Losses) -> tuple[float, float]:
    """Return the 95% interval of the model's mean loss."""
    sources = _uncertainties((1, model))
    return max(model.mean - _margin(sources, -1), 0), model.mean + _margin(sources, 1)


def skill_interval(model: Losses, reference: Losses) -> tuple[float, float]:
    """Return the 95% interval of the skill, which is 1 - model / reference.

    A skill s is ruled out if the paired test rejects model = (1 - s) * reference (Fieller 1954).
    For s = 0 that is the test of the difference, so this interval includes 0 exactly when the
    interval of the difference does.

    The margin depends on s. Outside the range from 0 to the estimate, it is held at its value at
    the nearer end of that range. Otherwise a few people could give an infinite interval.
    """
    skill = 1 - model.mean / reference.mean

    def margin(at: float, side: int) -> float:
        return _margin(_uncertainties((-1, model), (1 - at, reference)), side) / reference.mean

    towards_zero = -1 if skill > 0 else 1
    far = skill - towards_zero * margin(skill, -towards_zero)
    near = skill + towards_zero * margin(0, towards_zero)
    if near * skill > 0:
        near = _root(lambda at: skill + towards_zero * margin(at, towards_zero) - at, 0, skill)
    return min(near, far), min(max(near, far), 1)


def share_interval(count: int, total: int) -> tuple[float, float]:
    """Return the exact 95% interval of a share of independent trials (Clopper and Pearson)."""
    from scipy.special import betaincinv  # slow to import, as above

    tail, missed = SIGNIFICANCE / 2, total - count
    low = betaincinv(count, missed + 1, tail) if count else 0
    high = betaincinv(count + 1, missed, 1 - tail) if missed else 1
    return float(low), float(high)


def _uncertainties(*terms: Term) -> list[Uncertainty]:
    """Return the sources of uncertainty in a weighted sum of mean losses."""
    if draws := [weight * each.draws for weight, each in terms if each.draws is not None]:
        sources = [Uncertainty(float(np.sum(draws, axis=0).std()), terms[0][1].degrees_of_freedom)]
    else:
        people = np.sum([weight * each.people.mean(axis=0) for weight, each in terms], axis=0)
        sources = [_over_people(people)]
    for weight, each in terms:
        if (seeds := len(each.people)) > 1:
            spread = float(each.people.mean(axis=1).std(ddof=1))
            sources.append(Uncertainty(abs(weight) * spread / math.sqrt(seeds), seeds - 1))
    return sources


def _over_people(values: Floats) -> Uncertainty:
    """Return the uncertainty of a mean over people, from one value for each person."""
    people, deviations = len(values), values - values.mean()
    spread, skew = math.sqrt(deviations @ deviations / (people - 1)), 0.0
    if people > 2 and spread:
        skew = float(np.sum((deviations / spread) ** 3)) * people / (people - 1) / (people - 2)
    # The stretch of 1 + 1/n allows for skew that a small sample fails to show.
    # benchmarks/coverage.py measures how often the intervals then hold.
    return Uncertainty(
        spread / math.sqrt(people), people - 1, 1 + 1 / people, skew / math.sqrt(people)
    )


def _margin(sources: Sequence[Uncertainty], side: int, level: float = SIGNIFICANCE) -> float:
    """Combine the sources' margins as the root of their summed squares, as for standard errors."""
    return math.hypot(*(source.margin(level, side) for source in sources))


def _p_value(value: float, sources: Sequence[Uncertainty]) -> float:
    """Return the level at which the interval around `value` just reaches zero."""
    if not value:
        return 1.0
    if not any(source.standard_error for source in sources):
        return math.nan

    def past_zero(log_level: float) -> float:
        return _margin(sources, -1 if value > 0 else 1, math.exp(log_level)) - abs(value)

    if past_zero(0) >= 0:
        return 1.0
    if past_zero(_LEAST_LOG_P) <= 0:
        return math.exp(_LEAST_LOG_P)
    return math.exp(_root(past_zero, _LEAST_LOG_P, 0))


def _root(function: Callable[[float], float], start: float, end: float) -> float:
    """Return the point between `start` and `end` at which the function is zero."""
    from scipy.optimize import brentq  # slow to import, as above

    return float(brentq(function, start, end))
