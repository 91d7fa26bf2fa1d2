"""What the library imports. import-linter keeps its layers: see pyproject.toml."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from glycast.sources import imported_by, library_modules

ROOT = Path(__file__).parents[1]


def test_every_package_that_is_imported_is_declared():
    def plain(name):
        return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", name)[0]).lower()

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [each for extra in project["optional-dependencies"].values() for each in extra]
    declared = set(map(plain, [*project["dependencies"], *extras]))
    # An extra that is not installed cannot say which module it provides.
    providers = {"chronos": ["chronos-forecasting"], **packages_distributions()}
    _, imported = imported_by(library_modules(), ROOT)
    assert len(imported) > 15
    for package in imported:
        assert declared & set(map(plain, providers.get(package, [package]))), package


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import glycast.cli", {"numpy", "pydantic"}),
        ("import glycast.base", {"pandas", "sklearn", "torch"}),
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
