"""Removes temporary folders when a run ends, even if the run is killed.

As a script, `cleanup PROCESS_ID PATH` waits for that process to end, and removes the path.
"""

import os
import re
import shutil
import socket
import subprocess
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import mkdtemp

import psutil

from glycast.workers.process import wait_for_end


def make_scratch(parent: Path) -> Path:
    """Make a private, hidden folder in `parent`, and remove any that killed processes left."""
    prefix = f".glycast-{zlib.crc32(socket.gethostname().encode()):08x}-"
    for earlier in parent.glob(f"{prefix}*"):
        owner = re.match(r"\d+(?=-)", earlier.name.removeprefix(prefix))
        if owner and not psutil.pid_exists(int(owner[0])):
            remove(earlier)
    return parent / Path(mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=parent)).name


@contextmanager
def watched_scratch(parent: Path) -> Iterator[Path]:
    """Make a scratch folder that is removed when the block ends or this process dies.

    This starts a process to watch over the folder, so only an entry point may call it.
    """
    folder = make_scratch(parent)
    watcher = remove_after(os.getpid(), folder)
    try:
        yield folder
    finally:
        remove(folder)
        watcher.kill()
        watcher.wait()


def remove_after(process_id: int, path: Path) -> "subprocess.Popen[bytes]":
    """Start a small process that removes `path` once another process has ended."""
    command = [sys.executable, "-m", __name__, str(process_id), str(path.absolute())]
    # In a session of its own, it survives a Ctrl-C that ends the run.
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)


def remove(path: Path) -> None:
    """Remove a folder or a link, without following links."""
    if path.is_symlink():
        path.unlink()
    else:
        shutil.rmtree(path, ignore_errors=True)


if __name__ == "__main__":
    wait_for_end(int(sys.argv[1]))
    remove(Path(sys.argv[2]))
