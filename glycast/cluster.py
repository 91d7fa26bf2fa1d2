"""Jobs on a Dask cluster. The scheduler runs a lost worker's jobs again."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from glycast.errors import GlycastError

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_WORKER_WAIT_SECONDS = 60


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
        running: deque[Any] = deque()
        try:
            for job in jobs:
                # Closing over the job keeps Dask from searching it for tasks of its own.
                running.append(client.submit(lambda job=job: function(job), pure=False))
                if len(running) >= ahead:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except KilledWorker as error:
            raise GlycastError(f"a job ended every Dask worker that ran it: {error}") from None
