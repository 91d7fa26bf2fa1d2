"""Keeps raw data out of git."""

import re
import subprocess
from pathlib import Path

from glycast.errors import warn
from glycast.paths import HERE


def keep_out_of_git(data: Path, root: Path = HERE) -> None:
    """Have git ignore data that lies in the work tree, as `dvc exp run` would commit it."""
    top = _git(root, "rev-parse", "--show-toplevel")
    data = data.expanduser().resolve()
    if not top or not data.exists() or Path(top).resolve() not in data.parents:
        return
    if not _git(root, "ls-files", "--others", "--exclude-standard", "--", f":(literal){data}"):
        return
    pattern = re.sub(r"([\\*?\[ ])", r"\\\1", data.relative_to(Path(top).resolve()).as_posix())
    # Not .gitignore, which is tracked: the path may hold a wearer's name.
    exclude = root / _git(root, "rev-parse", "--git-path", "info/exclude")
    exclude.parent.mkdir(exist_ok=True)
    with exclude.open("a", encoding="utf-8") as file:
        file.write(f"\n/{pattern}\n")
    warn(f"git did not ignore data.path, so it is now listed in {exclude}")


def _git(root: Path, *arguments: str) -> str:
    """What git printed; nothing outside a repository."""
    try:
        return subprocess.run(
            ["git", "-C", root, *arguments], capture_output=True, text=True
        ).stdout.strip()
    except FileNotFoundError:
        return ""
