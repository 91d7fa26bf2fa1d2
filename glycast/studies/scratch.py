"""A project of a study's own, so that its experiments leave the user's project alone.

The outputs of each finished experiment are kept under a hash of its settings, data and code. Within
an unfinished one, DVC skips the stages that are done.
"""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import yaml
from dvc.lock import Lock, LockError

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import write_bytes, write_text
from glycast.project.create import pipeline_for_project
from glycast.project.template import files_at, template_files
from glycast.project.tools import GitError, run_dvc, run_git
from glycast.readers.folders import list_files
from glycast.settings import DataSettings, Settings

FOLDER = Path("data/studies")
_PACKAGE = Path(__file__).parent.parent
_PIPELINE = Path("dvc.yaml")
_KEPT = (paths.METRICS, paths.TIMELINES, paths.WINDOWS, paths.FORECASTS, paths.MODELS)
_GIT_CONFIG = {
    "user.name": "glycast",
    "user.email": "glycast@localhost",
    "commit.gpgsign": "false",
    "core.hooksPath": os.devnull,
}
# Set inside a git hook, these would aim git at the user's repository.
_GIT_LOCATIONS = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR")
# A user's global DVC settings may send experiments to DVC Studio or to a git remote.
_OFFLINE = "[studio]\n    offline = true\n[exp]\n    auto_push = false\n"


@dataclass(frozen=True)
class Scratch:
    project: Path
    results: Path

    def run(self, settings: Settings, stage: str) -> Path:
        """A folder with the outputs of the pipeline up to `stage`, laid out as in a project."""
        data = settings.data.model_copy(update={"path": self._locate(settings.data.path)})
        content = settings.model_copy(update={"data": data}).model_dump(mode="json")
        params = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
        key = _key(stage + params, data)
        result = self.results / key
        if result.is_dir():
            print("Already done, with the same settings, data and code.", flush=True)
            return result
        write_text(self.project / paths.PARAMS, params)
        run_dvc(self.project, "exp", "run", stage)
        if _key(stage + params, data) != key:
            raise GlycastError("the data or the code changed during the experiment: run it again")
        self._keep(result, settings)
        return result

    def _locate(self, path: Path) -> Path:
        """The data's path as this project sees it. It simulates its own cohort."""
        path = Path(os.path.abspath(path.expanduser()))  # noqa: PTH100, as a link's name is an id
        if self.project.resolve().is_relative_to(path.resolve()):
            raise GlycastError(f"the data's folder {path} holds the study's own work: go deeper")
        return paths.SIMULATED if path == paths.SIMULATED.absolute() else path

    def _keep(self, result: Path, settings: Settings) -> None:
        def unwanted(folder: str, names: list[str]) -> list[str]:
            if Path(folder) in (self.project / paths.FORECASTS, self.project / paths.MODELS):
                return [name for name in names if Path(name).stem not in settings.train]
            return ["fits"]

        unfinished = self.results / "unfinished"
        shutil.rmtree(unfinished, ignore_errors=True)
        for path in _KEPT:
            if (self.project / path).is_dir():
                shutil.copytree(self.project / path, unfinished / path, ignore=unwanted)
        shutil.copy(self.project / paths.PARAMS, unfinished)
        unfinished.rename(result)


@contextmanager
def scratch_for(study: str) -> Iterator[Scratch]:
    """The study's project, brought up to date, for this process alone."""
    folder = (FOLDER / study).absolute()
    write_text(folder / ".gitignore", "*\n")
    lock = Lock(str(folder / "lock"))
    try:
        lock.lock()
    except LockError:
        raise GlycastError(f"the study {study} is already running in this project") from None
    try:
        _prepare(folder / "project")
        yield Scratch(folder / "project", folder / "results")
    finally:
        lock.unlock()


def _prepare(project: Path) -> None:
    files = {path: source.read_bytes() for path, source in _project_files().items()}
    files[_PIPELINE] = pipeline_for_project(files[_PIPELINE].decode()).encode()
    files[paths.PARAMS] = b"# Each experiment writes its settings here.\n"
    shutil.rmtree(project / paths.CUSTOM_MODELS, ignore_errors=True)
    for path, content in files.items():
        write_bytes(project / path, content)
    write_text(project / ".dvc/config.local", _OFFLINE)

    for name in _GIT_LOCATIONS:
        os.environ.pop(name, None)
    run_git(project, "init")
    for name, value in _GIT_CONFIG.items():
        run_git(project, "config", name, value)
    run_git(project, "add", "--force", "--", *files)
    try:
        run_git(project, "diff", "--cached", "--quiet", "--", *files)
    except GitError:
        run_git(project, "commit", "--message", "Set up the pipeline", "--", *files)


def _project_files() -> dict[Path, Path]:
    """The pipeline that comes with glycast, and the user's own models."""
    packaged = {
        path: source
        for path, source in template_files().items()
        if path.parts[0] != "studies" and path != paths.PARAMS
    }
    return packaged | {path: path for path in files_at(paths.CUSTOM_MODELS)}


def _key(request: str, data: DataSettings) -> str:
    """A hash of all that an experiment's outputs can depend on."""
    # The studies' files and code reach an experiment only through its settings.
    library = [path for path in files_at(_PACKAGE) if path.parent.name != "studies"]
    files = {f"code/{path}": path for path in (*library, *_project_files().values())}
    if data.path != paths.SIMULATED:
        files |= {f"data/{name}": path for name, path in list_files(data).items()}
    versions = sorted(f"{each.name} {each.version}" for each in metadata.distributions())
    digest = hashlib.sha256(repr((request, versions, list(files))).encode())
    for path in files.values():
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]
