from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.power import TTestPower

from glycast.forecasters.learned.linear import Ols
from glycast.scoring.results import write_table
from glycast.studies.claims import (
    claims_section,
    judge_claims,
    verdict_in_words,
    with_earlier_verdicts,
)
from glycast.studies.definition import Study, find_study, load_study
from glycast.studies.experiments import Run

PEOPLE = [f"p{number}" for number in range(10)]
BASE = np.linspace(15, 30, 10)  # people differ far more than the models do
WOBBLE = np.tile([-0.3, 0.3], 5)


@pytest.fixture
def judge(made_up_result):
    """The claim about model `m` against all others, given each one's RMSE by (seed and) person."""

    def run(errors, *, quick=False, notes=(), naive=BASE + 9, thinned=(), **bounds):
        seeds = [
            (m, s, row) for m, rows in errors.items() for s, row in enumerate(np.atleast_2d(rows))
        ]
        runs = [Run("all", {"model": m, "seed": str(s)}, f"{m}{s}") for m, s, _ in seeds]
        rows = [
            {"model": f"{m}{s}", "person": person, "minutes": minutes, "rmse": value * minutes / 30}
            for m, s, row in [*seeds, ("naive", "", naive)]
            for person, value in zip(PEOPLE, row, strict=False)
            for minutes in (15, 30)
        ]
        rivals = [name for name in errors if name != "m"]
        claim = {"says": "S", "comparisons": ["all"], "score": "rmse", "of": {"model": ["m"]}}
        study = Study(
            title="T",
            paper="P",
            models={name: {} for name in errors},
            comparisons={"all": {"models": list(errors)}},
            quick={"settings": {}} if quick else {},
            claims={"c": claim | ({"than": {"model": rivals}} if rivals else {}) | bounds},
        )
        models = {run.entry: Ols() for run in runs}
        result = made_up_result(
            runs, by_person=rows, notes=list(notes), thinned=thinned, models=models
        )
        claims = judge_claims(study, [result])
        shown = claims_section(study, claims)[1]
        assert all(claims.loc[0, column] in shown for column in ("verdict", "reason", "caution"))
        return claims.iloc[0]

    return run


@pytest.mark.parametrize(
    ("shift", "bounds", "verdict"),
    [
        (-1, {"below": 0}, "holds"),
        (-0.1, {"below": 0}, "undecided"),
        (1, {"below": 0}, "does not hold"),
        (1, {"above": 0}, "holds"),
        (0, {"above": -0.5, "below": 0.5}, "holds"),
        (0.4, {"above": -0.5, "below": 0.5}, "undecided"),
        (-1, {"above": -0.5, "below": 0.5}, "does not hold"),
    ],
)
def test_the_verdict_follows_from_where_the_paired_interval_lies(judge, shift, bounds, verdict):
    found = judge({"m": BASE + shift + WOBBLE, "rival": BASE}, **bounds)
    student = stats.ttest_1samp(shift + WOBBLE, 0).confidence_interval()
    assert (found["verdict"], found["people"]) == (verdict, 10)
    assert found["difference"] == pytest.approx(shift, abs=1e-9)
    assert student.low - 0.1 < found["low"] <= student.low
    assert student.high <= found["high"] < student.high + 0.1


def test_a_claim_must_hold_against_every_rival_and_names_the_closest(judge):
    errors = {"m": BASE + WOBBLE, "far": BASE + 5, "near": BASE + 1}
    found = judge(errors, below=0)
    assert (found["verdict"], found["case"]) == ("holds", "m less near")
    assert judge(errors | {"best": BASE - 1}, below=0)["verdict"] == "does not hold"


def test_one_narrow_loss_among_many_rivals_refutes_nothing(judge):
    errors = {"m": BASE + WOBBLE, "near": BASE - 0.29}
    assert judge(errors, below=0)["verdict"] == "does not hold"
    many = errors | {f"far{number}": BASE + 5 for number in range(9)}
    assert judge(many, below=0)["verdict"] == "undecided"


def test_seeds_that_disagree_leave_a_claim_undecided(judge):
    seeds = np.array([BASE - 3, BASE - 1, BASE + 1]) + WOBBLE
    assert judge({"m": seeds.mean(axis=0), "rival": BASE}, below=0)["verdict"] == "holds"
    assert judge({"m": seeds, "rival": BASE}, below=0)["verdict"] == "undecided"


def test_a_claim_without_a_rival_is_about_the_score_itself(judge):
    found = judge({"m": BASE}, above=10)
    assert (found["verdict"], found["difference"]) == ("holds", pytest.approx(22.5))


def test_only_people_with_both_figures_count_and_one_decides_nothing(judge):
    found = judge({"m": BASE - 9, "rival": BASE[:1]}, below=0)
    assert found[["verdict", "difference", "people"]].tolist() == ["undecided", -9, 1]


@pytest.mark.parametrize(
    ("cut", "reason"),
    [
        ({"quick": True}, "a quick run"),
        ({"notes": [{"model": "rival0", "note": "max_steps is 9", "kind": "budget"}]}, "max_steps"),
        ({"where": {"minutes": [60]}}, "no figure"),
    ],
)
def test_a_claim_is_not_tested_by_a_run_that_was_cut_short(judge, cut, reason):
    found = judge({"m": BASE - 1 + WOBBLE, "rival": BASE}, below=0, **cut)
    assert found["verdict"] == "not tested"
    assert reason in found["reason"]
    assert np.isnan(found["difference"])


