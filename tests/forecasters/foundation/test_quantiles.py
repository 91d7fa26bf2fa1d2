import numpy as np
import pytest
from scipy.stats import logistic, lognorm

from glycast.forecasters.foundation.quantiles import QuantileCurve

DECILES = np.arange(1, 10) / 10


def test_the_deciles_of_a_logistic_distribution_give_all_of_it_back():
    real = logistic(120, 15)
    curve = QuantileCurve.through(DECILES, real.ppf(DECILES)[None])
    levels = [0.01, 0.05, 0.25, 0.5, 0.95]
    np.testing.assert_allclose(curve.at(levels)[0], real.ppf(levels))
    for limit in (54, 70, 120, 131, 250):
        assert curve.below(limit) == pytest.approx([real.cdf(limit)])


def test_the_mean_of_a_skewed_distribution_is_not_its_median():
    real = lognorm(0.3, scale=120)  # its mean is 125.5
    curve = QuantileCurve.through(DECILES, real.ppf(DECILES)[None])
    assert curve.mean == pytest.approx([real.mean()], abs=0.5)


def test_quantiles_that_cross_or_are_equal_still_give_chances():
    curve = QuantileCurve.through([0.1, 0.5, 0.9], np.array([[80, 70, 60], [100, 100, 100]]))
    assert curve.below(60) == pytest.approx([0.1, 0])
    assert curve.below(180) == pytest.approx([1, 1])
