"""The refusals of a queued run. tests/pipeline/test_dvc.py runs the queue itself."""

import os
from pathlib import Path

import pytest

from glycast.cli import main
from glycast.errors import GlycastError
from glycast.project.queued import check_queue_can_start, complete_copy


@pytest.fixture
def copy(tmp_path, monkeypatch, git, commit_all):
    folder = tmp_path / "project/.dvc/tmp/exps/copy"
    folder.mkdir(parents=True)
    (folder / "params.yaml").touch()
    git(folder, "update-ref", "refs/exps/exec/EXEC_MERGE", commit_all(folder))
    monkeypatch.setenv("DVC_ROOT", str(tmp_path / "project"))
    return folder


def test_a_path_that_leads_out_of_the_project_must_be_given_in_full(copy, tmp_path):
    (tmp_path / "cgm").mkdir()
    with pytest.raises(GlycastError, match=r"data\.path leads out of the project"):
        complete_copy(copy, {"data.path": Path("../cgm")})


def test_a_model_that_was_edited_after_queueing_is_left_out_and_named(copy, tmp_path, caplog):
    models = tmp_path / "project/custom_models"
    models.mkdir()
    for name, changed in {"before.py": 0, "after.py": 2**32}.items():
        (models / name).touch()
        os.utime(models / name, (changed, changed))
    complete_copy(copy, {})
    assert [path.name for path in (copy / "custom_models").iterdir()] == ["before.py"]
    assert "runs without custom_models/after.py" in caplog.text


def test_an_accent_in_the_projects_path_is_warned_of_until_the_cache_moves(
    tmp_path, capsys, caplog
):
    main(["init", str(tmp_path / "étude")])
    assert "dvc cache dir --local" in capsys.readouterr().err
    (tmp_path / "étude/.dvc/config.local").write_text(f"[cache]\ndir = {tmp_path / 'cache'}\n")
    check_queue_can_start(tmp_path / "étude")
    assert caplog.text == ""
