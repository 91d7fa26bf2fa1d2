"""Runs git and DVC in a project."""

import os
import subprocess
import sys
from pathlib import Path

from glycast.errors import GlycastError


def run_git(folder: Path, *arguments: str | Path) -> str:
    """Run git in `folder` and return what it printed, or raise `GitError` if it fails."""
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, text=True)
    except FileNotFoundError:
        raise GlycastError("git is not on the PATH: install it first") from None
    if done.returncode:
        raise GitError(f"git failed in {folder}: {(done.stderr or done.stdout).strip()}")
    return done.stdout.strip()


class GitError(GlycastError):
    """Git is installed, but a command failed."""


def run_dvc(project: Path, *arguments: str | Path) -> None:
    """Run DVC, and any stage that it starts, on this Python, whether or not it is activated."""
    search = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    command = [sys.executable, "-m", "dvc", *arguments]
    if subprocess.run(command, cwd=project, env=os.environ | {"PATH": search}).returncode:
        raise GlycastError(f"`dvc {arguments[0]}` failed, for the reason above")
