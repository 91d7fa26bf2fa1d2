"""Refuses data that lies in another DVC project, since DVC sees no change there."""

import os
from pathlib import Path

from glycast.errors import GlycastError


def refuse_nested_project(data: Path, root: Path) -> None:
    """Stop if DVC would skip any of the folder `data` when it hashes it."""
    root = Path(os.path.abspath(root))  # noqa: PTH100, DVC does not resolve links either
    folder = Path(os.path.normpath(root / data.expanduser()))
    if not folder.is_dir() or root.is_relative_to(folder):
        return
    around = [each for each in folder.parents if root in each.parents]
    within = (Path(each) for each, _, _ in os.walk(folder))
    if any((each / ".dvc").is_dir() for each in (*around, *within)):
        # The folder is not named, since its name may be a wearer's.
        raise GlycastError(
            "data.path holds, or lies in, a folder with a `.dvc/` of its own. DVC sees no change "
            "in such a folder, so a person who is added there would never be read. Bring the "
            "data in with `dvc import`, copy it out of that folder, or remove that `.dvc/`"
        )
