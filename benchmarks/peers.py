"""Other tools, each in its own environment, so that their versions cannot clash with ours.

Environments are kept under `GLYCAST_PEERS`, or else `~/.cache/glycast/peers`.
"""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from glycast.errors import GlycastError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def peer_python(name: str, requirements: Sequence[str], python: str = sys.executable) -> Path:
    """Return the interpreter of an environment with `requirements`. It is made on first use."""
    folder = Path(os.environ.get("GLYCAST_PEERS") or Path.home() / ".cache/glycast/peers") / name
    interpreter = folder.absolute() / "bin" / "python"
    installed, wanted = folder / "installed.txt", "\n".join(requirements)
    if not installed.is_file() or installed.read_text() != wanted:
        print(f"installing {', '.join(requirements)} in {folder}", file=sys.stderr)
        run_peer(python, "-m", "venv", folder)
        run_peer(interpreter, "-m", "pip", "install", "--quiet", *requirements)
        installed.write_text(wanted)
    return interpreter


def run_peer(*command: str | Path, cwd: Path | None = None) -> str:
    """Run a command on one thread, as our own jobs run, and return what it printed."""
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | _ONE_THREAD, capture_output=True, text=True
    )
    if done.returncode:
        raise GlycastError(f"{' '.join(map(str, command))} failed:\n{done.stderr.strip()}")
    return done.stdout
