"""Wall time, processor time and peak memory of this process and all that it starts."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil


@dataclass
class Cost:
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_gb: float = 0.0

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.0f} CPU s, {self.peak_gb:.2f} GB"


@contextmanager
def measured() -> Iterator[Cost]:
    """Yield a `Cost` that is filled in when the block ends. Memory is sampled twice a second."""
    cost, done = Cost(), threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            cost.peak_gb = max(cost.peak_gb, _gigabytes())

    cpu_start, start = _cpu_seconds(), time.perf_counter()
    (watcher := threading.Thread(target=watch)).start()
    try:
        yield cost
    finally:
        cost.seconds, cost.cpu_seconds = time.perf_counter() - start, _cpu_seconds() - cpu_start
        done.set()
        watcher.join()


def median(costs: Iterable[Cost]) -> Cost:
    ordered = sorted(costs, key=lambda cost: cost.seconds)
    return ordered[len(ordered) // 2]


def _cpu_seconds() -> float:
    """Return the processor time so far. A process's own times include its ended children."""
    return _total(lambda process: sum(process.cpu_times()[:4]))


def _gigabytes() -> float:
    """Return the memory in use. On Linux, a page that several processes share counts once."""
    if psutil.LINUX:
        return _total(lambda process: process.memory_full_info().pss) / 1e9
    return _total(lambda process: process.memory_info().rss) / 1e9


def _total(amount: Callable[[psutil.Process], float]) -> float:
    """Sum an amount over this process and all its living descendants."""
    total, us = 0.0, psutil.Process()
    for process in (us, *us.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += amount(process)
    return total
