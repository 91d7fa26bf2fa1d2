import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from glycast import paths
from glycast.scoring.groups import default_borders, group_people
from glycast.scoring.intervals import paired_difference
from glycast.scoring.results import read_results
from glycast.settings import CompareSettings
from glycast.timeline.attributes import write_attributes
from stages import evaluate
from tests.builders import wavy_timeline
from tests.scoring.projects import build_project, last_step, naive, noisy

MODELS = {"naive": naive, "noisy": noisy, "last_step": last_step}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sizes(values, **compare):
    people = [f"p{n}" for n in range(len(values))]
    known = {p: value for p, value in zip(people, values, strict=True) if value is not None}
    groups = group_people(people, {"x": known}, CompareSettings(by=["x"], **compare))
    return [(name, len(members)) for name, members in groups["x"].items()]


def evaluated(people, attributes=None, **compare):
    timelines = [wavy_timeline(1500, seed=n, person=name) for n, name in enumerate(people)]
    build_project(timelines, MODELS, horizon=3, compare={"reference": "naive", **compare})
    write_attributes(paths.HERE, attributes or {})
    evaluate.main()
    return read_results()


def test_a_border_belongs_to_the_band_above_and_people_without_a_value_are_a_group():
    assert sizes([9, 18, 64.9, 65, None], bands={"x": [18, 65, 90]}) == [
        ("under 18", 1),
        ("18 to under 65", 2),
        ("65 to under 90", 1),
        ("not known", 1),
    ]


def test_a_value_that_one_or_two_people_have_is_not_named():
    assert sizes([*"bbbaaacc", "a rare syndrome"]) == [("a", 3), ("b", 3), ("rarer values", 3)]
    assert sizes([1.0, 1.0, 1.0, 2.0]) == [("1", 3), ("rarer values", 1)]


def test_default_bands_have_round_borders():
    assert sizes([21, 23, 27, 34, 37, 43, 44, 52, 58, 61]) == [("under 40", 5), ("40 and over", 5)]
    assert default_borders(np.arange(20.5, 80)) == [40, 60]
    assert default_borders(np.array([6.1, 6.4, 6.8, 7.3, 7.9, 8.4])) == [7]
    assert sizes([21, 23, 27, 34, 37]) == [("any value", 5)]


@settings(max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 90), min_size=1, max_size=40), st.sampled_from([1, 10, -1e-6]))
def test_a_default_border_is_no_single_persons_value_and_leaves_no_small_band(values, divisor):
    values = np.array(values) / divisor
    if borders := default_borders(values):
        assert not any(0 < np.isclose(values, border).sum() < 3 for border in borders)
        assert np.histogram(values, [-np.inf, *borders, np.inf])[0].min() >= 3


def test_cohort_comes_first_and_once_and_a_small_one_keeps_the_name_in_its_ids():
    cohorts = {"a/1": "a", "b/1": "b"}
    attributes = {"Cohort": cohorts, "cohort": cohorts, "sex": {}, "age": {}}
    assert group_people(list(cohorts), attributes, CompareSettings(by=["sex", "Cohort"])) == {
        "cohort": {"a": ["a/1"], "b": ["b/1"]},
        "sex": {"not known": ["a/1", "b/1"]},
    }


def test_a_group_is_scored_as_its_people_and_a_small_one_is_only_counted(capsys):
    site = dict.fromkeys("abcde", "=1+1") | dict.fromkeys("fgh", "007") | {"i": "Secret Lane"}
    tables = evaluated("abcdefghi", {"site": site}, by=["site"])
    groups = tables["by_group"].set_index(["model", "group", "minutes"])
    errors = tables["by_person"].pivot(index=["model", "minutes"], columns="person", values="rmse")
    for minutes in (5, 15):
        row = groups.loc["noisy", "=1+1", minutes]
        ours, theirs = (errors.loc[(model, minutes), [*"abcde"]] for model in ("noisy", "naive"))
        expected = paired_difference(ours, np.zeros(5))[:3]
        assert tuple(row[["rmse", "rmse_low", "rmse_high"]]) == pytest.approx(expected, rel=1e-4)
        assert row["skill"] == pytest.approx(1 - ours.mean() / theirs.mean(), abs=1e-4)
    assert groups.loc["noisy", "007", 15].notna()[["skill_low", "mae", "clarke_de"]].all()
    assert set(groups.loc["noisy", "rarer values", 15].dropna().index) == {"by", "people"}
    written = "".join(path.read_text() for path in paths.METRICS.iterdir())
    assert "Secret" not in written
    assert ",=1+1" not in written
    assert "can show who is in which group of 'site'" in capsys.readouterr().err


@pytest.mark.parametrize("people", ["abcd", "abcde"])
def test_every_step_has_intervals_and_the_last_has_those_of_the_comparison(people):
    tables = evaluated(people)
    steps = tables["by_step"].query("model != 'naive'")
    assert steps["model"].tolist() == ["noisy"] * 3 + ["last_step"]
    assert steps.eval("rmse_low < rmse < rmse_high and skill_low < skill < skill_high").all()
    compared = tables["comparison"].rename(columns=lambda name: name.replace("value", "rmse"))
    columns = ["model", "rmse", "rmse_low", "rmse_high", "skill", "skill_low", "skill_high"]
    last = tables["by_step"].query("step == 3").reset_index()
    pd.testing.assert_frame_equal(last[columns], compared[columns])
    assert len(tables["pairs"]) == 3
    assert (paths.METRICS / "by_group.csv").read_text().count("\n") == 1


def test_metrics_without_the_newer_files_are_still_read():
    evaluated("a")
    for name in ("pairs", "by_group"):
        (paths.METRICS / f"{name}.csv").unlink()
    assert [name for name in ("pairs", "by_group") if len(read_results()[name])] == []


def test_newer_files_that_lie_beside_an_earlier_releases_scores_are_not_believed():
    tables = evaluated("a")
    assert len(tables["pairs"])
    tables["by_step"].drop(columns="skill").to_csv(paths.METRICS / "by_step.csv", index=False)
    assert read_results()["pairs"].empty
