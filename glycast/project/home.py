"""Makes `data.path: ~/x` work, although DVC takes `~` for a folder in the project."""

import json
import os
import re
from pathlib import Path

import psutil

from glycast import paths
from glycast.errors import GlycastError, warn
from glycast.files import write_bytes
from glycast.project.cleanup import remove, remove_after

_MARKER = ".made-by-glycast"


def spell_out_home(data: Path, root: Path) -> None:
    """Expand `~` in the `data.path` of `params.yaml`, and link the short path for this run."""
    _remove_leftovers(root)
    if data.is_absolute() or not data.expanduser().is_absolute():
        return
    params, folder = root / paths.PARAMS, root / data.parts[0]
    pattern = rf"""(?m)^([^#\n]*\bpath:\s*)(["']?){re.escape(data.as_posix())}/?\2(?=[\s,}}]|$)"""
    full = json.dumps(data.expanduser().as_posix(), ensure_ascii=False)
    text, count = re.subn(pattern, lambda found: found[1] + full, params.read_bytes().decode())
    if not count or os.path.lexists(folder) or len(data.parts) == 1 or ".." in data.parts:
        raise GlycastError(f"{paths.PARAMS}: data.path: DVC does not expand `~`: write {full}")
    write_bytes(params, text.encode())
    warn(f"DVC does not expand `~`, so {paths.PARAMS} now has data.path in full")
    if dvc := _dvc_process():
        # DVC read the short path before this stage began, and will look for a folder called `~`.
        # That folder links to the data alone, never to all of home, and is removed when DVC ends.
        remove_after(dvc.pid, folder)
        write_bytes(folder / _MARKER, b"")
        write_bytes(folder / ".gitignore", b"*\n")
        (root / data).parent.mkdir(parents=True, exist_ok=True)
        (root / data).symlink_to(data.expanduser())


def _remove_leftovers(root: Path) -> None:
    """Remove a `~` folder that a crash left behind, or the `~` link that release 0.2.0 made."""
    for path in root.glob("~*"):
        home = Path(os.path.expanduser(path.name))  # noqa: PTH111, Path.expanduser can raise
        if path.readlink() == home if path.is_symlink() else (path / _MARKER).exists():
            remove(path)


def _dvc_process() -> psutil.Process | None:
    """Return the DVC process that started this stage: the nearest ancestor outside the stage."""
    if not (stage := os.environ.get("DVC_STAGE")):
        return None
    parents = psutil.Process().parents()
    return next((each for each in parents if each.environ().get("DVC_STAGE") != stage), None)
