"""Helpers that send jobs to workers, and bring their results back in order."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from glycast.custom_code import CustomCode

Task = TypeVar("Task")
Handle = TypeVar("Handle")


def submitted_ahead(
    submit: Callable[[Task], Handle], tasks: Iterable[Task], workers: int
) -> Iterator[Handle]:
    """Yield each task's future in order, while keeping two more tasks per worker submitted.

    That keeps the workers busy, without holding every task in memory.
    """
    running: deque[Handle] = deque()
    for task in tasks:
        running.append(submit(task))
        if len(running) > 2 * workers:
            yield running.popleft()
    while running:
        yield running.popleft()


def pickled(content: object) -> bytes:
    """Pickle for this process or a fork of it.

    Standard pickling is tried first. It fails on what cannot be imported by name, such as a local
    class, and cloudpickle then stores that by value.
    """
    try:
        return pickle.dumps(content, protocol=5)
    except (pickle.PicklingError, AttributeError):
        return pickled_for_elsewhere(content)


def pickled_for_elsewhere(content: object) -> bytes:
    """Pickle for a new process, which lacks the classes that a script or a notebook defined."""
    import cloudpickle

    return cloudpickle.dumps(content, protocol=5)


def run_pickled(call: bytes, project: Path | None = None) -> bytes:
    """Run a pickled call in a worker, and return its pickled result.

    With `project`, that project's custom models can be imported during the call.
    """
    if project is None:
        return pickled(pickle.loads(call)())
    with _custom_code(project).imported():
        return run_pickled(call)


@lru_cache(maxsize=1)
def _custom_code(project: Path) -> CustomCode:
    return CustomCode(project)
