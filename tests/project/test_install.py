"""The library as a user gets it: built, and installed outside the checkout."""

import os
import subprocess
import sys
import sysconfig
import tarfile
import venv
from pathlib import Path

import pytest
import yaml

from tests.clones import stages_in

ROOT = Path(__file__).parents[2]


def run(*command, cwd, path=""):
    env = os.environ | {"PATH": os.pathsep.join(filter(None, [str(path), os.environ["PATH"]]))}
    env.pop("PYTHONPATH", None)  # it could hide the installed library
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Installed:
    """A new environment with glycast from `source`, and this one's other packages."""

    def __init__(self, folder, source):
        venv.create(folder, symlinks=True)
        self.programs = folder / "bin"
        (packages,) = folder.glob("lib/python*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        self.library = packages / "glycast"
        offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
        self.python("pip", "install", "--ignore-installed", *offline, source, cwd=folder)

    def python(self, *arguments, cwd):
        return run(self.programs / "python", "-m", *arguments, cwd=cwd, path=self.programs)

    def init(self, project):
        return run(self.programs / "glycast", "init", project.name, cwd=project.parent)

    def stages_run(self, *arguments, cwd):
        return stages_in(self.python("dvc", *arguments, "train@naive", cwd=cwd))

    def append(self, name, text):
        with (self.library / name).open("a") as file:
            file.write(text)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """An sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("release")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=ROOT)
    return folder


def test_a_wheels_project_runs_and_follows_upgrades(release, tmp_path, git, commit_all):
    installed = Installed(tmp_path / "env", *release.glob("*.whl"))
    assert f"source {installed.programs / 'activate'}" in installed.init(tmp_path / "made")
    project = tmp_path / "a clone"
    git(tmp_path, "clone", "made", project)

    settings = yaml.safe_load((project / "params.yaml").read_text())
    settings |= {"simulate": {"people": 1, "days": 3, "seed": 0}, "train": ["naive"]}
    (project / "params.yaml").write_text(yaml.safe_dump(settings))
    assert "train@naive" in installed.stages_run("repro", cwd=project)
    commit_all(project)
    assert not [name for name in git(project, "ls-files") if name.endswith((".xml", ".parquet"))]
    assert str(tmp_path) not in (project / "dvc.lock").read_text()

    installed.append("__init__.py", '__version__ = "99.0"\n')
    installed.append("simulation/table.txt", "new package data")
    installed.append("forecasters/learned/linear.py", "# another model changed\n")
    assert installed.stages_run("repro", cwd=project) == {"library", "plan", "simulate"}
    installed.append("forecasters/statistical/naive.py", "# this model changed\n")
    experiment = installed.stages_run("exp", "run", "--temp", cwd=project)
    assert experiment == {"library", "plan", "train@naive"}


def test_a_git_url_carries_the_pipeline_and_the_studies(release, tmp_path, git, commit_all):
    with tarfile.open(*release.glob("*.tar.gz")) as sdist:
        sdist.extractall(tmp_path / "source", filter="data")
    (source,) = (tmp_path / "source").iterdir()
    (source / "studies").mkdir(exist_ok=True)
    (source / "studies/new.yaml").write_text("horizon: 3\n")
    commit_all(source)

    Installed(tmp_path / "env", f"git+{source.as_uri()}").init(tmp_path / "project")
    tracked = git(tmp_path / "project", "ls-files")
    assert {"studies/new.yaml", "data/README.md", "models/README.md"} <= set(tracked)
    assert (tmp_path / "project/data/raw/README.md").is_file()
    scripts = {f"stages/{path.name}" for path in (ROOT / "stages").glob("*.py")}
    assert {name for name in tracked if name.startswith("stages/")} == scripts


def test_a_release_holds_no_data_or_results(release):
    with tarfile.open(*release.glob("*.tar.gz")) as sdist:
        names = {name.partition("/")[2] for name in sdist.getnames()}
    assert {name for name in names if name.startswith(".dvc/")} == {".dvc/.gitignore"}
    private = {name for name in names if name.startswith(("data", "metrics", "models", "reports"))}
    assert private == {"data/README.md", "models/README.md", "reports/README.md"}
