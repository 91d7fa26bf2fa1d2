"""Runs jobs in forks of this process, which start at once and need to import nothing."""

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

# A custom model may import these. They start threads that Python cannot see, and hang in a fork.
_LIBRARIES_WITH_HIDDEN_THREADS = {"jax", "tensorflow", "polars"}
# Set in each fork: the calls that it inherited in its parent's memory, which need no pickling.
_inherited: list[Callable[[], object]] = []


def can_fork() -> bool:
    """Return whether it is safe to fork.

    It is safe in a stage or a command on Linux that runs no other thread and has not used a GPU.
    """
    torch = sys.modules.get("torch")
    on_gpu = torch is not None and torch.cuda.is_initialized()
    threaded = threading.active_count() > 1 or not _LIBRARIES_WITH_HIDDEN_THREADS.isdisjoint(
        sys.modules
    )
    return owns_process() and sys.platform == "linux" and not (threaded or on_gpu)


def run_in_forks(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: int
) -> Iterator[Result]:
    """Yield `function(job)` for each job in order.

    If `jobs` is a list, the forks inherit it in memory. Otherwise each job is pickled and sent.
    """
    shared = [partial(function, job) for job in jobs] if isinstance(jobs, list) else []
    copies = (pickled(partial(function, job)) for job in jobs)
    tasks: Iterable[int | bytes] = range(len(shared)) if shared else copies
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, context, partial(_set_up_fork, shared, os.getpid())) as pool:
        try:
            for future in submitted_ahead(
                lambda task: pool.submit(_run_in_fork, task), tasks, workers
            ):
                yield pickle.loads(future.result())
        except BaseException:
            for fork in set(multiprocessing.active_children()) - others:
                fork.kill()
            raise


def _set_up_fork(shared: list[partial[Result]], parent_id: int) -> None:
    """Keep the inherited calls, and make this fork end on SIGTERM or when its parent dies."""
    _inherited[:] = shared
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    exit_with(parent_id)


def _run_in_fork(task: int | bytes) -> bytes:
    """Run the inherited call with this index, or this pickled call, and pickle its result."""
    return pickled(_inherited[task]()) if isinstance(task, int) else run_pickled(task)
