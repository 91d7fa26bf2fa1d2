"""95% intervals and paired tests that allow for few people, skewed people and seeds.

One margin lies behind both. An interval reaches as far as the margin at the 5% level, and a p-value
is the level at which the margin just reaches zero. So the two cannot disagree.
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
    """A value, its 95% interval, and the two-sided p-value of its being 0. NaN where undefined."""

    value: float
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


@dataclass(frozen=True)
class Losses:
    """One model's loss per seed and person. With `draws`, chance lies in days and not in people."""

    people: Floats  # (seeds, people)
    draws: Floats | None = None  # their mean in each bootstrap draw of days
    spare_days: int = 0  # the degrees of freedom of those draws

    @property
    def mean(self) -> float:
        return float(self.people.mean())


class Noise(NamedTuple):
    """One independent source of chance in a mean."""

    error: float  # its standard error
    freedom: int
    stretch: float = 1  # of Student's margin
    skew: float = 0  # of the mean

    def margin(self, level: float, side: int) -> float:
        """Return how far an interval reaches above (`side` 1) or below (-1) the mean."""
        from scipy.special import stdtrit  # slow to import, and the report needs none of it

        student = -float(stdtrit(self.freedom, level / 2))
        # Johnson's (1978) term. It never shortens a side, since few people show their skew badly.
        longer = max(side * self.skew, 0) * (2 * student**2 + 1) / 6
        return self.error * (self.stretch * student + longer)


Term = tuple[float, Losses]  # a weight, and the losses whose mean it multiplies


def paired_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Estimate the mean of `first` less that of `second`, over people and seeds.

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
    """Estimate the model's mean loss less the rival's."""
    value, noises = model.mean - rival.mean, _noises((1, model), (-1, rival))
    low, high = (value + side * _margin(noises, side) for side in (-1, 1))
    return Estimate(value, low, high, _p_value(value, noises))


def loss_interval(model: Losses) -> tuple[float, float]:
    """Return the 95% interval of the model's mean loss."""
    noises = _noises((1, model))
    return max(model.mean - _margin(noises, -1), 0), model.mean + _margin(noises, 1)


def skill_interval(model: Losses, reference: Losses) -> tuple[float, float]:
    """Return the 95% interval of 1 - model / reference.

    It holds 0 exactly when the interval of their difference does. A skill s is ruled out when the
    test rejects model = (1 - s) * reference (Fieller 1954), and for s = 0 that is the test of the
    difference. Outside the range from 0 to the estimate, the margin stays as it is at that range's
    end: otherwise a few people could give an endless interval.
    """
    skill = 1 - model.mean / reference.mean

    def margin(at: float, side: int) -> float:
        return _margin(_noises((-1, model), (1 - at, reference)), side) / reference.mean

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


def _noises(*terms: Term) -> list[Noise]:
    """Return the sources of chance in a weighted sum of mean losses."""
    if draws := [weight * each.draws for weight, each in terms if each.draws is not None]:
        noises = [Noise(float(np.sum(draws, axis=0).std()), terms[0][1].spare_days)]
    else:
        people = np.sum([weight * each.people.mean(axis=0) for weight, each in terms], axis=0)
        noises = [_over_people(people)]
    for weight, each in terms:
        if (seeds := len(each.people)) > 1:
            spread = float(each.people.mean(axis=1).std(ddof=1))
            noises.append(Noise(abs(weight) * spread / math.sqrt(seeds), seeds - 1))
    return noises


def _over_people(values: Floats) -> Noise:
    people, deviations = len(values), values - values.mean()
    spread, skew = math.sqrt(deviations @ deviations / (people - 1)), 0.0
    if people > 2 and spread:
        skew = float(np.sum((deviations / spread) ** 3)) * people / (people - 1) / (people - 2)
    # The stretch is for the skew that a small sample fails to show. benchmarks/coverage.py has it.
    return Noise(spread / math.sqrt(people), people - 1, 1 + 1 / people, skew / math.sqrt(people))


def _margin(noises: Sequence[Noise], side: int, level: float = SIGNIFICANCE) -> float:
    """Each noise's margin has its own degrees of freedom, and the margins add as variances do."""
    return math.hypot(*(noise.margin(level, side) for noise in noises))


def _p_value(value: float, noises: Sequence[Noise]) -> float:
    """Return the level at which the interval around `value` just reaches zero."""
    if not value:
        return 1.0
    if not any(noise.error for noise in noises):
        return math.nan

    def past_zero(log_level: float) -> float:
        return _margin(noises, -1 if value > 0 else 1, math.exp(log_level)) - abs(value)

    if past_zero(0) >= 0:
        return 1.0
    if past_zero(_LEAST_LOG_P) <= 0:
        return math.exp(_LEAST_LOG_P)
    return math.exp(_root(past_zero, _LEAST_LOG_P, 0))


def _root(function: Callable[[float], float], start: float, end: float) -> float:
    from scipy.optimize import brentq  # slow to import, as above

    return float(brentq(function, start, end))
