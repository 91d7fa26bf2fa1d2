"""Jobs on a Dask cluster. The scheduler runs a lost worker's jobs again.

Custom models travel with each job, and a worker with another glycast is refused.
"""

import atexit
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from glycast import __version__
from glycast.custom_code import PACKAGE, importable_project
from glycast.errors import GlycastError, warn
from glycast.files import write_bytes
from glycast.paths import CUSTOM_MODELS
from glycast.sources import content_hash, files_at, library_hash
from glycast.workers.process import ONE_THREAD
from glycast.workers.sending import pickled_for_elsewhere, run_pickled, submitted_ahead

Job = TypeVar("Job")
Result = TypeVar("Result")
# The hash of a project's `custom_models/`, and the content of each of its files.
CustomFiles = tuple[str, dict[str, bytes]]

_CONNECT_SECONDS = 5
_CHECK_SECONDS = 2
_WORKER_WAIT_SECONDS = 60


def run_on_cluster(
    address: str, function: Callable[[Job], Result], jobs: Iterable[Job]
) -> Iterator[Result]:
    """Yield `function(job)` in order."""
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
        # Calls go as bytes, so that the scheduler needs none of the code and finds no task in it.
        calls = (pickled_for_elsewhere(partial(function, job)) for job in jobs)
        submit = partial(client.submit, _task(library_hash(), _custom_files()), pure=False)
        try:
            for future in submitted_ahead(submit, calls, _wait_for_workers(client, address)):
                yield _result(future, client, address)
        except KilledWorker as error:
            raise GlycastError(f"a job ended every Dask worker that ran it: {error}") from None
        except CancelledError:
            raise GlycastError(f"the Dask scheduler at {address} has gone away") from None


def _wait_for_workers(client: Any, address: str) -> int:
    """Return the number of the cluster's threads, once it has any."""
    if not client.nthreads():
        warn(f"the Dask scheduler at {address} has no workers: waiting {_WORKER_WAIT_SECONDS} s")
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise GlycastError(
                f"the Dask scheduler at {address} has no workers: start some, and run again"
            ) from None
    return sum(client.nthreads().values())


def _result(future: Any, client: Any, address: str) -> Any:
    while True:
        try:
            returned = future.result(timeout=_CHECK_SECONDS)
            break
        except TimeoutError:
            if future.status == "error":
                raise  # the job's own
            _wait_for_workers(client, address)
    if returned is None:
        raise GlycastError(
            f"a Dask worker does not run the same code as this glycast {__version__}: "
            "install this one there, and start the workers again"
        )
    return pickle.loads(returned)


def _task(library: str, custom: CustomFiles | None) -> Callable[[bytes], bytes | None]:
    """Make a function that travels by value, and so runs on a worker with any glycast or none."""

    def task(call: bytes) -> bytes | None:
        try:
            from glycast.sources import library_hash
            from glycast.workers.cluster import run_on_worker
        except ImportError:
            return None
        return run_on_worker(call, custom) if library_hash() == library else None

    return task


def run_on_worker(call: bytes, custom: CustomFiles | None) -> bytes:
    """On a worker: make the call with the custom models that came with it."""
    # A worker exists to run these jobs, so its process is ours to set up.
    os.environ.update(ONE_THREAD)
    if custom is None:
        return run_pickled(call)
    name, files = custom
    if not (project := _scratch() / name).exists():
        for path, content in files.items():
            write_bytes(project / CUSTOM_MODELS / path, content)
    return run_pickled(call, project)


def _custom_files() -> CustomFiles | None:
    """Read the project's `custom_models/`, if this process uses it."""
    if PACKAGE not in sys.modules or not (project := importable_project()):
        return None
    folder = project / CUSTOM_MODELS
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files_at(folder)}
    return content_hash(folder), files


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="glycast-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