@pytest.mark.parametrize(("shift", "lean"), [(-0.1, "towards"), (0.1, "against")])
def test_an_undecided_claim_says_how_many_people_would_decide_it(judge, shift, lean):
    found = judge({"m": BASE + shift + WOBBLE, "rival": BASE}, below=0)
    people = TTestPower().solve_power(0.1 / WOBBLE.std(ddof=1), alpha=0.05, power=0.8)
    assert found["people_needed"] == pytest.approx(people, abs=1)
    assert found["reason"].endswith(f"leans {lean} the claim, and about 85 people would decide it")


def test_a_tie_needs_more_people_than_anyone_has_and_noisy_seeds_need_more_seeds(judge):
    assert "over 1,000 people" in judge({"m": BASE + WOBBLE, "rival": BASE}, below=0)["reason"]
    seeds = np.array([BASE - 3, BASE - 1, BASE + 1]) + WOBBLE
    assert "and more seeds would" in judge({"m": seeds, "rival": BASE}, below=0)["reason"]


@pytest.mark.parametrize(("shift", "winner"), [(-1, "m"), (1, "rival")])
def test_a_winner_that_loses_to_naive_gets_a_caution(judge, shift, winner):
    errors = {"m": BASE + shift + WOBBLE, "rival": BASE}
    assert judge(errors, below=0, naive=BASE + 0.5)["caution"] == ""
    caution = judge(errors, below=0, naive=BASE - 2)["caution"]
    assert (
        caution == f"the winner ({winner}) loses to naive, with {22.5 + min(shift, 0)} against 20.5"
    )


def test_one_collapsed_fit_gets_a_caution(judge):
    rival = np.array([BASE, BASE])
    rival[1, 0] = 2.1 * (BASE[0] + 9)
    caution = judge({"m": BASE - 1, "rival": rival}, below=0)["caution"]
    assert caution == "a fit (rival) collapsed for 1 person, to over twice naive's RMSE"


def test_a_bar_that_naive_passes_too_gets_a_caution(judge):
    assert judge({"m": BASE}, below=30)["caution"] == ""
    assert judge({"m": BASE}, above=10)["caution"] == ""
    assert judge({"m": BASE}, below=40)["caution"] == "naive meets this bound too, with 31.5"


def test_a_claim_is_judged_under_each_reading_and_says_where_they_differ(judge):
    errors = {"m": BASE + WOBBLE, "worse": BASE + 2, "bad": BASE + 3, "better": BASE - 2}
    also = {"alike": {"than": {"model": ["bad"]}}, "otherwise": {"than": {"model": ["better"]}}}
    found = judge(errors, than={"model": ["worse"]}, below=0, also=also)
    assert (found["verdict"], found["caution"]) == (
        "holds",
        "otherwise, the verdict is 'does not hold'",
    )
    assert "alike: holds, -3.00 (" in found["also"]
    assert "otherwise: does not hold, 2.00 (" in found["also"]


@pytest.mark.parametrize(("sensor", "difference"), [("native", -1), ("thinned", 2)])
def test_thinned_records_can_be_judged_apart(judge, sensor, difference):
    errors = {"m": BASE + np.repeat([2, -1], [4, 6]), "rival": BASE}
    found = judge(errors, thinned=PEOPLE[:4], where={"sensor": [sensor]}, below=0)
    assert found["difference"] == pytest.approx(difference)


def test_the_fusion_claims_are_judged_on_the_papers_own_tables():
    study = load_study(find_study("fusion", Path()), quick=True)
    also = judge_claims(study, []).set_index("claim")["also"]
    # Tables 3 and 4 of the paper, at 30 minutes.
    stack = [21.19, 17.40, 16.25, 20.40, 21.54, 17.17]
    lstm = [21.22, 17.62, 16.44, 20.61, 21.55, 17.23]
    difference = np.mean(stack) - np.mean(lstm)
    assert f"own figures: undecided, {difference:.3f} (" in also["stack_best_30"]
    assert "own figures: holds" in also["stack_near_best_30"]
    assert also["ours_stack"] == ""


def test_an_earlier_verdict_keeps_its_marks_unless_its_claim_has_changed(judge, tmp_path, caplog):
    errors, path = {"m": BASE - 1 + WOBBLE, "rival": BASE}, tmp_path / "claims.csv"
    write_table(path, pd.DataFrame([judge(errors, below=0)]), {"simulated": True})
    same, changed = (pd.DataFrame([judge(errors, quick=True, below=at)]) for at in (0, -5))
    kept = with_earlier_verdicts(same, path, tested=[]).iloc[0]
    assert (kept["verdict"], kept["simulated"], "quick" in kept) == ("holds", True, False)
    assert not caplog.text
    assert with_earlier_verdicts(changed, path, tested=[]).loc[0, "verdict"] == "not tested"
    assert "the earlier verdict on c is dropped" in caplog.text


def test_only_a_new_verdict_replaces_an_earlier_one(judge, tmp_path, caplog):
    errors, path = {"m": BASE - 1 + WOBBLE, "rival": BASE}, tmp_path / "claims.csv"
    write_table(path, pd.DataFrame([judge(errors, below=0)]), {})
    worse = pd.DataFrame([judge(errors | {"m": BASE + 1 + WOBBLE}, below=0)])
    untested = pd.DataFrame([judge(errors, quick=True, below=0)])

    def shown(claims, tested):
        return verdict_in_words(with_earlier_verdicts(claims, path, tested).iloc[0])

    assert shown(worse, tested=["c"]) == "does not hold"
    assert shown(worse, tested=[]) == "holds in an earlier run"
    assert not caplog.text
    assert shown(untested, tested=["c"]) == "holds in an earlier run"
    assert "c keeps its earlier verdict, since it was not tested" in caplog.text
