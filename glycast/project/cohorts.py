"""Openly licensed cohorts that DVC can import from their authors' repositories."""

import os
from dataclasses import dataclass
from pathlib import Path

from glycast.errors import GlycastError
from glycast.paths import PARAMS
from glycast.project.tools import run_dvc

_RAW = Path("data/raw")


@dataclass(frozen=True)
class OpenCohort:
    repository: str
    revision: str
    licence: str
    citation: str


COHORTS = {
    "t1d-uom": OpenCohort(
        repository="https://github.com/sharpic/ManchesterCSCoordinatedDiabetesStudy",
        revision="c4726b26bea2f182e53f5d6501b8cec55296dc93",  # tag V1.0.2
        licence="CC BY 4.0",
        citation="Alsuhaymi et al., Sci Data 12, 1379 (2025), doi:10.1038/s41597-025-05695-1",
    )
}


def import_cohort(name: str, repository: str, revision: str) -> Path:
    """Import a whole repository as `data/raw/<name>` in the current project, and return that."""
    if not (PARAMS.is_file() and Path(".dvc").is_dir()):
        raise GlycastError(
            "this is not a project's top folder: go to one, or make one with `glycast init DIR`"
        )
    target = _RAW / name
    for path in (target, _RAW / f"{name}.dvc"):
        if os.path.lexists(path):
            raise GlycastError(f"{path} is already there: move it away to fetch again")
    _RAW.mkdir(parents=True, exist_ok=True)
    run_dvc(Path(), "import", f"--rev={revision}", f"--out={target}", "--", repository, ".")
    return target
