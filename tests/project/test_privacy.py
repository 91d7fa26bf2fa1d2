"""Whatever the way to the data, neither `git add` nor an experiment's commit takes it."""

import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from dvc.scm import Git

from glycast.errors import GlycastError
from glycast.privacy import keep_out_of_git
from glycast.project.create import create_project


@pytest.fixture
def project(tmp_path):
    create_project(tmp_path / "project")
    return tmp_path / "project"


def write(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("time,glucose\n")
    return path


def in_a_folder(project, git):
    write(project / "my cohort; [1]/cgm.csv")
    return project, "my cohort; [1]"


def as_one_file(project, git):
    return project, write(project / "#données! .csv")


def behind_a_link(project, git):
    (project / "link").symlink_to(write(project.parent / "outside/cgm.csv").parent)
    return project, "link"


def beyond_a_link(project, git):
    (project / "link").symlink_to(write(project.parent / "outside/deeper/cgm.csv").parents[1])
    return project, "link/deeper"


def behind_a_link_that_leads_back_in(project, git):
    (project / "data/raw/a.csv").symlink_to(write(project / "exports/cgm.csv"))
    return project, "data/raw"


def where_the_data_folder_is_a_link(project, git):
    shutil.rmtree(project / "data")
    git(project, "commit", "--all", "--message", "Make room for a link")
    (project / "data").symlink_to(write(project.parent / "disk/raw/cgm.csv").parents[1])
    return project, "data/raw"


def by_another_name_of_the_project(project, git):
    write(project / "exports/cgm.csv")
    (project.parent / "alias").symlink_to(project)
    return project, project.parent / "alias/exports"


def in_a_linked_work_tree(project, git):
    git(project, "worktree", "add", "--quiet", "../tree")
    return project.parent / "tree", write(project.parent / "tree/exports/cgm.csv").parent


def inside_another_repository(project, git):
    write(project / "theirs/exports/cgm.csv")
    git(project / "theirs", "init", "--quiet")
    return project, "theirs/exports"


def beside_a_project_in_a_sub_folder(project, git):
    write(project / "exports/cgm.csv")
    return project / "stages", "../exports"


@pytest.mark.parametrize(
    "lay_out",
    [
        in_a_folder,
        as_one_file,
        behind_a_link,
        beyond_a_link,
        behind_a_link_that_leads_back_in,
        where_the_data_folder_is_a_link,
        by_another_name_of_the_project,
        in_a_linked_work_tree,
        inside_another_repository,
        beside_a_project_in_a_sub_folder,
    ],
)
def test_data_stays_out_of_git(project, git, lay_out):
    root, data = lay_out(project, git)
    keep_out_of_git(Path(data), root)
    (top,) = map(Path, git(root, "rev-parse", "--show-toplevel"))
    assert ".csv" not in "".join(git(top, "ls-files", "--others", "--exclude-standard"))
    files = [
        Path(folder, name)
        for folder, _, names in os.walk(top, followlinks=True)
        for name in names
        if name.endswith(".csv")
    ]
    with closing(Git(top)) as repository:
        assert {repository.is_ignored(file) for file in files} == {True}
    assert git(top, "diff") == []


def test_data_in_its_usual_place_needs_no_rule_and_no_warning(project, caplog):
    write(project / "data/raw/cgm.csv")
    keep_out_of_git(Path("data/raw"), project)
    assert caplog.text == ""


def test_data_that_git_already_tracks_is_warned_of(project, git, caplog):
    git(project, "add", write(project / "exports/cgm.csv"))
    keep_out_of_git(Path("exports"), project)
    assert "git already tracks" in caplog.text


def test_a_rule_that_lets_data_back_in_stops_the_run(project):
    write(project / "cgm.csv")
    (project / ".gitignore").write_text("!*.csv\n")
    with pytest.raises(GlycastError, match="a `!` rule"):
        keep_out_of_git(Path("cgm.csv"), project)
