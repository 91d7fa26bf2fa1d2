"""Openly licensed cohorts that DVC can import from public repositories."""

import os
from dataclasses import dataclass
from pathlib import Path

from glycast.errors import GlycastError
from glycast.paths import HERE, PARAMS
from glycast.privacy import check_ignore_rules
from glycast.project.tools import run_dvc

_RAW = Path("data/raw")
_DUTCH_YOUTH = (
    "github.com/ictinnovaties-zorg/dataset-diabetes-adolescents-time-series-with-heart-rate"
)


@dataclass(frozen=True)
class OpenCohort:
    """Where an open cohort is published, and how to credit it."""

    repository: str
    revision: str
    licence: str
    citation: str
    folder: str = "."  # within the repository


def _extract(name: str, citation: str, licence: str = "CC BY 4.0") -> OpenCohort:
    """Describe a cohort that the Glucose-ML project publishes as a table for each person."""
    return OpenCohort(
        repository="https://github.com/Augmented-Health-Lab/Glucose-ML-Project",
        revision="372876f2fee3eeb28adfdc4cbe47a119b4850c5a",
        licence=licence,
        citation=f"{citation}, in the extract by the Glucose-ML project",
        folder=f"3_Glucose-ML-collection/{name}/{name}-extracted-glucose-files",
    )


COHORTS = {
    "t1d-uom": OpenCohort(
        repository="https://github.com/sharpic/ManchesterCSCoordinatedDiabetesStudy",
        revision="c4726b26bea2f182e53f5d6501b8cec55296dc93",  # tag V1.0.2
        licence="CC BY 4.0",
        citation="Alsuhaymi et al., Sci Data 12, 1379 (2025), doi:10.1038/s41597-025-05695-1",
    ),
    "brist1d": _extract(
        "Bris-T1D_Open",
        "James et al. (2025), BrisT1D-Open, doi:10.5523/bris.33z5jc8fa6tob21ptrugzqog08",
    ),
    "hall": _extract(
        "Hall_2018", "Hall et al., PLoS Biol 16, e2005143 (2018), doi:10.1371/journal.pbio.2005143"
    ),
    "physiocgm": _extract(
        "PhysioCGM",
        "Quamer et al., Sci Data 12, 1822 (2025), doi:10.1038/s41597-025-06090-6",
        licence="CC0",
    ),
    "dutch-youth": OpenCohort(
        repository=f"https://{_DUTCH_YOUTH}",
        revision="36379d9397d05bb00ac20cf91a5a2b648fecfafe",
        licence="CC BY 4.0",
        citation=f"the data set at {_DUTCH_YOUTH}",
        folder="data-csv",
    ),
}


def import_cohort(name: str, repository: str, revision: str, root: Path = HERE) -> Path:
    """Import a cohort as `data/raw/<name>` in the project at `root`, and return that path."""
    if not ((root / PARAMS).is_file() and (root / ".dvc").is_dir()):
        raise GlycastError("this is not a project: go to one, or make one with `glycast init DIR`")
    target = _RAW / name
    for path in (root / target, root / _RAW / f"{name}.dvc"):
        if os.path.lexists(path):
            raise GlycastError(f"{path} is already there: move it away to fetch again")
    (root / _RAW).mkdir(parents=True, exist_ok=True)
    source = (repository, COHORTS[name].folder)
    run_dvc(root, "import", f"--rev={revision}", f"--out={target}", "--", *source)
    check_ignore_rules(root)
    return target
