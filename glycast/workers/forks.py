"""Jobs in forks of this process, which start at once and have all that it has imported."""

import dis
import importlib
import inspect
import multiprocessing
import os
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

# Libraries of custom models whose threads Python does not see, and that hang in a fork.
_OWN_THREADS = {"jax", "tensorflow", "polars"}
# What forks will import, in order. Loaded here once before they start, it is free for them all.
_wanted_modules: dict[str, None] = {}
# In a fork: the jobs that were in memory when it began, and so need no copy.
_inherited: list[Callable[[], Any]] = []


def can_fork() -> bool:
    """A fork inherits other threads' locks and no GPU, and is unsafe outside Linux."""
    torch = sys.modules.get("torch")
    on_gpu = torch is not None and torch.cuda.is_initialized()
    threaded = threading.active_count() > 1 or not _OWN_THREADS.isdisjoint(sys.modules)
    return sys.platform == "linux" and not (threaded or on_gpu)


def expect_imports(model: type) -> None:
    """Note what a class of ours, or its bases of ours, import only once a method is called."""
    ours = [base for base in model.__mro__ if base.__module__.startswith("glycast.")]
    for method in (each for base in ours for each in vars(base).values()):
        for step in dis.get_instructions(method) if inspect.isfunction(method) else ():
            if step.opname == "IMPORT_NAME":
                _wanted_modules[step.argval] = None


def run_in_forks(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: int
) -> Iterator[Result]:
    for name in _wanted_modules:
        with suppress(Exception):  # a job that needs it will report the fault
            importlib.import_module(name)
    _wanted_modules.clear()

    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    running: deque[Future[bytes]] = deque()
    ready = [partial(function, job) for job in jobs] if isinstance(jobs, Sequence) else []
    tasks = range(len(ready)) if ready else (_pack(partial(function, job)) for job in jobs)
    with ProcessPoolExecutor(workers, context, partial(_start, ready)) as pool:
        forks: set[Any] = set()
        try:
            for task in tasks:
                running.append(pool.submit(_run, task))
                forks = forks or set(multiprocessing.active_children()) - others
                if len(running) > 2 * workers:
                    yield _unpack(running.popleft().result())
            while running:
                yield _unpack(running.popleft().result())
        except BaseException:
            for fork in forks:
                fork.kill()
            raise


def _start(ready: Sequence[Callable[[], Any]]) -> None:
    _inherited[:] = ready
    _end_with_parent()


def _run(task: int | bytes) -> bytes:
    known = set(sys.modules)
    result = (_inherited[task] if isinstance(task, int) else pickle.loads(task))()
    return _pack((result, [name for name in list(sys.modules) if name not in known]))


def _unpack(packed: bytes) -> Any:
    result, imported = pickle.loads(packed)
    if _OWN_THREADS.isdisjoint(imported):
        _wanted_modules.update(dict.fromkeys(imported))
    return result


def _pack(content: object) -> bytes:
    try:
        return pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError):
        import cloudpickle  # for a lambda, or a class that was defined in a function

        return cloudpickle.dumps(content)


def _end_with_parent() -> None:
    """Or a killed stage would leave its forks waiting for work."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
