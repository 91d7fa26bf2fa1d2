"""Imports run one way."""

import subprocess
import sys
from pathlib import Path

import pytest

from glycast.sources import imported_by

ROOT = Path(__file__).parents[1]
# Each part, and the parts that it may reach. Modules that are not named here serve all.
MAY_IMPORT = {
    "readers": set(),
    "simulation": set(),
    "project": set(),
    "timeline": set(),
    "forecasters": {"timeline"},
    "protocols": {"forecasters", "timeline"},
    "outside": {"forecasters", "protocols", "readers", "timeline"},
    "scoring": {"timeline"},
    "report": {"scoring", "timeline"},
    "review": {"project", "report", "scoring", "timeline"},
    "pipeline": {
        "readers",
        "simulation",
        "timeline",
        "forecasters",
        "protocols",
        "outside",
        "scoring",
        "report",
    },
}
TOP = {"api", "cli", "commands", "studies"}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_what_lies_below_it(part):
    files = [*(ROOT / "glycast" / part).rglob("*.py"), *(ROOT / "glycast").glob(f"{part}.py")]
    own, _ = imported_by(
        [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files], ROOT
    )
    reached = {module.split(".")[1] for module in own if "." in module}
    assert reached & {*MAY_IMPORT, *TOP} <= MAY_IMPORT[part] | {part, "project"}
    assert part in reached


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import glycast.cli", {"numpy", "pydantic"}),
        ("import glycast.pipeline.train, glycast.pipeline.window", {"pandas"}),
        (
            "from glycast.forecasters.registry import registered; registered()",
            {"sklearn", "torch", "statsmodels", "xgboost", "scipy"},
        ),
    ],
)
def test_starting_up_loads_no_heavy_library(code, heavy):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).split()
    assert not heavy & set(loaded)
