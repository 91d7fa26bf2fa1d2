"""A run deletes no file of the user's, sees each one change, and keeps each out of git."""

import json
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from benchmarks.projects import ROOT
from glycast.errors import GlycastError
from glycast.files import write_text
from glycast.project import fingerprints
from glycast.project.cleanup import make_scratch
from glycast.project.template import DEFAULT_PARAMS, template_files
from tests.projects import new_project, planned

ANSWERS = "data/forecasts/mine.parquet"
MINE = """
from glycast.forecasters.statistical.naive import Naive

class Mine(Naive):
    kind = "mine"
    weights: list[str] = []
    table: str = "data/raw/default.txt"
"""


@pytest.fixture
def project(tmp_path):
    root = new_project(tmp_path / "project", train=["naive", "mine"], models={"mine": {}})
    write_text(root / "custom_models/mine.py", MINE)
    return root


def entry(**settings):
    return {"models": {"mine": settings}}


@pytest.mark.parametrize(
    ("file", "settings", "stage"),
    [
        (ANSWERS, entry(kind="file", path=ANSWERS), "train@mine"),
        ("models/naive/model.json", entry(kind="saved", path="models/naive"), "train@naive"),
        ("data/simulated/mine/a.csv", {"data": {"path": "data/simulated/mine"}}, "simulate"),
        ("data/plan/a.csv", {"data": {"path": "./data/raw/../plan"}}, "plan"),
        ("data/people/all.csv", {"data": {"people_table": "data/people/all.csv"}}, "people"),
        ("reports/figures/w.txt", entry(weights=["reports/figures/w.txt"]), "report"),
        ("metrics/summary.csv", entry(kind="file", path="link"), "evaluate"),
        ("data/events/a.csv", {"data": {"path": "links"}}, "ingest"),
    ],
)  # fmt: skip
def test_an_input_among_a_stages_outputs_is_refused_and_kept(project, file, settings, stage):
    write_text(project / file, "mine")
    (project / "link").symlink_to(project / file)
    (project / "links").mkdir()
    (project / "links/a.csv").symlink_to(project / file)
    with pytest.raises(GlycastError, match=f"lies in an output of the stage `{stage}`"):
        planned(project, **settings)
    assert (project / file).read_text() == "mine"


def test_the_simulated_cohort_and_files_beside_outputs_are_inputs(project):
    write_text(project / "data/simulated/train/simulated-1.xml", "")
    write_text(project / "data/forecasts/mine.csv", "")
    planned(project, data={"path": str(project / "data/simulated")})
    planned(project, data={"path": "data/simulated/train"})
    assert planned(project, **entry(kind="file", path="data/forecasts/mine.csv"))


@pytest.mark.parametrize(
    "file",
    [
        "data/raw/w.txt",
        "data/raw/folder/deep/w.txt",
        "data/raw/default.txt",
        "custom_models/ratios.txt",
        "custom_models/.hidden",
        "custom_models/plugins/loaded_by_name.py",
    ],
)
def test_a_custom_model_depends_on_its_folder_and_on_files_that_its_settings_name(project, file):
    def plans():
        planned(project, **entry(weights=["data/raw/w.txt", "data/raw/folder", ".", "data"]))
        return [(project / f"data/plan/{name}.json").read_text() for name in ("mine", "naive")]

    write_text(project / "custom_models/ratios.py", "")
    write_text(project / file, "1")
    before = plans()
    assert plans() == before
    write_text(project / file, "2")
    assert [old == new for old, new in zip(before, plans(), strict=True)] == [False, True]
    seen_by_dvc = {link.resolve() for link in (project / ".inputs").iterdir()}
    assert file.startswith("custom_models") or (project / file).resolve() in seen_by_dvc


def test_a_file_that_has_gone_leaves_no_link_for_dvc_to_fail_on(project):
    for name in "ab":
        write_text(project / "data/raw/weights" / name, name)
    planned(project, **entry(weights=["data/raw/weights"]))
    (project / "data/raw/weights/a").unlink()
    fingerprints.main(project)
    assert [link.read_text() for link in (project / ".inputs").glob("models*")] == ["b"]


def test_only_a_model_that_is_grouped_by_an_attribute_depends_on_the_people_table(project):
    write_text(project / "data/raw/people.csv", "id,site")
    external = {"kind": "ridge", "protocol": "leave_one_out", "groups": "site"}
    planned(project, data={"people_table": "data/raw/people.csv"}, **entry(**external))
    inputs = json.loads((project / "data/plan/inputs/people.json").read_text())
    assert inputs["groups"] == {"naive": None, "mine": "site"}
    assert (project / ".inputs/data.people_table").read_text() == "id,site"


@pytest.mark.parametrize("data", ["data/raw", "data/raw/registry", "data/raw/registry/cgm"])
def test_data_in_which_dvc_would_see_no_change_is_refused_on_every_run(project, data):
    (project / "data/raw/registry/cgm").mkdir(parents=True)
    planned(project, data={"path": data})
    (project / "data/raw/registry/.dvc").mkdir()
    for stage in (planned, fingerprints.main):
        with pytest.raises(GlycastError, match=r"`\.dvc/` of its own.*dvc import"):
            stage(project)


@pytest.mark.parametrize("has_the_rule", [True, False])
def test_git_gets_the_code_in_custom_models_and_nothing_else(project, git, has_the_rule):
    if not has_the_rule:  # as in an older project
        (project / ".gitignore").write_text("/data/?*\n__pycache__/\n")
    git(project, "init")
    for name in ("pump_settings.csv", "no_suffix", "parts/code.py", "parts/.secret"):
        write_text(project / "custom_models" / name, "")
    planned(project)
    exposed = git(project / "custom_models", "ls-files", "--others", "--exclude-standard")
    assert exposed == ["__init__.py", "mine.py", "parts/code.py"]


def test_new_projects_start_from_the_packages_settings_and_not_the_checkouts(git):
    sources = template_files()
    for edited in ("params.yaml", ".dvc/config"):
        assert sources[Path(edited)].is_relative_to(ROOT / "glycast")
    assert [path.name for path in sources if path.parts[0] == "custom_models"] == ["__init__.py"]


def test_the_committed_settings_are_the_defaults(git):
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    committed = [
        git(ROOT, "show", f"HEAD:{path}")
        for path in ("params.yaml", DEFAULT_PARAMS.relative_to(ROOT))
    ]
    assert committed[0] == committed[1], f"a new default belongs in {DEFAULT_PARAMS} too"


HOLDS_A_FOLDER = """
import sys, time
from pathlib import Path
from glycast.api.output_folder import OutputFolder
from glycast.workers.process import own_process

with own_process(), OutputFolder(Path(sys.argv[1])).scratch() as root:
    print(root, flush=True)
    time.sleep(600)
"""


@pytest.mark.parametrize("signal", ["terminate", "kill"])
def test_a_commands_working_folder_goes_however_the_command_ends(tmp_path, signal):
    command = [sys.executable, "-c", HOLDS_A_FOLDER, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        assert Path(process.stdout.readline().strip()).is_dir()
        getattr(process, signal)()
        process.stdout.read()  # until every process that holds the pipe has ended
    assert list(tmp_path.iterdir()) == []


def test_a_folder_that_a_crash_left_goes_at_the_next_run(tmp_path, monkeypatch):
    first, second = make_scratch(tmp_path), make_scratch(tmp_path)
    assert set(tmp_path.iterdir()) == {first, second}
    monkeypatch.setattr(psutil, "pid_exists", lambda _: False)
    third = make_scratch(tmp_path)
    assert list(tmp_path.iterdir()) == [third]
