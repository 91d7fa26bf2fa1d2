"""Runs independent jobs on this machine's cores, or on a Dask cluster.

Every job computes on one thread, so that results do not depend on the number of workers. The
environment variable `GLYCAST_WORKERS` sets that number, and `GLYCAST_SCHEDULER` names a cluster.
They are not in `params.yaml`, so that changing them reruns no stage.

A stage or a command, which runs inside `own_process`, shares jobs among forks of itself. Anywhere
else, as in a notebook, jobs go to new processes. A fork there could inherit a lock that one of the
caller's threads holds, and hang.
"""

import importlib
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from glycast.errors import GlycastError
from glycast.workers.forks import can_fork, run_in_forks
from glycast.workers.process import one_thread, owns_process
from glycast.workers.spawned import run_in_new_processes

Job = TypeVar("Job")
Result = TypeVar("Result")

# Quick jobs move to workers once those that are left are expected to take longer than this.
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
    imports: Sequence[str] = (),
    users_code: bool = False,
) -> Iterator[Result]:
    """Yield `function(job)` for each job in order, holding only a few jobs in memory at a time.

    A job must carry its own data and write no file, since its worker may be on another machine.

    Parameters
    ----------
    function, jobs
        The function to call, and the argument of each call.
    total
        The number of jobs.
    label
        The caption of the progress bar.
    quick
        Whether a job may take less time than starting a worker. Such jobs start in this process.
    imports
        The slow-loading modules that the jobs use. They are imported first, so that the limit of
        one thread applies to them, and so that forks share them.
    users_code
        Whether the jobs run a user's own code. Outside a stage or a command, such jobs go to
        workers unless the number of workers is 1. If some ran here and others there, a class that
        was defined in a notebook would come back from a worker as a copy, and overwrite the
        original.
    """
    if _inside_job.get():
        return map(function, jobs)
    task = partial(_run_job, function, imports)
    results: Iterator[Result]
    if address := os.environ.get("GLYCAST_SCHEDULER"):
        from glycast.workers.cluster import run_on_cluster

        results = run_on_cluster(address, task, jobs)
    elif users_code and not owns_process():
        results = _run_on_cores(task, jobs, worker_count(), imports)
    elif total == 1:
        # A single job runs here, and may share out any jobs of its own among the cores.
        results = (task(job, may_use_workers=True) for job in jobs)
    elif quick:
        results = _run_here_while_quick(task, iter(jobs), total)
    else:
        results = _run_on_cores(task, jobs, total, imports)
    return progress(results, label, total)


def progress(items: Iterable[Result], label: str, total: int | None = None) -> Iterator[Result]:
    """Yield the items, with a progress bar if they take over two seconds.

    Only a stage or a command that writes to a terminal shows the bar.
    """
    if not (owns_process() and sys.stderr and sys.stderr.isatty()):
        return iter(items)
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # tqdm's monitor is a thread, and any thread rules out forking
    return iter(tqdm(items, desc=label, total=total, delay=2, mininterval=1, leave=False))


def worker_count() -> int:
    """Return `GLYCAST_WORKERS`, or else the number of cores that this process may use."""
    wanted = os.environ.get("GLYCAST_WORKERS")
    if not wanted:
        from loky import cpu_count

        return int(cpu_count())
    if not wanted.isdecimal() or int(wanted) < 1:
        raise GlycastError(f"GLYCAST_WORKERS must be a whole number above 0, not {wanted!r}")
    return int(wanted)


def _run_job(
    function: Callable[[Job], Result],
    imports: Sequence[str],
    job: Job,
    may_use_workers: bool = False,
) -> Result:
    """Run one job in this process, on one thread.

    Any jobs that it starts run here too, unless `may_use_workers` is set.
    """
    _import_all(imports)
    token = _inside_job.set(not may_use_workers)
    try:
        with one_thread():
            return function(job)
    finally:
        _inside_job.reset(token)


def _run_here_while_quick(
    task: Callable[[Job], Result], jobs: Iterator[Job], total: int
) -> Iterator[Result]:
    """Run jobs in this process until those that are left look worth starting workers for."""
    for done, job in enumerate(jobs, 1):
        start = time.perf_counter()
        result = task(job)
        seconds_left = (time.perf_counter() - start) * (total - done)
        yield result
        if seconds_left > (_SECONDS_WORTH_FORKS if can_fork() else _SECONDS_WORTH_NEW_PROCESSES):
            yield from _run_on_cores(task, jobs, total - done, imports=())


def _run_on_cores(
    task: Callable[[Job], Result], jobs: Iterable[Job], total: int, imports: Sequence[str]
) -> Iterator[Result]:
    """Run jobs in forks if that is safe, or else in new processes, or here if one core is used."""
    workers = min(worker_count(), total)
    try:
        if workers <= 1:
            yield from map(task, jobs)
        elif can_fork():
            _import_all(imports)
            yield from run_in_forks(task, jobs, workers)
        else:
            yield from run_in_new_processes(task, jobs, workers)
    except BrokenExecutor:
        raise GlycastError(
            "a worker process was killed, perhaps for lack of memory: set GLYCAST_WORKERS lower"
        ) from None


def _import_all(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)
