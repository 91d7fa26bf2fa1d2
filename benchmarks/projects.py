"""Scratch copies of this checkout, and simulated people as plain tables."""

import compileall
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import yaml

from benchmarks.measure import Cost, measured
from glycast.files import write_bytes
from glycast.project.template import template_files
from glycast.project.tools import run_dvc, run_git
from glycast.simulation.cohort import simulate

ROOT = Path(__file__).parents[1]
RELEASE = "9dc1e9c"


def copy_checkout(folder: Path, **settings: Any) -> None:
    """Make `folder` a copy of this checkout as it is now, with these top-level settings changed."""
    shutil.rmtree(folder / "glycast", ignore_errors=True)
    shutil.copytree(ROOT / "glycast", folder / "glycast")
    for path, source in (
        template_files() | {Path("requirements.txt"): ROOT / "requirements.txt"}
    ).items():
        write_bytes(folder / path, source.read_bytes())
    change_settings(folder, **settings)
    run_git(folder, "init")


@contextmanager
def scratch_clone(**settings: Any) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        copy_checkout(Path(folder), **settings)
        yield _compiled(Path(folder))


@contextmanager
def released_clone() -> Iterator[Path]:
    with TemporaryDirectory() as name:
        run_git(Path(name), "clone", "--no-checkout", ROOT, ".")
        run_git(Path(name), "checkout", RELEASE)
        yield _compiled(Path(name))


def _compiled(project: Path) -> Path:
    """Compile the package as pip would, so that no timing depends on PYTHONDONTWRITEBYTECODE."""
    compileall.compile_dir(project / "glycast", quiet=1)
    return project


def read_settings(project: Path) -> dict[str, Any]:
    return yaml.safe_load((project / "params.yaml").read_text())


def change_settings(project: Path, **settings: Any) -> None:
    params = read_settings(project)
    for key, value in settings.items():
        params[key] = params[key] | value if isinstance(value, dict) else value
    (project / "params.yaml").write_text(yaml.safe_dump(params))


def repro(project: Path, *targets: str) -> Cost:
    with measured() as cost:
        run_dvc(project, "repro", *targets)
    return cost


def simulated_tables(people: int, days: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each person's id and table, which has a row per 5 minutes with NaN in gaps."""
    for each in simulate(people, days, seed=0):
        yield each.person, pd.DataFrame({"time": each.time, "glucose (mg/dL)": each.glucose})


def write_tables(project: Path, people: int, days: int) -> int:
    """Write a simulated CSV file per person to `data/raw`, and count the readings."""
    readings = 0
    (project / "data/raw").mkdir(parents=True)
    for person, table in simulated_tables(people, days):
        table.dropna().to_csv(project / f"data/raw/{person}.csv", index=False)
        readings += len(table.dropna())
    return readings
