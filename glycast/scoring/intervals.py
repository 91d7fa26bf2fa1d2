"""95% intervals and paired tests that allow for few people, skewed people and seeds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from glycast.timeline.series import Floats

SIGNIFICANCE = 0.05
# Standard errors, over the number of people, for the skew that a small sample fails to show.
_UNSEEN_SKEW = 4
_LEAST_LOG_P, _BISECTIONS = -100.0, 40


class Estimate(NamedTuple):
    """A mean, its 95% interval, and the two-sided p-value of its being 0. NaN where undefined."""

    value: float
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


class Noise(NamedTuple):
    """One independent source of chance in a mean."""

    error: float  # its standard error
    freedom: int
    below: float = 0  # standard errors by which the interval reaches further than Student's
    above: float = 0


def paired_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """The mean of `first` less that of `second`, over people and seeds.

    Each is (people,) or (seeds, people), with the same people in the same order; their numbers of
    seeds may differ. A person with a NaN is left out, and one person alone gets no interval.
    """
    ours, theirs = (np.atleast_2d(np.asarray(each, float)) for each in (first, second))
    known = ~np.isnan(np.vstack([ours, theirs])).any(axis=0)
    if not known.any():
        return Estimate(math.nan)
    ours, theirs = ours[:, known], theirs[:, known]
    differences = ours.mean(axis=0) - theirs.mean(axis=0)
    if len(differences) == 1:
        return Estimate(float(differences[0]))
    noises = [over_people(differences), *over_seeds(ours), *over_seeds(theirs)]
    return estimate(float(differences.mean()), noises)


def over_people(values: Floats) -> Noise:
    """Student's interval, lengthened on the side of the skew by Johnson's (1978) term."""
    people, spread = len(values), float(values.std(ddof=1))
    skew = 0.0
    if people > 2 and spread:
        cubes = np.sum(((values - values.mean()) / spread) ** 3)
        skew = float(cubes) * people / (people - 1) / (people - 2)
    student = float(_critical(people - 1, SIGNIFICANCE))
    shift = skew * (2 * student**2 + 1) / (6 * math.sqrt(people))
    below, above = (_UNSEEN_SKEW / people + max(side * shift, 0) for side in (-1, 1))
    return Noise(spread / math.sqrt(people), people - 1, below, above)


def over_seeds(values: Floats) -> list[Noise]:
    """From (seeds, people). One seed shows nothing of it."""
    seeds = len(values)
    if seeds == 1:
        return []
    return [Noise(float(values.mean(axis=1).std(ddof=1)) / math.sqrt(seeds), seeds - 1)]


def estimate(value: float, noises: Sequence[Noise]) -> Estimate:
    """Each noise's margin has its own degrees of freedom, and the margins add as variances do."""
    errors, freedoms, below, above = np.array(noises).T
    student = _critical(freedoms, SIGNIFICANCE)
    low, high = (math.hypot(*errors * (student + further)) for further in (below, above))
    return Estimate(value, value - low, value + high, _p_value(abs(value), errors, freedoms))


def _p_value(size: float, errors: Floats, freedoms: Floats) -> float:
    """The level at which Student's margins just reach `size`: with one noise, the t-test."""
    if not size:
        return 1.0
    if not errors.any():
        return math.nan
    if len(errors) == 1:
        from scipy.special import stdtr

        return float(2 * stdtr(freedoms[0], -size / errors[0]))
    least, most = _LEAST_LOG_P, 0.0
    for _ in range(_BISECTIONS):
        middle = (least + most) / 2
        if math.hypot(*errors * _critical(freedoms, math.exp(middle))) > size:
            least = middle
        else:
            most = middle
    return math.exp(most)


def _critical(freedom: ArrayLike, level: float) -> Floats:
    from scipy.special import stdtrit  # slow to import, and the report needs none of it

    return -stdtrit(freedom, level / 2)
