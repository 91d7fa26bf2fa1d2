"""`glycast diff`, on runs whose scores are set by hand."""

import hashlib
import json
import subprocess

import pandas as pd
import pytest
import yaml

from glycast.cli import main
from tests.clones import ENVIRONMENT

PEOPLE = ["007", "b", "c", "d", "e"]
RMSE = {"ridge": [20, 22, 24, 26, 28], "tree": [21, 23, 25, 27, 29], "naive": [30] * 5}


def git(*arguments):
    return subprocess.check_output(["git", *arguments], text=True).strip()


def write_run(folder, rmse=RMSE, settings=None, exam=None, horizon=6, people=PEOPLE):
    settings = {"horizon": horizon, "train": list(rmse), "data": {"path": "a"}} | (settings or {})
    (folder / "params.yaml").write_text(yaml.safe_dump(settings))
    digest = hashlib.md5((folder / "params.yaml").read_bytes()).hexdigest()
    lock = {"stages": {"plan": {"deps": [{"path": "params.yaml", "md5": digest}]}}}
    (folder / "dvc.lock").write_text(yaml.safe_dump(lock))
    rows = [
        {"model": model, "person": person, "step": step, "minutes": 5 * step}
        | ({"accuracy": value} if value < 1 else {"rmse": value if step == horizon else 1})
        for model, values in rmse.items()
        for person, value in zip(people, values, strict=False)
        for step in (1, horizon)
    ]
    columns = [*rows[0], "accuracy", "two_class_accuracy"]
    (metrics := folder / "metrics").mkdir(exist_ok=True)
    pd.DataFrame(rows, columns=columns).to_csv(metrics / "by_person.csv", index=False)
    comparison = pd.DataFrame({"model": list(rmse), "too_good": [m == "cheat" for m in rmse]})
    comparison.to_csv(metrics / "comparison.csv", index=False)
    counts = {person: {"readings": 100, "exam_origins": 20} for person in people}
    about = {"data_fingerprint": "f1", "people": counts} | (exam or {})
    (metrics / "exam.json").write_text(json.dumps(about))


def commit():
    git("add", ".")
    git("commit", "--quiet", "--message", "Save")
    return git("rev-parse", "HEAD")


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A project in a sub-folder of its repository, with one run committed."""
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    git("init", "--quiet", tmp_path)
    (folder := tmp_path / "project").mkdir()
    monkeypatch.chdir(folder)
    write_run(folder)
    commit()
    return folder


@pytest.fixture
def diff(capsys):
    def lines(*arguments):
        main(["diff", *arguments])
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line]

    return lines


def test_it_gives_the_settings_and_a_line_for_each_model_that_moved(project, diff):
    write_run(project, RMSE | {"tree": [18, 21, 23, 25, 28]}, {"seed": 1})
    # The differences are -3, -2, -2, -2, -1: no skew, a standard error of 0.316, and a margin of
    # 2.776 * (1 + 1 / 5) standard errors.
    assert diff()[:5] == [
        "HEAD → workspace: 30 minutes ahead, test period, people: 5",
        "seed: added as 1",
        "Model RMSE before after Change [95%] Rank",
        "tree 25.00 23.00 better: -2.00 [-3.05, -0.95] 2 → 1",
        "Models whose RMSE did not move: 2.",
    ]


def test_the_same_run_has_nothing_to_say(project, diff):
    assert diff()[1:] == ["No setting changed.", "No model's RMSE moved."]


def test_people_are_paired_by_their_ids(project, diff):
    moved = {model: [value + 1 for value in values[::-1]] for model, values in RMSE.items()}
    write_run(project, moved, people=PEOPLE[::-1])
    assert "ridge 24.00 25.00 worse: +1.00 [+1.00, +1.00] 1 → 1" in diff()


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"horizon": 12}, "horizon 30 minutes → 60 minutes"),
        ({"exam": {"period": "validation", "data_fingerprint": "f2"}}, "period test → validation"),
        ({"exam": {"allow_leak": True}}, "allow_leak false → true"),
        ({"people": PEOPLE[:4]}, "other data"),
        ({"exam": {"data_fingerprint": "f2"}}, "other data, or another split or choice of origins"),
    ],
)
def test_other_exams_are_named_first_and_nothing_is_tested(project, diff, other, cause):
    write_run(project, RMSE | {"tree": [10] * 5}, **other)
    lines = diff()
    assert lines[0] == f"The exams differ, so no p-values are given: {cause}."
    assert "tree 25.00 10.00 2 → 1" in lines


def test_models_that_came_and_went_and_classifiers_are_named(project, diff):
    write_run(project, {"ridge": RMSE["ridge"], "cheat": [5] * 5, "lda": [0.8] * 5})
    lines = diff()
    assert "train: +cheat +lda -tree -naive" in lines
    assert "cheat (too good to be true) \N{EN DASH} 5.00 \N{EN DASH} → 1" in lines
    assert "naive 30.00 \N{EN DASH} 3 → \N{EN DASH}" in lines
    assert "lda has no RMSE; its accuracy: \N{EN DASH} → 0.800." in lines


def test_settings_that_have_not_been_run_are_flagged(project, diff):
    (project / "params.yaml").write_text("horizon: 12")
    assert diff()[0].startswith("The scores of workspace may not be those of its settings")


def test_a_path_is_not_shown_and_other_text_stays_text_in_markdown(project, diff):
    write_run(project, settings={"data": {"path": "Ann Example.csv"}, "note": "<b>|x"})
    lines = diff("--md")
    assert "- data.path: changed" in lines
    assert r"- note: added as \<b\>\|x" in lines
    assert "Ann" not in "".join(lines)


def test_experiments_are_found_by_name(project, diff):
    base = git("rev-parse", "HEAD")
    write_run(project, RMSE | {"naive": [31] * 5})
    git("update-ref", f"refs/exps/{base[:2]}/{base[2:]}/wide-oak", commit())
    git("update-ref", f"refs/exps/00/{'0' * 38}/wide-oak", base)
    git("reset", "--quiet", "--hard", base)
    assert "naive 30.00 31.00 worse: +1.00 [+1.00, +1.00] 3 → 3" in diff("HEAD", "wide-oak")
    with pytest.raises(SystemExit, match=r"experiment 'wide-oka' \(did you mean 'wide-oak'"):
        diff("wide-oka")


def test_a_commit_without_a_run_is_named(project, diff):
    git("rm", "--quiet", "-r", "metrics")
    commit()
    with pytest.raises(SystemExit, match="HEAD holds no run: commit dvc"):
        diff()


def test_an_exam_at_another_time_of_day_is_another_exam(project, diff):
    write_run(project, exam={"every": 1, "at": "23:00"})
    assert diff()[0] == "The exams differ, so no p-values are given: at null → 23:00."
