"""Runs independent jobs on this machine's cores, or on a Dask cluster.

Every job computes on one thread, so that results do not depend on the number of workers. Both
choices come from the environment, so that neither invalidates a stage.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from glycast.errors import GlycastError

Job = TypeVar("Job")
Result = TypeVar("Result")

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_QUICK_JOBS_WORTH_A_POOL = 32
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
    take less time than starting a worker, so a few of them run in this process.
    """
    if _inside_job.get():
        return map(function, jobs)
    single_threaded = partial(_on_one_thread, function)
    results: Iterator[Result]
    if address := os.environ.get("GLYCAST_SCHEDULER"):
        from glycast.cluster import run_on_cluster

        results = run_on_cluster(address, single_threaded, jobs)
    elif total == 1:
        # A lone job leaves the cores to any jobs of its own.
        results = (_on_one_thread(function, job, may_branch=True) for job in jobs)
    elif (quick and total <= _QUICK_JOBS_WORTH_A_POOL) or _worker_count() == 1:
        results = map(single_threaded, jobs)
    else:
        results = _run_on_cores(single_threaded, jobs, min(_worker_count(), total))
    return progress(results, label, total)


def progress(items: Iterable[Result], label: str, total: int | None = None) -> Iterator[Result]:
    """The items, with a progress bar once they take more than two seconds."""
    return iter(tqdm(items, desc=label, total=total, delay=2, mininterval=1, leave=False))


def _run_on_cores(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: int
) -> Iterator[Result]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    pool = Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
    try:
        yield from pool(delayed(function)(job) for job in jobs)
    except TerminatedWorkerError:
        raise GlycastError(
            "a worker process was killed, perhaps for lack of memory: set GLYCAST_WORKERS lower"
        ) from None


def _on_one_thread(function: Callable[[Job], Result], job: Job, may_branch: bool = False) -> Result:
    # The variables reach libraries that are not loaded yet; threadpoolctl reaches the rest.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    token = _inside_job.set(not may_branch)
    try:
        with threadpool_limits(1):
            return function(job)
    finally:
        _inside_job.reset(token)


def _worker_count() -> int:
    wanted = os.environ.get("GLYCAST_WORKERS")
    if not wanted:
        from joblib import cpu_count

        return int(cpu_count())
    if not wanted.isdecimal() or int(wanted) < 1:
        raise GlycastError(f"GLYCAST_WORKERS must be a whole number above 0, not {wanted!r}")
    return int(wanted)
