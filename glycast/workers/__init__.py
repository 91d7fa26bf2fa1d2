"""Runs independent jobs on this machine's cores, or on a Dask cluster.

Every job computes on one thread, so that results do not depend on the number of workers. Both
choices come from the environment, so that neither invalidates a stage.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from glycast.errors import GlycastError
from glycast.workers.forks import can_fork, run_in_forks

Job = TypeVar("Job")
Result = TypeVar("Result")

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_WORTH_FORKS = 0.6
_SECONDS_WORTH_NEW_PROCESSES = 6
_inside_job = ContextVar("inside_job", default=False)


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    total: int,
    label: str,
    quick: bool = False,
) -> Iterator[Result]:
    """Yield `function(job)` in order, holding only a few jobs in memory at a time.

    A job carries its data and writes no file: a worker may be on another machine. `quick` jobs
    may take less time than starting a worker, so they start in this process.
    """
    if _inside_job.get():
        return map(function, jobs)
    single_threaded = partial(on_one_thread, function)
    results: Iterator[Result]
    if address := os.environ.get("GLYCAST_SCHEDULER"):
        from glycast.workers.cluster import run_on_cluster

        results = run_on_cluster(address, single_threaded, jobs)
    elif total == 1:
        # A lone job leaves the cores to any jobs of its own.
        results = (on_one_thread(function, job, may_branch=True) for job in jobs)
    elif quick:
        results = _run_here_while_quick(single_threaded, iter(jobs), total)
    else:
        results = _run_on_cores(single_threaded, jobs, total)
    return progress(results, label, total)


def progress(items: Iterable[Result], label: str, total: int | None = None) -> Iterator[Result]:
    """The items; on a terminal, with a progress bar once they take more than two seconds."""
    if not (sys.stderr and sys.stderr.isatty()):
        return iter(items)
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread would rule out forks
    return iter(tqdm(items, desc=label, total=total, delay=2, mininterval=1, leave=False))


def _run_here_while_quick(
    function: Callable[[Job], Result], jobs: Iterator[Job], total: int
) -> Iterator[Result]:
    """Turn to the other cores once the jobs that are left look worth starting workers for."""
    for done, job in enumerate(jobs, 1):
        start = time.perf_counter()
        result = function(job)
        seconds_left = (time.perf_counter() - start) * (total - done)
        yield result
        if seconds_left > (_SECONDS_WORTH_FORKS if can_fork() else _SECONDS_WORTH_NEW_PROCESSES):
            yield from _run_on_cores(function, jobs, total - done)


def _run_on_cores(
    function: Callable[[Job], Result], jobs: Iterable[Job], total: int
) -> Iterator[Result]:
    workers = min(worker_count(), total)
    try:
        if workers <= 1:
            yield from map(function, jobs)
        elif can_fork():
            yield from run_in_forks(function, jobs, workers)
        else:
            from joblib import Parallel, delayed

            pool = Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
            yield from pool(delayed(function)(job) for job in jobs)
    except BrokenExecutor:
        raise GlycastError(
            "a worker process was killed, perhaps for lack of memory: set GLYCAST_WORKERS lower"
        ) from None


def on_one_thread(function: Callable[[Job], Result], job: Job, may_branch: bool = False) -> Result:
    """Run one job here. Unless it `may_branch`, so do any jobs that it starts."""
    # The variables reach libraries that are not loaded yet; threadpoolctl reaches the rest.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    token = _inside_job.set(not may_branch)
    try:
        with threadpool_limits(1):
            return function(job)
    finally:
        _inside_job.reset(token)


def worker_count() -> int:
    wanted = os.environ.get("GLYCAST_WORKERS")
    if not wanted:
        from joblib import cpu_count

        return int(cpu_count())
    if not wanted.isdecimal() or int(wanted) < 1:
        raise GlycastError(f"GLYCAST_WORKERS must be a whole number above 0, not {wanted!r}")
    return int(wanted)
