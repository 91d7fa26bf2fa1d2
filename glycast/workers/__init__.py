"""Runs independent jobs on this machine's cores, or on a Dask cluster.

Every job computes on one thread, so that results do not depend on the number of workers. Both
choices come from the environment, so that neither invalidates a stage.

An entry point that has called `own_process` shares jobs among forks of itself. Anywhere else, as
in a notebook, jobs go to new processes: a fork would inherit the caller's threads, and hang.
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
    """Yield `function(job)` in order, holding only a few jobs in memory at a time.

    A job carries its data and writes no file, since a worker may be on another machine.

    - `quick` jobs may take less time than starting a worker, so they start in this process.
    - `imports` are the heavy modules that the jobs use. They are loaded first, so that the limit
      of one thread reaches them, and so that forks share them.
    - `users_code` runs in a caller's process only if there is a single worker. A class that was
      defined in a notebook would come back from a worker as a copy, and overwrite the original.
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
        # A lone job leaves the cores to any jobs of its own.
        results = (task(job, may_branch=True) for job in jobs)
    elif quick:
        results = _run_here_while_quick(task, iter(jobs), total)
    else:
        results = _run_on_cores(task, jobs, total, imports)
    return progress(results, label, total)


def progress(items: Iterable[Result], label: str, total: int | None = None) -> Iterator[Result]:
    """Yield the items. An entry point on a terminal shows a bar once they take two seconds."""
    if not (owns_process() and sys.stderr and sys.stderr.isatty()):
        return iter(items)
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread would rule out forks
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
    function: Callable[[Job], Result], imports: Sequence[str], job: Job, may_branch: bool = False
) -> Result:
    """Run one job here, on one thread. Unless it `may_branch`, so do the jobs that it starts."""
    _load(imports)
    token = _inside_job.set(not may_branch)
    try:
        with one_thread():
            return function(job)
    finally:
        _inside_job.reset(token)


def _run_here_while_quick(
    task: Callable[[Job], Result], jobs: Iterator[Job], total: int
) -> Iterator[Result]:
    """Turn to the other cores once the jobs that are left look worth starting workers for."""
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
    workers = min(worker_count(), total)
    try:
        if workers <= 1:
            yield from map(task, jobs)
        elif can_fork():
            _load(imports)
            yield from run_in_forks(task, jobs, workers)
        else:
            yield from run_in_new_processes(task, jobs, workers)
    except BrokenExecutor:
        raise GlycastError(
            "a worker process was killed, perhaps for lack of memory: set GLYCAST_WORKERS lower"
        ) from None


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)
