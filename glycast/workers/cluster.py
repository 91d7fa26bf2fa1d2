"""Runs jobs on a Dask cluster. If a worker is lost, the scheduler runs its jobs again.

The project's custom models are sent with each job. A worker whose glycast code differs from this
process's is refused.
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
    """Yield `function(job)` for each job in order, run by the Dask scheduler at `address`."""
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
        # Each call is sent as pickled bytes. The scheduler then needs none of glycast's code, and
        # cannot mistake a part of a job's data for a Dask task.
        calls = (pickled_for_elsewhere(partial(function, job)) for job in jobs)
        submit = partial(
            client.submit, _version_checked_task(library_hash(), _custom_files()), pure=False
        )
        try:
            for future in submitted_ahead(submit, calls, _wait_for_workers(client, address)):
                yield _wait_for_result(future, client, address)
        except KilledWorker as error:
            raise GlycastError(
                f"a job ended every Dask worker that ran it, perhaps for lack of memory: {error}"
            ) from None
        except CancelledError:
            raise GlycastError(f"the Dask scheduler at {address} has gone away") from None


def _wait_for_workers(client: Any, address: str) -> int:
    """Wait until the cluster has a worker, and return the total number of its threads."""
    if not client.nthreads():
        warn(f"the Dask scheduler at {address} has no workers: waiting {_WORKER_WAIT_SECONDS} s")
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise GlycastError(
                f"the Dask scheduler at {address} has no workers: start some, and run again"
            ) from None
    return sum(client.nthreads().values())


def _wait_for_result(future: Any, client: Any, address: str) -> Any:
    """Wait for one job's result, and keep checking that the cluster still has workers."""
    while True:
        try:
            returned = future.result(timeout=_CHECK_SECONDS)
            break
        except TimeoutError:
            if future.status == "error":
                raise  # the job itself raised the TimeoutError
            _wait_for_workers(client, address)
    if returned is None:
        raise GlycastError(
            f"a Dask worker does not run the same code as this glycast {__version__}: "
            "install the same glycast on every worker, and start the workers again"
        )
    return pickle.loads(returned)


def _version_checked_task(
    library: str, custom: CustomFiles | None
) -> Callable[[bytes], bytes | None]:
    """Return the function that runs a call on a worker whose glycast has the hash `library`.

    On any other worker it returns None. It is a nested function so that it is pickled by value, and
    can run even where glycast is missing.
    """

    def task(call: bytes) -> bytes | None:
        try:
            from glycast.sources import library_hash
            from glycast.workers.cluster import run_on_worker
        except ImportError:
            return None
        return run_on_worker(call, custom) if library_hash() == library else None

    return task


def run_on_worker(call: bytes, custom: CustomFiles | None) -> bytes:
    """Run a pickled call on a Dask worker, with the custom models that were sent with it."""
    # A Dask worker exists to run these jobs, so glycast may change its environment.
    os.environ.update(ONE_THREAD)
    if custom is None:
        return run_pickled(call)
    name, files = custom
    if not (project := _scratch_folder() / name).exists():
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
def _scratch_folder() -> Path:
    """Return this worker's folder for custom models, which is removed when the worker exits."""
    folder = tempfile.mkdtemp(prefix="glycast-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
