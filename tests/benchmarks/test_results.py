import numpy as np
import pandas as pd
import pytest

from benchmarks import kept_exams, result_tables
from benchmarks.kept_exams import KeptExam
from benchmarks.results import PAGE, markdown, with_table
from glycast.scoring.any_reading import ChanceSums
from glycast.scoring.intervals import paired_difference
from tests.builders import plain_table


@pytest.fixture
def exam(tmp_path, monkeypatch):
    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    (tmp_path / "cohort").mkdir()
    plain_table("a", "b", slots=400).to_csv(tmp_path / "cohort/all.csv", index=False)
    return lambda changes: KeptExam.set(tmp_path / "cohort", tmp_path / "work", 60, changes)


def test_a_model_runs_again_only_for_new_rows_settings_or_code(exam, capsys, monkeypatch):
    def runs(changes, **options):
        exam(changes).sit("linear_ar", **options)
        return "work: linear_ar" in capsys.readouterr().out

    assert runs({})
    assert not runs({})
    assert runs({"exam.every": 2}, despite_new_code=True)
    assert runs(changes := {"exam.every": 2, "models.linear_ar.alpha": 5})
    monkeypatch.setattr(kept_exams, "describe_code", lambda *_: {"libraries": {"numpy": "9"}})
    assert not runs(changes, despite_new_code=True)
    assert runs(changes)


def test_a_difference_has_the_same_sign_whichever_model_the_pair_names_first():
    pairs = pd.DataFrame(
        [("a", "ours", 2.0, 1.0, 4.0), ("ours", "b", -2.0, -4.0, -1.0), ("a", "b", 0.0, 0.0, 0.0)],
        columns=["model", "rival", "difference", "low", "high"],
    )
    less = result_tables._less(pairs, "ours")
    assert less.to_dict() == dict.fromkeys("ab", "+2.00 (+1.00 to +4.00)")


def test_with_equally_many_nights_each_the_jackknife_is_the_paired_interval():
    rng = np.random.default_rng(0)
    happened = rng.random((6, 10)) < 0.3
    model, rival = (list(map(ChanceSums.of, happened, rng.random((6, 10)))) for _ in range(2))
    paired = paired_difference(*([each.brier for each in sums] for sums in (model, rival)))
    difference, low, high = result_tables._gap(model, rival, "brier")
    assert difference == pytest.approx(paired.value)
    assert high - low == pytest.approx(paired.high - paired.low)


@pytest.mark.parametrize(
    "name", ["leaderboard", "every_origin", "first_day", "night", "groups", "others", "classifiers"]
)
def test_the_page_has_a_place_for_each_table(name):
    table = markdown({"Made up": pd.DataFrame({"RMSE": {"naive": "1 / 2"}})})
    page = with_table(PAGE.read_text(), name, table)
    assert f"<!-- {name} -->\n{table}\n\n" in page
