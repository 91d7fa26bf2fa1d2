"""`glycast init`: make a new git and DVC project."""

import argparse
import shlex
import shutil
import sys
from pathlib import Path

from glycast.project.create import create_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or existing folder")


def run(options: argparse.Namespace) -> None:
    create_project(options.folder)
    steps = [*_activation(), f"cd {shlex.quote(str(options.folder))}", "dvc repro"]
    print(f"Made and committed a project in {options.folder}. To run it:", *steps, sep="\n  ")


def _activation() -> list[str]:
    """The command, if any, that makes `python` the one with glycast: stages start it by name."""
    programs = Path(sys.executable).parent
    found = shutil.which("python")
    if found and Path(found).parent.samefile(programs):
        return []
    why = "# in each new shell: stages need the Python that has glycast"
    if (programs / "activate").is_file():
        return [f"source {shlex.quote(str(programs / 'activate'))}  {why}"]
    if (programs / "python").is_file():
        return [f'export PATH={shlex.quote(str(programs))}:"$PATH"  {why}']
    return [f"# first make `python` start {sys.executable}, or use a virtual environment"]
