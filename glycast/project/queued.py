"""Supports queued and `--temp` experiments.

DVC runs these in a copy of the project, which at first has only the files that git tracks.
"""

import os
from collections.abc import Mapping
from pathlib import Path

from glycast.errors import GlycastError, warn
from glycast.files import write_bytes
from glycast.paths import CUSTOM_MODELS
from glycast.project.tools import run_git
from glycast.sources import files_at


def check_queue_can_start(root: Path) -> None:
    """Warn if the path of DVC's cache is not ASCII.

    DVC then fails to make an experiment's copy, before any stage could explain why.
    """
    folder = (root / ".dvc").resolve()
    if str(folder).isascii() or not folder.is_dir():
        return
    from dvc.config import Config

    if not str(Config(str(folder))["cache"].get("dir", folder)).isascii():
        warn(
            "DVC cannot start queued or --temp experiments while its cache's path has accents or "
            "other letters outside ASCII: move the project to a plain path, or run `dvc cache dir "
            "--local FOLDER` with one (it will hold health data). Other runs work"
        )


def project_of_copy(root: Path) -> Path | None:
    """If `root` is an experiment's copy, return the project that it was made from."""
    project = Path(os.environ.get("DVC_ROOT", root)).resolve()
    return project if root.resolve().is_relative_to(project / ".dvc/tmp/exps") else None


def complete_copy(root: Path, inputs: Mapping[str, Path]) -> None:
    """If `root` is an experiment's copy, give it the project's data and untracked custom models."""
    if not (project := project_of_copy(root)):
        return
    root = root.resolve()
    for setting, path in inputs.items():
        if (project / path).exists() and not path.is_absolute():
            if not Path(os.path.normpath(root / path)).is_relative_to(root):
                raise GlycastError(
                    f"{setting} leads out of the project, and this experiment runs in a copy of "
                    "it: give the path in full"
                )
            _link(project / path, root / path)
    _copy_custom_models(project, root)


def _link(source: Path, target: Path) -> None:
    """Link each file on its own, so that a write to a folder of the copy stays in the copy."""
    if target.with_name(f"{target.name}.dvc").is_file():
        return  # DVC has checked it out as it was when the experiment was queued
    if source.is_dir():
        for entry in source.iterdir():
            _link(entry, target / entry.name)
    elif source.suffix != ".dvc" and not os.path.lexists(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.symlink_to(source)


def _copy_custom_models(project: Path, root: Path) -> None:
    """Copy the untracked files in `custom_models/`, unless they changed after queueing."""
    queued = int(run_git(root, "log", "-1", "--format=%ct", "refs/exps/exec/EXEC_MERGE"))
    for source in files_at(project / CUSTOM_MODELS):
        path = source.relative_to(project)
        if (root / path).exists():
            continue
        if int(source.stat().st_mtime) <= queued:
            write_bytes(root / path, source.read_bytes())
        else:
            warn(
                f"this experiment runs without {path}, which was not in git when it was queued "
                "and has changed since: if it needs the file, `git add` that and queue it again"
            )
