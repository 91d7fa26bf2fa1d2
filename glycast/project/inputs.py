"""The user's files at the start of a run: within DVC's reach, and out of git's."""

import hashlib
import json
import os
import re
from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError, blamed_on, logger, warn
from glycast.files import write_bytes, write_text
from glycast.privacy import keep_out_of_git
from glycast.project.queued import check_queue_can_start, complete_copy
from glycast.project.stage_start import remove_home_link
from glycast.project.upgrade import check_ignore_rules
from glycast.settings import Settings

INPUTS = Path(".inputs")
_ONLY_ITSELF = """\
# The plan stage keeps links to your files here, so that DVC sees them change.
?*
!.gitignore
"""


def prepare_run(settings: Settings, root: Path) -> None:
    """Comes before any stage that depends on the data, since DVC may skip or restore that one."""
    steps, interval = settings.horizon, settings.interval
    logger.info(f"horizon: {steps * interval} minutes ({steps} x {interval})")
    inputs = _forecast_files(settings) | {"data.path": settings.data.path}
    if settings.data.path == paths.SIMULATED:
        del inputs["data.path"]
    check_queue_can_start(root)
    complete_copy(root, inputs)
    remove_home_link(root)
    _spell_out_home(settings.data.path, root)
    for setting, path in inputs.items():
        with blamed_on(str(paths.PARAMS)):
            keep_out_of_git(path, root, setting)
    check_ignore_rules(root)
    folder = settings.data.within(root).path
    if any(path.is_symlink() and path.is_dir() for path in folder.rglob("*")):
        warn(
            "data.path holds links to folders, in which DVC sees no change: "
            "after one, run `dvc repro --force --single-item ingest` first"
        )


def link_forecast_files(settings: Settings, root: Path) -> None:
    """Fill the plan's output `.inputs`, so that DVC runs the plan again when such a file changes.

    dvc.yaml cannot name them, as only some entries have one. DVC never writes to this output.
    """
    write_text(root / INPUTS / ".gitignore", _ONLY_ITSELF)
    for earlier in list((root / INPUTS).glob("*.path")):
        earlier.unlink()
    for setting, path in _forecast_files(settings).items():
        try:
            (root / INPUTS / setting).symlink_to(os.pardir / path.expanduser())
        except OSError:
            warn(f"links cannot be made here: when {setting} changes, run `dvc repro -fs plan`")
    if settings.data.path != paths.SIMULATED:
        # A clone lacks this, so its first run has the plan guard the data there too.
        guarded = hashlib.sha256(os.fsencode(settings.data.path)).hexdigest()
        write_text(root / INPUTS / "data.path", guarded)


def _forecast_files(settings: Settings) -> dict[str, Path]:
    entries = {name: settings.models[name] for name in settings.train}
    return {
        f"models.{name}.path": Path(str(entry["path"]))
        for name, entry in entries.items()
        if entry.get("kind", name) == "file" and entry.get("path")
    }


def _spell_out_home(data: Path, root: Path) -> None:
    """DVC takes `~` for a folder in the project. A link serves for this run, which has read it."""
    if data.is_absolute() or not data.expanduser().is_absolute():
        return
    params, home = root / paths.PARAMS, data.parts[0]
    pattern = rf"""(?m)^([^#\n]*\bpath:\s*)(["']?){re.escape(data.as_posix())}/?\2"""
    full = json.dumps(data.expanduser().as_posix(), ensure_ascii=False)
    text, count = re.subn(pattern, lambda found: found[1] + full, params.read_bytes().decode())
    if not count or os.path.lexists(root / home):
        raise GlycastError(f"{paths.PARAMS}: data.path: DVC does not expand `~`: write {full}")
    (root / home).symlink_to(Path(home).expanduser())
    write_bytes(params, text.encode())
    warn(f"DVC does not expand `~`, so {paths.PARAMS} now has data.path in full")
