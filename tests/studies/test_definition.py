from pathlib import Path

import pytest

from glycast.errors import GlycastError
from glycast.studies.definition import find_study, load_study

TEXT = """\
title: T
paper: P
models: {ridge: {alpha: 1e-3, window: 6}}
comparisons: {all: {models: [ridge], vary: {seed: [0, 1], window: [3]}}}
quick: {models: {ridge: {window: 2}}, comparisons: {all: {vary: {seed: [0]}}}}
claims: {c: {says: S, comparisons: [all], score: mae, of: {window: [3]}, below: 9}}
tables:
  t: {title: T, comparisons: [all], rows: [model], scores: [rmse], published: {X: "model, rmse"}}
"""


def load(folder, text=TEXT, quick=False):
    (folder / "mine.yaml").write_text(text)
    return load_study(folder / "mine.yaml", quick=quick)


def test_quick_changes_only_what_it_names(tmp_path):
    full, quick = load(tmp_path), load(tmp_path, quick=True)
    assert full.models == {"ridge": {"alpha": 0.001, "window": 6}}
    assert quick.models == {"ridge": {"alpha": 0.001, "window": 2}}
    assert quick.comparisons["all"].vary == {"seed": (0,), "window": (3,)}
    assert quick.quick
    assert not full.quick


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[ridge]", "[rigde]", "unknown model 'rigde' .did you mean 'ridge'"),
        ("[all]", "[al]", "unknown comparison 'al'"),
        ("[rmse]", "[rsme]", "unknown score 'rsme'"),
        ("rows: [model]", "rows: [model], where: {buffer: [1]}", "unknown key 'buffer'"),
        ('"model, rmse"', '"model, rmse\\nridge"', "each line needs"),
        ('"model, rmse"', '"model, rmse\\nridge, low"', "'low' is no figure"),
        ("quick: {models: {ridge", "quick: {models: {lasso", "unknown model under quick"),
        (", below: 9", "", "give `above`, `below` or both"),
        ("below: 9", "above: 9, below: 9", "must be less than"),
        ("score: mae", "score: warning_q50", "no interval over people"),
        ("of: {window: [3]}", "of: {model: [rigde]}", "unknown model 'rigde'"),
        ("below: 9", "below: 9, also: {x: {comparisons: [al]}}", "unknown comparison 'al'"),
        ("below: 9", "below: 9, also: {x: {above: 10}}", "must be less than"),
        ("below: 9", "below: 9, published: t", "unknown table by person 't'"),
        ("paper: P", "paper: [", "not valid YAML"),
        ("paper: P", "paper: P\npaper: Q", "duplicate key"),
    ],
)
def test_a_slip_is_named_with_its_file(tmp_path, old, new, message):
    with pytest.raises(GlycastError, match=f"(?s)mine.yaml: .*{message}"):
        load(tmp_path, TEXT.replace(old, new))


def test_the_projects_own_study_wins_over_the_packaged_one(tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies/fusion.yaml").write_text(TEXT)
    assert load_study(find_study("fusion", tmp_path), quick=False).title == "T"
    assert find_study("events", tmp_path).is_file()
    with pytest.raises(GlycastError, match="did you mean 'events'"):
        find_study("../events", tmp_path)


def test_the_fusion_averages_are_the_means_of_its_people():
    """A slip in copying either table would show here."""
    tables = load_study(find_study("fusion", Path()), quick=False).tables
    people = tables["by_person"].published_figures()
    averages = tables["averages"].published_figures()
    assert len(averages) == 40
    for average in averages:
        keys = ("model", "window", "minutes", "score")
        own = [row["value"] for row in people if all(row[key] == average[key] for key in keys)]
        assert len(own) == 6
        assert sum(own) / 6 == pytest.approx(average["value"], abs=0.011)
