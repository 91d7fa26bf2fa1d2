"""Jobs in forks of this process, which start at once and have all that it has imported."""

import importlib
import multiprocessing
import os
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

# What earlier forks had to import, in order. Loaded here once, it is free for all later ones.
_wanted_modules: dict[str, None] = {}


def can_fork() -> bool:
    """A fork inherits other threads' locks and no GPU, and is unsafe outside Linux."""
    torch = sys.modules.get("torch")
    on_gpu = torch is not None and torch.cuda.is_initialized()
    return sys.platform == "linux" and threading.active_count() == 1 and not on_gpu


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
    with ProcessPoolExecutor(workers, context, initializer=_end_with_parent) as pool:
        forks: set[Any] = set()
        try:
            for job in jobs:
                running.append(pool.submit(_run, _pack((function, job))))
                forks = forks or set(multiprocessing.active_children()) - others
                if len(running) > 2 * workers:
                    yield _unpack(running.popleft().result())
            while running:
                yield _unpack(running.popleft().result())
        except BaseException:
            for fork in forks:
                fork.kill()
            raise


def _run(packed: bytes) -> bytes:
    known = set(sys.modules)
    function, job = pickle.loads(packed)
    result = function(job)
    return _pack((result, [name for name in list(sys.modules) if name not in known]))


def _unpack(packed: bytes) -> Any:
    result, imported = pickle.loads(packed)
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
