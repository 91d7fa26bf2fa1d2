"""Jobs in forks of this process, which start at once and have all that it has imported."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

from glycast.workers.process import exit_with, owns_process
from glycast.workers.sending import pickled, run_pickled, submitted_ahead

Job = TypeVar("Job")
Result = TypeVar("Result")

# Libraries of custom models whose threads Python does not see, and that hang in a fork.
_OWN_THREADS = {"jax", "tensorflow", "polars"}
# In a fork: the calls that were in memory when it began, and so need no copy.
_inherited: list[Callable[[], object]] = []


def can_fork() -> bool:
    """Whether a fork is safe: in an entry point on Linux, with no other thread and no GPU."""
    torch = sys.modules.get("torch")
    on_gpu = torch is not None and torch.cuda.is_initialized()
    threaded = threading.active_count() > 1 or not _OWN_THREADS.isdisjoint(sys.modules)
    return owns_process() and sys.platform == "linux" and not (threaded or on_gpu)


def run_in_forks(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: int
) -> Iterator[Result]:
    """Yield `function(job)` in order. The jobs of a list are shared, and others are copied."""
    shared = [partial(function, job) for job in jobs] if isinstance(jobs, list) else []
    copies = (pickled(partial(function, job)) for job in jobs)
    tasks: Iterable[int | bytes] = range(len(shared)) if shared else copies
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, context, partial(_start, shared, os.getpid())) as pool:
        try:
            for future in submitted_ahead(lambda task: pool.submit(_run, task), tasks, workers):
                yield pickle.loads(future.result())
        except BaseException:
            for fork in set(multiprocessing.active_children()) - others:
                fork.kill()
            raise


def _start(shared: list[partial[Result]], parent_id: int) -> None:
    _inherited[:] = shared
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    exit_with(parent_id)


def _run(task: int | bytes) -> bytes:
    return pickled(_inherited[task]()) if isinstance(task, int) else run_pickled(task)
