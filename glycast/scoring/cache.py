"""`data/cache/`: results kept under a hash of all that they came from, code and libraries included.

It only saves time. An entry that is missing, damaged or cannot be written is worked out again.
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
    def __init__(self, root: Path) -> None:
        self._folder = root / FOLDER

    def get(self, key: str) -> bytes | None:
        with suppress(OSError):
            stored = (path := self._folder / key).read_bytes()
            content = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(key, content):
                os.utime(path)
                return content
        return None

    def put(self, entries: dict[str, bytes]) -> None:
        """Store them, then drop what was used longest ago until `MOST_BYTES` are left."""
        if not entries:
            return
        with suppress(OSError, GlycastError):
            write_bytes(self._folder / ".gitignore", b"*\n")  # it holds traces of health data
            for key, content in entries.items():
                write_bytes(self._folder / key, _checksum(key, content) + content)
            files = {path: path.stat() for path in self._folder.glob("[0-9a-f]" * 64)}
            size = 0
            for path in sorted(files, key=lambda path: -files[path].st_mtime_ns):
                if (size := size + files[path].st_size) > MOST_BYTES:
                    path.unlink()


def key_of(*inputs: object) -> str:
    """From bytes, and from values whose `repr` holds all of them."""
    digest = hashlib.sha256(_code())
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
def _code() -> bytes:
    return repr([library_hash(), sys.version, *map(metadata.version, _LIBRARIES)]).encode()
