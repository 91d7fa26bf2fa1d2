"""Wall time, processor time and peak memory of this process and all that it starts."""

import threading
import time
from collections.abc import Iterator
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
def measured(shared_once: bool = False) -> Iterator[Cost]:
    """Memory and processor time are sampled five times a second.

    Forks share pages. Counting each `shared_once` takes time, and works on Linux alone.
    """
    cost, done, us = Cost(), threading.Event(), psutil.Process()
    used: dict[psutil.Process, float] = {}

    def sample() -> None:
        memory = 0
        for process in (us, *us.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                info = process.memory_full_info() if shared_once else process.memory_info()
                memory += getattr(info, "pss", info.rss)
                used[process] = sum(process.cpu_times()[:2])
        cost.peak_gb = max(cost.peak_gb, memory / 1e9)

    def watch() -> None:
        while not done.wait(0.2):
            sample()

    sample()
    start, cpu_start, watcher = (
        time.perf_counter(),
        sum(used.values()),
        threading.Thread(target=watch),
    )
    watcher.start()
    try:
        yield cost
    finally:
        cost.seconds = time.perf_counter() - start
        done.set()
        watcher.join()
        sample()
        cost.cpu_seconds = sum(used.values()) - cpu_start
