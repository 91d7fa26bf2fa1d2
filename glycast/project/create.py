"""Make a committed git and DVC project that runs on the installed library."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from glycast import __version__, paths
from glycast.errors import GlycastError
from glycast.files import write_bytes
from glycast.paths import PIPELINE
from glycast.privacy import IGNORE_FILE
from glycast.project import fingerprints
from glycast.project.template import RAW_README, template_files
from glycast.project.tools import GitError, run_git

_DATA_README = Path("data/README.md")
# None of these may exist yet, since DVC deletes a stage's outputs before it runs the stage.
_OUTPUTS = (
    Path("dvc.lock"), fingerprints.FINGERPRINTS, paths.SIMULATED, paths.EVENTS, paths.TIMELINES,
    paths.WINDOWS, paths.PEOPLE, paths.PLAN, paths.FORECASTS, paths.MODELS, paths.METRICS,
    paths.REPORTS,
)  # fmt: skip
_LIBRARY_STAGE = f"""\
  library:
    desc: Note which glycast and which libraries are installed
    cmd: python -m {fingerprints.__name__}
    always_changed: true
    outs:
      - {fingerprints.FINGERPRINTS.as_posix()}: {{persist: true}}
"""
_README = f"""\
# A glucose forecasting project

Made with glycast {__version__}. For research, not for treatment decisions.

Activate the Python environment that has glycast, then:

```sh
dvc repro                           # run on the built-in simulated cohort
git add . && git commit -m Baseline
dvc exp run -S window=24            # try another setting
glycast diff                        # which models moved, and whether that could be chance
dvc metrics diff --targets metrics/metrics.json   # every headline score
dvc exp run -S data.path=data/raw   # run on the files that you put in data/raw
```

| Path | Holds | In git |
|---|---|---|
| `params.yaml` | every setting | yes |
| `custom_models/` | your own models | yes |
| `dvc.yaml`, `stages/`, `.inputs/` | the pipeline | yes |
| `metrics/` | scores and counts, also by person | yes |
| `data/raw/` | your data, which no stage changes | no |
| `data/`, `models/`, `reports/` | outputs that hold glucose traces | no |
"""


def create_project(folder: Path) -> None:
    """Write and commit a project in `folder`. Files that are already there are left alone."""
    files = project_files() | {Path("README.md"): _README.encode()}
    # Git must track nothing in data/raw, or `dvc add data/raw` would refuse the folder.
    untracked = {Path("data/raw/README.md"): RAW_README.read_bytes()}
    if (folder / "data").is_dir():
        # The folder is the user's. It gets no README, and one of their own stays out of git.
        untracked.clear()
        del files[_DATA_README]
        files[IGNORE_FILE] = re.sub(rb"!/data/README\.md\r?\n", b"", files[IGNORE_FILE])
    _check_room(folder, [*files, *_OUTPUTS])
    _check_git_identity(folder)

    for path, content in (files | untracked).items():
        write_bytes(folder / path, content)
    run_git(folder, "init")
    run_git(folder, "add", "--force", "--", *files)
    run_git(folder, "commit", "--message", f"Start a glycast {__version__} project", "--", *files)


def project_files() -> dict[Path, bytes]:
    """Return the content of each file of the pipeline, by its path in a new project."""
    files = {path: source.read_bytes() for path, source in template_files().items()}
    pipeline = template_files()[PIPELINE].read_text(encoding="utf-8")
    return files | {PIPELINE: pipeline_for_project(pipeline).encode()}


def pipeline_for_project(checkout_pipeline: str) -> str:
    """Turn the checkout's dvc.yaml into that of a project.

    A project has no `glycast/` folder for the plan to depend on. It gets a first stage, `library`,
    which hashes the installed code, and the plan depends on those hashes.
    """
    plan_needs = fingerprints.FINGERPRINTS / "plan.json"
    return checkout_pipeline.replace("glycast, requirements.txt", plan_needs.as_posix()).replace(
        "\nstages:\n", f"\nstages:\n{_LIBRARY_STAGE}\n"
    )


def _check_room(folder: Path, needed: Iterable[Path]) -> None:
    """Raise an error if a needed path exists, or if a file stands where its folder should be."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise GlycastError(f"{folder} is not a folder")
    taken = set()
    for path in needed:
        taken |= {
            place.as_posix()
            for place in (path, *path.parents)
            if os.path.lexists(folder / place) and (place == path or not (folder / place).is_dir())
        }
    if taken:
        raise GlycastError(
            f"{folder} already has {', '.join(sorted(taken))}, which a project would overwrite: "
            "choose another folder. Nothing was changed"
        )


def _check_git_identity(folder: Path) -> None:
    # `--git-dir` keeps git from using the identity of a repository that surrounds the folder.
    # `useConfigOnly` keeps it from guessing one, which DVC would not do for an experiment.
    as_project = [f"--git-dir={folder / '.git'}", "-c", "user.useConfigOnly=true"]
    try:
        for role in ("AUTHOR", "COMMITTER"):
            run_git(Path(), *as_project, "var", f"GIT_{role}_IDENT")
    except GitError:
        raise GlycastError(
            "git needs your name and email to commit the project and its experiments. "
            "Nothing was made. Set them, and try again:\n"
            '  git config --global user.name "Your Name"\n'
            "  git config --global user.email you@example.org"
        ) from None
