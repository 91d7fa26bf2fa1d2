"""Read a run's settings and scores from the workspace, a git commit or a DVC experiment."""

import hashlib
import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import pandas as pd
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from glycast import paths
from glycast.errors import GlycastError, blamed_on
from glycast.files import read_json
from glycast.hints import hint
from glycast.project.stale import is_out_of_date
from glycast.project.tools import GitError, run_git
from glycast.scoring.results import read_table

WORKSPACE = "workspace"
_LOCK = Path("dvc.lock")


@dataclass(frozen=True)
class RecordedRun:
    """The settings and scores that one run of the pipeline left in a project."""

    name: str
    settings: dict[str, Any]  # params.yaml, as it is written
    exam: dict[str, Any]  # metrics/exam.json
    by_person: pd.DataFrame  # metrics/by_person.csv, at the last step only
    comparison: dict[str, dict[str, Any]]  # each model's row of metrics/comparison.csv
    is_current: bool  # whether the scores come from these settings

    @classmethod
    def at(cls, name: str, project: Path) -> Self:
        """Read the run that `name` refers to: `WORKSPACE`, a git revision or an experiment."""
        if name == WORKSPACE:
            return cls._read(name, project)
        commit = _commit_of(name, project)
        with TemporaryDirectory(prefix="glycast-") as folder:
            archive, files = Path(folder, "run.zip"), (paths.PARAMS, _LOCK, paths.METRICS)
            try:
                run_git(project, "archive", f"--output={archive}", commit, "--", *files)
            except GitError:
                raise GlycastError(
                    f"{name} holds no run: commit {_LOCK} and {paths.METRICS}/ after `dvc repro`"
                ) from None
            shutil.unpack_archive(archive, folder)
            with blamed_on(name):
                return cls._read(name, Path(folder))

    @classmethod
    def _read(cls, name: str, folder: Path) -> Self:
        metrics = folder / paths.METRICS
        rows = read_table(metrics / "by_person.csv")
        return cls(
            name,
            _read_yaml(folder / paths.PARAMS),
            read_json(metrics / "exam.json"),
            rows[rows["step"] == rows["step"].max()],
            read_table(metrics / "comparison.csv").set_index("model").to_dict("index"),
            _is_current(folder) and not is_out_of_date(folder),
        )

    @property
    def period(self) -> str:
        return self.exam.get("period", "test")

    @property
    def minutes(self) -> int:
        return int(self.by_person["minutes"].max())

    @property
    def interval(self) -> int:
        return self.minutes // int(self.by_person["step"].max())

    def counts(self, key: str) -> dict[str, int | None]:
        """Return one of the counts in `exam.json`, such as `readings`, for each person."""
        return {person: counts.get(key) for person, counts in self.exam["people"].items()}

    def means(self, score: str) -> pd.Series:
        """Return a score's mean over people, for each model that has it."""
        return self.by_person.groupby("model", sort=False)[score].mean().dropna()


def _commit_of(name: str, project: Path) -> str:
    """Return the git revision that a name refers to.

    Git's own names are tried first, and then DVC's experiments. If several experiments have the
    name, one that started from the current commit is preferred.
    """
    run_git(project, "rev-parse", "--git-dir")  # outside a repository, fail with git's own message
    try:
        return run_git(project, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
    except GitError:
        pass
    refs = run_git(project, "for-each-ref", "--format=%(refname)", "refs/exps/??/*/*").split()
    named = [ref for ref in refs if ref.rpartition("/")[2] == name]
    if len(named) > 1:
        head = run_git(project, "rev-parse", "HEAD")
        named = [ref for ref in named if f"/{head[2:]}/" in ref] or named
    if len(named) > 1:
        raise GlycastError(f"{len(named)} experiments are called {name}: give one of {named}")
    if not named:
        others = [ref.rpartition("/")[2] for ref in refs]
        raise GlycastError(f"there is no commit or experiment {name!r}{hint(name, others)}")
    return named[0]


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = YAML(typ="safe").load(path.read_bytes())
    except YAMLError as error:
        raise GlycastError(f"{path.name} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise GlycastError(f"{path.name} is empty or damaged")
    return content


def _is_current(folder: Path) -> bool:
    """Say whether `params.yaml` is the one that the last run used, by its hash in `dvc.lock`."""
    planned = _read_yaml(folder / _LOCK).get("stages", {}).get("plan", {}).get("deps", ())
    digest = hashlib.md5((folder / paths.PARAMS).read_bytes(), usedforsecurity=False).hexdigest()
    return any(each.get("md5") == digest for each in planned)
