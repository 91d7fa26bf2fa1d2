import re
import shutil

import pytest
import yaml

from benchmarks.projects import ROOT
from glycast.cli import main
from glycast.project.cohorts import COHORTS
from glycast.project.create import create_project
from tests.clones import Project


@pytest.fixture
def project(tmp_path, monkeypatch):
    create_project(tmp_path / "project")
    monkeypatch.chdir(tmp_path / "project")
    return tmp_path / "project"


def write_cohort(folder, mmol):
    """Made-up readings in the T1D-UOM layout."""
    rows = [f"13/01/2024 {n // 12:02}:{n % 12 * 5:02},{mmol + n % 7 / 10}" for n in range(288)]
    for name, text in {
        "Glucose Data/UoMGlucose9001.csv": "\n".join(["bg_ts,value", *rows]),
        "Demographics/UoMBMI.csv": "id,weight,height\n9001,70,1.8\n",
        "README.md": "# A made-up cohort\n",
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_the_named_revision_is_fetched_credited_and_read(
    project, tmp_path, git, commit_all, capsys
):
    # Some releases of the cohort keep its folders under Dataset/.
    source = tmp_path / "their repository"
    write_cohort(source / "Dataset", mmol=5)
    revision = commit_all(source)
    write_cohort(source / "Dataset", mmol=9)
    commit_all(source)

    main(["fetch", "t1d-uom", "--repo", str(source), "--rev", revision])
    said = capsys.readouterr().out
    assert "CC BY 4.0" in said
    assert "doi:10.1038/s41597-025-05695-1" in said
    untracked = git(project, "status", "--porcelain", "--untracked-files")
    assert set(untracked) - {"?? data/raw/.gitignore"} == {"?? data/raw/t1d-uom.dvc"}

    settings = yaml.safe_load((project / "params.yaml").read_text())
    settings["data"]["path"] = re.search(r"-S data.path=(\S+)", said)[1]
    (project / "params.yaml").write_text(yaml.safe_dump(settings))
    user = Project(project)
    user.commit()
    shutil.rmtree(project / "data/raw/t1d-uom")  # so that only DVC can bring it to the copy
    log = user.run("dvc", "exp", "run", "--temp", "ingest", PYTHONPATH=str(ROOT))
    assert "people: 1; readings: 288" in log
    assert not [name for name in user.ever_in_git() if name.endswith(".csv")]


@pytest.mark.parametrize(
    ("name", "folder", "credit"),
    [
        ("brist1d", "Bris-T1D_Open", "James et al."),
        ("hall", "Hall_2018", "Hall et al."),
        ("physiocgm", "PhysioCGM", "Licence: CC0\nCite: Quamer et al."),
    ],
)
def test_an_extract_is_fetched_alone_from_any_folder_of_the_project(
    project, tmp_path, commit_all, capsys, monkeypatch, name, folder, credit
):
    for each in (folder, "Another"):
        files = tmp_path / f"source/3_Glucose-ML-collection/{each}/{each}-extracted-glucose-files"
        files.mkdir(parents=True)
        (files / f"{each}_01.csv").write_text("timestamp,glucose_value_mg_dl\n")
    revision = commit_all(tmp_path / "source")
    monkeypatch.chdir(project / "stages")
    main(["fetch", name, "--repo", "../../source", "--rev", revision])
    assert credit in capsys.readouterr().out
    assert [path.name for path in (project / "data/raw" / name).iterdir()] == [f"{folder}_01.csv"]


def test_only_the_tables_of_the_dutch_cohort_are_fetched(project, tmp_path, commit_all, capsys):
    for name in ("data-csv/Abbott.csv", "other/Abbott.xlsx"):
        (tmp_path / "source" / name).parent.mkdir(parents=True)
        (tmp_path / "source" / name).write_text("made up\n")
    revision = commit_all(tmp_path / "source")
    main(["fetch", "dutch-youth", "--repo", str(tmp_path / "source"), "--rev", revision])
    assert "Cite: the data set at github.com/ictinnovaties-zorg/" in capsys.readouterr().out
    assert [path.name for path in (project / "data/raw/dutch-youth").iterdir()] == ["Abbott.csv"]


def test_the_default_revision_is_a_whole_commit_id():
    assert all(re.fullmatch("[0-9a-f]{40}", cohort.revision) for cohort in COHORTS.values())


@pytest.mark.parametrize("name", ["t1d-uom/mine.csv", "t1d-uom.dvc"])
def test_nothing_in_data_raw_is_overwritten(project, tmp_path, name):
    mine = project / "data/raw" / name
    mine.parent.mkdir(exist_ok=True)
    mine.write_text("mine")
    with pytest.raises(SystemExit, match="is already there"):
        main(["fetch", "t1d-uom", "--repo", str(tmp_path)])
    assert mine.read_text() == "mine"


def test_a_repository_without_the_pinned_commit_leaves_nothing(project, tmp_path, commit_all):
    write_cohort(tmp_path / "other", mmol=5)
    commit_all(tmp_path / "other")
    with pytest.raises(SystemExit, match="`dvc import` failed"):
        main(["fetch", "t1d-uom", "--repo", str(tmp_path / "other")])
    assert [path.name for path in (project / "data/raw").iterdir()] == ["README.md"]


def test_outside_a_project_it_says_how_to_make_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="glycast init"):
        main(["fetch", "t1d-uom", "--repo", str(tmp_path)])
    assert not list(tmp_path.iterdir())
