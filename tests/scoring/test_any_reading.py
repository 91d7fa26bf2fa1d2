from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import brier_score_loss, roc_auc_score

from glycast.forecasts import CONSENSUS
from glycast.scoring.any_reading import known_outcomes
from glycast.scoring.results import read_results
from glycast.timeline.exam import set_exam
from stages import evaluate
from tests.builders import timeline_of, wavy_timeline
from tests.scoring.projects import banded, build_project, naive


def with_chances_of_any(exam):
    forecast = banded(exam)
    low, high = (np.maximum.accumulate(each, axis=1) for each in (forecast.p_low, forecast.p_high))
    return replace(forecast, p_any_low=low, p_any_high=high.round(1))


def evaluated(**params):
    people = [wavy_timeline(3000, seed=n, person=f"p{n}") for n in range(2)]
    exams = build_project(people, {"naive": naive, "any": with_chances_of_any}, **params)
    evaluate.main()
    tables = read_results()
    return exams, tables, tables["summary"].set_index(["model", "score"])


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_scores_agree_with_scikit_learn_on_everyones_origins_together():
    exams, tables, scores = evaluated()
    for side, is_past in {"low": lambda r: r < 70, "high": lambda r: r > 180}.items():
        happened, chances = np.transpose(
            [
                (is_past(targets).any(), chance[-1])
                for exam in exams
                for origin, targets, chance in zip(
                    exam.origins,
                    exam.targets,
                    with_chances_of_any(exam).arrays[f"p_any_{side}"],
                    strict=True,
                )
                if not is_past(exam.timeline.glucose[origin]) and np.isfinite(targets).sum() >= 5
            ]
        )
        for name, score in {"brier": brier_score_loss, "auc": roc_auc_score}.items():
            found = scores.loc[("any", f"{name}_any_{side}"), "value"]
            assert found == pytest.approx(score(happened, chances), rel=1e-4)
        bins = tables["reliability"].query(f"kind == 'any_{side}'")
        assert bins["rows"].sum() == len(happened)
        assert bins["rows"] @ bins["observed"] == pytest.approx(happened.sum(), rel=1e-4)
    assert "no p_any_low" in scores.loc[("naive", "auc_any_low"), "reason"]


def test_a_chance_that_was_made_for_another_limit_is_not_scored():
    _, _, scores = evaluated(exam={"limits": {"low": 54}})
    assert scores.loc["any"].loc[["auc_any_low", "auc_any_high"], "value"].isna().tolist() == [1, 0]


def test_a_slow_sensor_owes_only_its_own_readings():
    glucose = np.where(np.arange(900) % 3, np.nan, 120)
    glucose[[801, 822]] = 60, np.nan
    exam = set_exam(timeline_of(glucose), 6)
    rows, happened = known_outcomes(exam, "low", CONSENSUS, np.full(900, 3))
    assert exam.origins[rows][happened].tolist() == [795, 798]
    assert exam.origins[~rows].tolist() == [801, 816, 819, 894, 897]
