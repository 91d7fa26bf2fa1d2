import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from glycast.scoring.compare import compare_models, compare_pairs, holm
from glycast.scoring.intervals import paired_difference


def daily_sums(rmse):
    """From (people, days) of RMSEs, with 100 rows a day."""
    return [np.column_stack([np.full(len(row), 100), 100 * row**2, row]) for row in rmse]


def compare(model, reference, resamples=2000):
    days = {"model": daily_sums(model), "reference": daily_sums(reference)}
    return compare_models(days, "reference", resamples, seed=0)[0]


def test_many_people_get_nearly_scipys_paired_test_and_bootstrap_interval():
    rng = np.random.default_rng(0)
    reference = rng.uniform(15, 30, 300)
    model = 0.9 * reference + rng.normal(2, 2, 300)
    row = compare(model[:, None], reference[:, None])

    def skill(model, reference, axis=-1):
        return 1 - model.mean(axis) / reference.mean(axis)

    interval = stats.bootstrap((model, reference), skill, paired=True, method="percentile", rng=1)
    assert (row["resampled"], row["wins"]) == ("people", (model < reference).sum())
    assert row["skill"] == pytest.approx(skill(model, reference))
    assert row["p_value"] == pytest.approx(stats.ttest_rel(model, reference).pvalue, rel=0.05)
    assert (row["skill_low"], row["skill_high"]) == pytest.approx(
        tuple(interval.confidence_interval), abs=0.001
    )


@pytest.mark.parametrize("people", [5, 10, 20])
@pytest.mark.parametrize("skewed", [False, True])
def test_the_intervals_cover_the_truth_from_five_people_up(people, skewed):
    rng, shape = np.random.default_rng(0), (1000, people, 1)
    if skewed:
        reference, gain = 10 + rng.gamma(2, 5, shape), rng.gamma(2, 0.025, shape)
    else:
        reference, gain = rng.normal(20, 4, shape), rng.normal(0.05, 0.04, shape)
    rows = [compare(*pair) for pair in zip(reference * (1 - gain), reference, strict=True)]
    for name, truth in (("value", 19), ("skill", 0.05)):
        covered = [row[f"{name}_low"] <= truth <= row[f"{name}_high"] for row in rows]
        assert 0.94 <= np.mean(covered) < 0.985


@pytest.mark.parametrize("seeds", [2, 5])
def test_two_runs_of_one_model_seldom_differ_once_their_seeds_count(seeds):
    rng = np.random.default_rng(0)
    runs = rng.normal(0, 0.5, (400, 2, seeds, 1)) + rng.normal(20, 0.2, (400, 2, seeds, 12))
    counted = [paired_difference(*pair) for pair in runs]
    ignored = [paired_difference(*pair) for pair in runs.mean(axis=2)]
    assert np.mean([each.p_value < 0.05 for each in ignored]) > 0.5
    assert np.mean([each.p_value < 0.05 for each in counted]) <= 0.06
    assert np.mean([each.low < 0 < each.high for each in counted]) >= 0.94


def test_only_a_model_that_ran_once_is_said_to_speak_for_one_seed():
    rng = np.random.default_rng(0)
    runs = np.array([daily_sums(rng.uniform(15, 30, (6, 2))) for _ in range(4)])
    days = {"reference": [*runs[0]], "once": [*runs[1]], "twice": [*runs[2:].swapaxes(0, 1)]}
    _, once, twice = compare_models(days, "reference", 10, 0, one_seed=["reference", "once"])
    assert "that seed only" in once["reason"]
    assert "includes the spread of its seeds" in twice["reason"]


def test_seeds_alone_give_students_test_over_seeds():
    levels = np.array([1.0, 1.4, 0.7, 1.1])
    found = paired_difference(levels[:, None] + np.arange(6), np.arange(6))
    expected = stats.ttest_1samp(levels, 0)
    assert found == pytest.approx((1.05, *expected.confidence_interval(), expected.pvalue))


def test_a_paired_difference_leaves_out_a_person_without_a_score():
    assert paired_difference([3, np.nan, 5, 9], [1, 1, 2, 3]) == paired_difference(
        [3, 5, 9], [1, 2, 3]
    )
    np.testing.assert_equal(tuple(paired_difference([3], [1])), (2, np.nan, np.nan, np.nan))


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


@pytest.mark.parametrize(("people", "seeds"), [(2, 1), (3, 2), (5, 1), (6, 3), (30, 1)])
def test_p_is_under_5_percent_exactly_when_an_interval_excludes_no_difference(people, seeds):
    rng, verdicts = np.random.default_rng(0), set()
    for gain in np.linspace(-0.1, 0.5, 60):
        reference = rng.lognormal(3, 0.4, (people, 6))
        runs = reference * (1 + gain - rng.gamma(1, 0.15, (seeds, people, 1)).clip(max=0.8))
        days = {
            "model": [*np.array([daily_sums(run) for run in runs]).swapaxes(0, 1)],
            "reference": daily_sums(reference),
        }
        row, (pair,) = compare_models(days, "reference", 100, 0)[0], compare_pairs(days, 100, 0)
        verdicts.add(is_real := row["p_value"] < 0.05)
        assert pair["p_value"] == row["p_value"]
        assert is_real != (row["skill_low"] <= 0 <= row["skill_high"])
        assert is_real != (pair["low"] <= 0 <= pair["high"])
        assert row["skill_low"] < row["skill"] < row["skill_high"] <= 1
    assert verdicts == {True, False}


def test_the_end_of_an_interval_has_a_p_value_of_5_percent():
    gains = np.array([0.2, 0.3, 0.5, 0.6, 1.1, 3.0])
    for end in paired_difference(gains, 0 * gains)[1:3]:
        assert paired_difference(gains, 0 * gains + end).p_value == pytest.approx(0.05)


def test_each_pair_with_an_rmse_comes_once_and_is_corrected_for_all_pairs():
    rmse = np.random.default_rng(0).normal([[20], [22], [20.5]], 1, (3, 9))
    days = {name: daily_sums(each[:, None]) for name, each in zip("abc", rmse, strict=True)}
    days["classifier"] = [sums * [1, np.nan, 1] for sums in days["a"]]
    pairs = compare_pairs(days, 10, 0)
    assert [row["model"] + row["rival"] for row in pairs] == ["ab", "ac", "bc"]
    assert pairs[2]["difference"] == pytest.approx(np.mean(rmse[1] - rmse[2]))
    assert pairs[2]["wins"] == np.sum(rmse[1] < rmse[2])
    corrected = multipletests([row["p_value"] for row in pairs], method="holm")[1]
    np.testing.assert_allclose([row["p_holm"] for row in pairs], corrected)


def test_holm_agrees_with_statsmodels():
    p_values = [0.04, 0.001, 0.03, 0.6, 0.03, 0.9]
    np.testing.assert_allclose(holm(p_values), multipletests(p_values, method="holm")[1])
