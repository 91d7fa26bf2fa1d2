"""Keep scores and figures in `data/cache/`, so that a run repeats only the work that changed.

A result's key is a hash of everything that it depends on, including glycast's code and the versions
of its libraries. The cache only saves time: a result that is missing, is damaged or could not be
written is computed again.
"""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from glycast.errors import GlycastError
from glycast.files import write_bytes
from glycast.sources import content_hash, library_hash

FOLDER = Path("data/cache")
MOST_BYTES = 100_000_000
_LIBRARIES = ("numpy", "pandas", "pyarrow", "matplotlib", "pillow")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Cache:
    """A folder of results, with one file for each key."""

    def __init__(self, root: Path) -> None:
        self._folder = root / FOLDER

    def get(self, key: str) -> bytes | None:
        """Return the stored result, or None if it is missing or damaged."""
        with suppress(OSError):
            stored = (path := self._folder / key).read_bytes()
            content = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(key, content):
                os.utime(path)  # `put` deletes the least recently used files first
                return content
        return None

    def put(self, entries: dict[str, bytes]) -> None:
        """Store the results, then delete the least recently used until `MOST_BYTES` are left."""
        if not entries:
            return
        with suppress(OSError, GlycastError):
            write_bytes(self._folder / ".gitignore", b"*\n")  # the cache holds health data
            for key, content in entries.items():
                write_bytes(self._folder / key, _checksum(key, content) + content)
            files = {path: path.stat() for path in self._folder.glob("[0-9a-f]" * 64)}
            size = 0
            for path in sorted(files, key=lambda path: -files[path].st_mtime_ns):
                if (size := size + files[path].st_size) > MOST_BYTES:
                    path.unlink()


def key_of(*inputs: object) -> str:
    """Return a cache key for the inputs and the current code.

    Each input must be bytes, or a value whose `repr` shows all of it. A large array's does not.
    """
    digest = hashlib.sha256(_code_version())
    for part in inputs:
        digest.update(
            hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest()
        )
    return digest.hexdigest()


def file_digest(path: Path) -> str:
    try:
        return content_hash(path)
    except OSError as error:
        raise GlycastError(f"cannot read {path}: {error.strerror or error}") from None


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


@cache
def _code_version() -> bytes:
    return repr([library_hash(), sys.version, *map(metadata.version, _LIBRARIES)]).encode()
