"""`glycast init`: make a new git and DVC project, or upgrade one."""

import argparse
import shlex
import shutil
import sys
from pathlib import Path

from glycast.project.create import create_project
from glycast.project.queued import check_queue_can_start
from glycast.project.upgrade import upgrade_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or existing folder")
    parser.add_argument(
        "--upgrade", action="store_true", help="give the project in DIR this release's stages"
    )


def run(options: argparse.Namespace) -> None:
    if options.upgrade:
        changed = ", ".join(path.as_posix() for path in upgrade_project(options.folder))
        print(f"Changed {changed}. See `git diff`, and commit." if changed else "It is up to date.")
        return
    create_project(options.folder)
    check_queue_can_start(options.folder)
    steps = [*_activation(), f"cd {shlex.quote(str(options.folder))}", "dvc repro"]
    print(f"Made and committed a project in {options.folder}. To run it:", *steps, sep="\n  ")


def _activation() -> list[str]:
    """Return the command, if one is needed, that makes `python` start the Python with glycast."""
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
