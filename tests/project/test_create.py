import os
import sys
from pathlib import Path

import pytest
import yaml

from glycast.cli import main
from glycast.errors import GlycastError
from glycast.project.create import create_project, pipeline_for_project

ROOT = Path(__file__).parents[2]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_new_project_is_committed_and_names_no_path_of_this_machine(tmp_path, git):
    project = tmp_path / "a b" / "$c"
    create_project(project)
    tracked = git(project, "ls-files")
    assert {"README.md", ".dvc/config", "stages/train.py", "plots/lead_time.json"} <= set(tracked)
    assert {"data/README.md", "models/README.md", "reports/README.md"} <= set(tracked)
    assert git(project, "status", "--porcelain", "--ignored", "-uall") == ["!! data/raw/README.md"]
    assert (project / "params.yaml").read_bytes() == (ROOT / "params.yaml").read_bytes()
    for name in tracked:
        for place in (ROOT, tmp_path, sys.prefix):
            assert f"{place}/" not in (project / name).read_text()


def test_only_the_deps_on_the_library_differ_from_the_checkout():
    text = (ROOT / "dvc.yaml").read_text()
    checkout, project = yaml.safe_load(text), yaml.safe_load(pipeline_for_project(text))
    assert project["stages"].pop("library")["always_changed"]
    before, after = (set(each["stages"]["plan"].pop("deps")) for each in (checkout, project))
    assert before ^ after == {"glycast", "requirements.txt", "data/library/plan.json"}
    assert project == checkout


def test_files_already_there_are_kept_and_not_committed(tmp_path, git):
    (tmp_path / "data/raw").mkdir(parents=True)
    for name in ("data/raw/cgm.csv", "data/README.md", "notes.txt", "staged.txt"):
        (tmp_path / name).write_text("mine")
    git(tmp_path, "init")
    git(tmp_path, "add", "staged.txt")
    create_project(tmp_path)
    assert git(tmp_path, "status", "--porcelain") == ["A  staged.txt", "?? notes.txt"]
    assert git(tmp_path, "ls-files", "data") == []
    assert set(contents(tmp_path / "data").values()) == {False, b"mine"}


def test_the_data_folder_may_be_a_link_to_another_disk(tmp_path, git):
    for name in ("project", "disk"):
        (tmp_path / name).mkdir()
    (tmp_path / "project/data").symlink_to(tmp_path / "disk")
    create_project(tmp_path / "project")
    assert "dvc.yaml" in git(tmp_path / "project", "ls-files")
    assert contents(tmp_path / "disk") == {}


def test_the_readme_of_data_raw_is_not_taken_for_data(tmp_path):
    create_project(tmp_path)
    with pytest.raises(SystemExit, match="holds no data files"):
        main(["inspect", str(tmp_path / "data/raw")])


@pytest.mark.parametrize("name", ["README.md", "stages/train.py", "stages", "data", "models/naive"])
def test_a_file_in_the_way_stops_it_before_anything_is_written(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(GlycastError, match=f"already has {name.split('/')[0]}"):
        create_project(tmp_path)
    assert contents(tmp_path) == before


def test_a_file_is_not_taken_for_the_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(GlycastError, match="is not a folder"):
        create_project(tmp_path / "file")


def test_a_missing_git_identity_is_explained_before_anything_is_made(tmp_path, monkeypatch, git):
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.chdir(tmp_path)
    git(tmp_path, "init")
    git(tmp_path, "config", "user.name", "Test")
    git(tmp_path, "config", "user.email", "test@example.org")
    with pytest.raises(SystemExit, match=r"git config --global user\.email"):
        main(["init", "inner"])
    assert not (tmp_path / "inner").exists()
    create_project(tmp_path)  # here the repository's own identity holds


def test_missing_git_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(GlycastError, match="git is not on the PATH"):
        create_project(tmp_path / "project")
