import numpy as np
import pytest
from scipy import stats

from glycast.studies.claims import claims_section, judge_claims
from glycast.studies.definition import Study
from glycast.studies.experiments import Run

PEOPLE = [f"p{number}" for number in range(10)]
BASE = np.linspace(15, 30, 10)  # people differ far more than the models do
WOBBLE = np.tile([-0.3, 0.3], 5)


@pytest.fixture
def judge(made_up_result):
    """The claim about model `m` against all others, given each one's RMSE by (seed and) person."""

    def run(errors, *, quick=False, notes=(), **bounds):
        seeds = [
            (m, s, row) for m, rows in errors.items() for s, row in enumerate(np.atleast_2d(rows))
        ]
        runs = [Run("all", {"model": m, "seed": str(s)}, f"{m}{s}") for m, s, _ in seeds]
        rows = [
            {"model": f"{m}{s}", "person": person, "minutes": minutes, "rmse": value * minutes / 30}
            for m, s, row in seeds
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
        claims = judge_claims(study, [made_up_result(runs, by_person=rows, notes=list(notes))])
        assert claims.loc[0, "verdict"] in claims_section(study, claims)[1]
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
