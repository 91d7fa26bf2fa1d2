"""The chance of an event at any step so far, from its chance at each step.

A Gaussian copula joins the steps: each has a standard normal score, and the event happens when the
score is among the lowest that its chance allows. The scores form a Markov chain, so a sum over a
grid of them gives the answer with no random draws.
"""

import numpy as np

from glycast.forecasts import Side
from glycast.timeline.series import Floats

# Scores at s and t minutes have the correlation (s / t) ** exponent. These exponents were chosen on
# validation data. A random walk's is 0.5, which overstates the chances, most of all for highs.
_EXPONENTS = {"low": 0.25, "high": 0.07}
# Over many hours, errors are forgotten: the correlation falls by 1/e in this time, if not sooner.
_LONGEST_MEMORY_MINUTES = 200
_SCORES = np.linspace(-4.5, 4.5, 96)
_LOWEST_EXPONENT = -60  # smaller densities add nothing, and are slow to multiply


def chance_of_any(chances: Floats, side: Side, interval: int) -> Floats:
    """Return the (origins, steps) chances of at least one event from the first step up to each."""
    highest_correlation = np.exp(-interval / _LONGEST_MEMORY_MINUTES)
    mass = _normal(_SCORES)
    mass_up_to = np.cumsum(mass)
    # For each origin and score: the chance of having that score, with no event so far.
    spared = np.tile(mass, (len(chances), 1))
    result = np.empty(chances.shape)
    for earlier_steps, chance in enumerate(chances.T):
        if earlier_steps:
            correlation = (earlier_steps / (earlier_steps + 1)) ** _EXPONENTS[side]
            spared = spared @ _transition(min(correlation, highest_correlation))
        spared *= ((mass_up_to - chance[:, None]) / mass).clip(0, 1)
        result[:, earlier_steps] = 1 - spared.sum(axis=1)
    # The grid is coarse, and must not leave the result under the chance at any one step.
    return np.maximum.accumulate(np.maximum(result, chances), axis=1).clip(0, 1)


def _transition(correlation: float) -> Floats:
    """Return the chance of going from each score (rows) to each at the next step (columns)."""
    return _normal((_SCORES - correlation * _SCORES[:, None]) / (1 - correlation**2) ** 0.5)


def _normal(scores: Floats) -> Floats:
    """Return the standard normal density at evenly spaced scores, scaled so that rows sum to 1."""
    density = np.exp(np.maximum(-(scores**2) / 2, _LOWEST_EXPONENT))
    return density / density.sum(axis=-1, keepdims=True)
