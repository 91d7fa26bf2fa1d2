"""Runs jobs in new processes, which share no threads or locks with this one."""

import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from glycast.custom_code import PACKAGE, importable_project
from glycast.workers.process import ONE_THREAD, exit_with
from glycast.workers.sending import pickled_for_elsewhere, run_pickled, submitted_ahead

Job = TypeVar("Job")
Result = TypeVar("Result")


class _WorkerPool:
    """Worker processes that start when they are first needed."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._size = 0

    def of_size(self, workers: int) -> Any:
        """Return an executor with at least this many workers."""
        from loky import ProcessPoolExecutor

        if self._size < workers:
            self.stop()
            start = partial(exit_with, os.getpid())
            self._executor = ProcessPoolExecutor(workers, initializer=start, env=ONE_THREAD)
            self._size = workers
        return self._executor

    def stop(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
        self._executor, self._size = None, 0


_pool: ContextVar[_WorkerPool | None] = ContextVar("pool", default=None)


@contextmanager
def kept_workers() -> Iterator[None]:
    """Reuse the same worker processes for all jobs in a block.

    A new worker takes seconds to import its libraries. The workers end with the block, so that none
    of them keeps health data, or code that has since changed.
    """
    token = _pool.set(pool := _WorkerPool())
    try:
        yield
    finally:
        _pool.reset(token)
        pool.stop()


def run_in_new_processes(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: int
) -> Iterator[Result]:
    """Yield `function(job)` for each job in order, with the workers of `kept_workers` if any."""
    kept = _pool.get()
    pool = kept or _WorkerPool()
    project = importable_project() if PACKAGE in sys.modules else None
    calls = (pickled_for_elsewhere(partial(function, job)) for job in jobs)
    submit = partial(pool.of_size(workers).submit, run_pickled, project=project)
    try:
        for future in submitted_ahead(submit, calls, workers):
            yield pickle.loads(future.result())
    except Exception:
        pool.stop()
        raise
    finally:
        if not kept:
            pool.stop()
