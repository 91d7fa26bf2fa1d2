"""`glycast fetch`: get an open cohort with DVC."""

import argparse
from pathlib import Path

from glycast.commands.options import find_project
from glycast.project.cohorts import COHORTS, import_cohort


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cohort", choices=COHORTS, help="the cohort to put under data/raw/")
    parser.add_argument("--repo", help="a git repository to use in place of the usual one")
    parser.add_argument("--rev", help="a commit, tag or branch to use in place of the pinned one")


def run(options: argparse.Namespace) -> None:
    cohort = COHORTS[options.cohort]
    repository, revision = options.repo or cohort.repository, options.rev or cohort.revision
    if Path(repository).is_dir():
        repository = str(Path(repository).resolve())
    root = find_project() or Path()
    path = import_cohort(options.cohort, repository, revision, root).as_posix()
    print(
        f"Fetched {options.cohort} at {revision} into {path}, which git ignores.",
        f"Licence: {cohort.licence}",
        f"Cite: {cohort.citation}",
        "To record where it came from, and run on it:",
        f"  git add {(root / path).as_posix()}.dvc",
        f"  dvc{'' if root == Path() else f' --cd {root}'} exp run -S data.path={path}",
        sep="\n",
    )
