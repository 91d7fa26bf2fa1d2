import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from glycast.scoring.compare import compare_models, holm


def daily_sums(rmse):
    """From (people, days) of RMSEs, with 100 rows a day."""
    return [np.column_stack([np.full(len(row), 100), 100 * row**2, row]) for row in rmse]


def compare(model, reference, resamples=2000):
    days = {"model": daily_sums(model), "reference": daily_sums(reference)}
    return compare_models(days, "reference", resamples, seed=0)[0]


def test_many_people_get_scipys_paired_test_and_bootstrap_interval():
    rng = np.random.default_rng(0)
    reference = rng.uniform(15, 30, 20)
    model = reference + rng.normal(-0.5, 1, 20)
    row = compare(model[:, None], reference[:, None], resamples=20_000)

    def skill(model, reference, axis=-1):
        return 1 - model.mean(axis) / reference.mean(axis)

    interval = stats.bootstrap((model, reference), skill, paired=True, method="percentile", rng=1)
    assert (row["resampled"], row["wins"]) == ("people", (model < reference).sum())
    assert row["skill"] == pytest.approx(skill(model, reference))
    assert row["p_value"] == pytest.approx(stats.ttest_rel(model, reference).pvalue)
    assert (row["skill_low"], row["skill_high"]) == pytest.approx(
        tuple(interval.confidence_interval), abs=0.001
    )


def test_few_people_are_resampled_by_day_and_equal_models_seldom_differ():
    rng = np.random.default_rng(0)
    rows = [compare(*rng.normal(20, 2, (2, 3, 5)), resamples=200) for _ in range(400)]
    assert {row["resampled"] for row in rows} == {"days"}
    assert "these people only" in rows[0]["reason"]
    assert 0.02 < np.mean([row["p_value"] < 0.05 for row in rows]) < 0.08


def test_too_few_days_get_no_interval_and_no_test():
    row = compare(np.array([[18.0, 19]]), np.array([[20.0, 22]]))
    assert not {"skill_low", "value_low", "p_value", "p_holm"} & set(row)
    assert "too few test days" in row["reason"]


def test_a_copy_of_the_reference_does_not_differ():
    same = np.random.default_rng(0).normal(20, 2, (12, 1))
    row = compare(same, same)
    assert (row["skill"], row["wins"], row["p_holm"]) == (0, 0, 1)


def test_holm_agrees_with_statsmodels():
    p_values = [0.04, 0.001, 0.03, 0.6, 0.03, 0.9]
    np.testing.assert_allclose(holm(p_values), multipletests(p_values, method="holm")[1])
