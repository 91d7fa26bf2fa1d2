"""Wall time, processor time and peak memory of this process and all that it starts."""

import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil


@dataclass
class Cost:
    seconds: float = 0.0
    cpu_seconds: float = 0.0  # of this process, and of those that have ended
    peak_gb: float = 0.0

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.0f} CPU s, {self.peak_gb:.2f} GB"


@contextmanager
def measured() -> Iterator[Cost]:
    """Memory is sampled twice a second."""
    cost, done = Cost(), threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            cost.peak_gb = max(cost.peak_gb, _gigabytes())

    start, cpu_start = time.perf_counter(), _cpu_seconds()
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
    return sum(os.times()[:4])


def _gigabytes() -> float:
    """On Linux, a page that forks share counts once."""
    size, us = 0, psutil.Process()
    for process in (us, *us.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            size += process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
    return size / 1e9
