"""Jobs on a Dask cluster. The scheduler runs a lost worker's jobs again.

Custom models travel with each job, and a worker with another glycast is refused.
"""

import atexit
import hashlib
import pickle
import shutil
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from glycast import __version__
from glycast.errors import GlycastError
from glycast.files import write_bytes
from glycast.paths import CUSTOM_MODELS
from glycast.sources import files_at

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_WORKER_WAIT_SECONDS = 60
_PACKAGE = CUSTOM_MODELS.name
_swapping = threading.Lock()


def run_on_cluster(
    address: str, function: Callable[[Job], Result], jobs: Iterable[Job]
) -> Iterator[Result]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise GlycastError(
            "GLYCAST_SCHEDULER is set, but Dask is not installed: install glycast's `dask` extra"
        ) from None
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GlycastError(
            f"cannot reach the Dask scheduler at GLYCAST_SCHEDULER={address}: {error}"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise GlycastError(f"the Dask scheduler at {address} has no workers") from None
        ahead = 2 * sum(client.nthreads().values())
        task = _task(library_hash(), _custom_models())
        running: deque[Any] = deque()
        try:
            for job in jobs:
                # As bytes, so that the scheduler needs none of the code and finds no task in it.
                sent = cloudpickle.dumps((function, job))
                running.append(client.submit(task, sent, pure=False))
                if len(running) >= ahead:
                    yield _result(running.popleft())
            while running:
                yield _result(running.popleft())
        except KilledWorker as error:
            raise GlycastError(f"a job ended every Dask worker that ran it: {error}") from None


def _task(library: str, models: dict[str, bytes]) -> Callable[[bytes], bytes | None]:
    """A function that travels by value, and so runs on a worker with any glycast or none."""

    def task(sent: bytes) -> bytes | None:
        try:
            from glycast.workers.cluster import library_hash, run_sent
        except ImportError:
            return None
        return run_sent(sent, models) if library_hash() == library else None

    return task


def _result(future: Any) -> Any:
    if (returned := future.result()) is None:
        raise GlycastError(
            f"a Dask worker does not run the same code as this glycast {__version__}: "
            "install this one there, and start the workers again"
        )
    return pickle.loads(returned)


@cache
def library_hash() -> str:
    """Of the library as this process first saw it, since a worker keeps what it has imported."""
    files = _files(Path(__file__).parents[1])
    return _hash({name: files[name] for name in files if not name.startswith("_template/")})


def run_sent(sent: bytes, models: dict[str, bytes]) -> bytes:
    """On a worker: run a job on the custom models that came with it."""
    folder = _scratch() / _hash(models)
    with _swapping:
        if models and sys.path[0] != str(folder):
            for name, content in models.items():
                write_bytes(folder / CUSTOM_MODELS / name, content)
            sys.path.insert(0, str(folder))
            for module in [each for each in sys.modules if each.split(".")[0] == _PACKAGE]:
                del sys.modules[module]
        function, job = pickle.loads(sent)
    return cloudpickle.dumps(function(job))


def _custom_models() -> dict[str, bytes]:
    """The project's `custom_models/`, if this process uses it."""
    folders = list(getattr(sys.modules.get(_PACKAGE), "__path__", ()))
    return {"__init__.py": b""} | _files(Path(folders[0])) if folders else {}


def _files(folder: Path) -> dict[str, bytes]:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files_at(folder)}


def _hash(files: dict[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name, content in sorted(files.items()):
        digest.update(name.encode() + content.replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="glycast-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
