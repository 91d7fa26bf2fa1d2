"""A user's folder that receives results, in which glycast replaces only its own files."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from glycast.errors import GlycastError, warn
from glycast.files import expanded, read_json, write_bytes, write_json, write_text
from glycast.project.cleanup import watched_scratch

_MANIFEST = ".glycast-files.json"
_IGNORED = """\
# These hold glucose traces.
/reports/
/questions.csv
/readings.csv
/.glycast-*
"""


class OutputFolder:
    """A folder for results, with a manifest of the files that glycast wrote there.

    The manifest holds each file's hash, so that a file which the user has edited is kept too.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = expanded(path)
        if self.path.exists() and not self.path.is_dir():
            raise GlycastError(f"{self.path} is not a folder")
        manifest = self.path / _MANIFEST
        self._made: dict[str, str] = read_json(manifest) if manifest.exists() else {}

    def check_room(self, names: Iterable[str]) -> None:
        """Raise `GlycastError` if writing any of these files would replace one that is not ours."""
        if taken := [name for name in names if self._is_taken(name)]:
            raise GlycastError(
                f"{self.path / taken[0]} is not glycast's to overwrite: it was made or changed by "
                "something else. Move it, or choose another folder. Nothing was changed"
            )

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Yield a hidden folder inside this one for a command to work in, and then remove it."""
        is_new = not self.path.exists()
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            with watched_scratch(self.path) as root:
                write_text(root / ".gitignore", "*\n")
                yield root
        finally:
            if is_new and not any(self.path.iterdir()):
                self.path.rmdir()

    def publish(self, source: Path, parts: Iterable[str]) -> None:
        """Copy the named files and folders from `source`, and remove our earlier copies."""
        parts = set(parts)
        found = (file for part in parts for file in (source / part, *(source / part).rglob("*")))
        files = {file.relative_to(source).as_posix(): file for file in found if file.is_file()}
        self.check_room(files)
        self._keep_out_of_git()
        for name in [name for name in self._made if name.split("/")[0] in parts]:
            if ".." not in Path(name).parts and not self._is_taken(name):
                (self.path / name).unlink(missing_ok=True)
            del self._made[name]
        # Write the manifest first. If the copy is interrupted, the next one may replace its files.
        self._made |= {name: _hash(file) for name, file in sorted(files.items())}
        write_json(self.path / _MANIFEST, self._made)
        for name, file in files.items():
            write_bytes(self.path / name, file.read_bytes())

    def _is_taken(self, name: str) -> bool:
        """Return whether something that glycast did not write is in the way of this file."""
        path = self.path / name
        folders = (self.path / folder for folder in Path(name).parents[:-1])
        if path.is_symlink() or any(each.is_symlink() or each.is_file() for each in folders):
            return True
        with suppress(FileNotFoundError):
            return path.is_dir() or _hash(path) != self._made.get(name)
        return False

    def _keep_out_of_git(self) -> None:
        ignore = self.path / ".gitignore"
        if not ignore.exists():
            write_text(ignore, _IGNORED)
        elif ignore.read_bytes() != _IGNORED.encode():
            warn(f"{self.path} now holds glucose traces: see that {ignore} keeps them out of git")


def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
