"""Guards the user's files at the start of a run.

DVC must not delete them, DVC must see them change, and git must ignore them.
"""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

from glycast import paths
from glycast.errors import blamed_on, logger, warn
from glycast.files import file_stem, read_json, write_text
from glycast.paths import INPUTS
from glycast.privacy import check_ignore_rules, keep_custom_data_out_of_git, keep_out_of_git
from glycast.project.home import spell_out_home
from glycast.project.nested import refuse_nested_project
from glycast.project.queued import check_queue_can_start, complete_copy, project_of_copy
from glycast.project.user_files import files_of_entries, health_data, refuse_files_in_outputs
from glycast.settings import Settings
from glycast.sources import files_at

_ONLY_ITSELF = """\
# The plan stage keeps links to your files here, so that DVC sees them change.
?*
!.gitignore
"""


def prepare_run(settings: Settings, root: Path) -> None:
    """Guard the user's files. This comes before any stage that DVC might run, skip or restore."""
    steps, interval = settings.horizon, settings.interval
    logger.info(f"horizon: {steps * interval} minutes ({steps} x {interval})")
    check_queue_can_start(root)
    # A queued experiment runs in a copy. Guard the project too, which `dvc exp apply` will change.
    projects = [root, *filter(None, [project_of_copy(root)])]
    private = health_data(settings)
    inputs = files_of_entries(settings, projects[-1]) | private
    for project in projects:
        refuse_files_in_outputs(inputs, settings, project)
    refuse_nested_project(settings.data.path, root)
    complete_copy(root, inputs)
    spell_out_home(settings.data.path, root)
    with blamed_on(str(paths.PARAMS)):
        for project in projects:
            for setting, path in private.items():
                keep_out_of_git(path, project, setting)
            keep_custom_data_out_of_git(project)
    check_ignore_rules(root)
    folder = settings.data.within(root).path
    if any(path.is_symlink() and path.is_dir() for path in folder.rglob("*")):
        warn(
            "data.path holds links to folders, and DVC sees no change behind such a link. When "
            "those files change, run `dvc repro --force --single-item ingest` before `dvc repro`"
        )


def link_forecast_files(settings: Settings, root: Path) -> None:
    """Link every file that the plan hashed from `.inputs`, so that a change runs the plan again.

    dvc.yaml cannot name these files, as only some settings have one. DVC never writes to `.inputs`.
    """
    write_text(root / INPUTS / ".gitignore", _ONLY_ITSELF)
    for earlier in list((root / INPUTS).iterdir()):
        if earlier.is_symlink() or earlier.name == "data.path":
            earlier.unlink()
    for setting, path in _followed(settings, root).items():
        try:
            _link_each_file(setting, path, root)
        except OSError:
            warn(f"links cannot be made here: when {setting} changes, run `dvc repro -fs plan`")
    if settings.data.path != paths.SIMULATED:
        # A new clone lacks this file, so its first run repeats the plan, which guards the data.
        guarded = hashlib.sha256(os.fsencode(settings.data.path)).hexdigest()
        write_text(root / INPUTS / "data.path", guarded)


def _followed(settings: Settings, root: Path) -> Mapping[str, Path]:
    """Return the people table and the files that the models name, by their settings' keys."""
    table = settings.data.people_table
    files = {"data.people_table": table} if table else {}
    for name in settings.train:
        hashed = read_json(root / paths.PLAN / f"{name}.json").get("files", {})
        files |= {setting: Path(about["path"]) for setting, about in hashed.items()}
    return files


def _link_each_file(setting: str, path: Path, root: Path) -> None:
    """Link each file under `path` on its own, since DVC does not follow a link to a folder."""
    path = path.expanduser()
    for file in files_at(root / path):
        inside = file.relative_to(root / path)
        is_plain = not inside.parts and re.fullmatch(r"[\w.-]+", setting)
        name = setting if is_plain else file_stem(f"{setting}/{inside}")
        (root / INPUTS / name).symlink_to(os.pardir / path / inside)
