"""A second core draws figures into the cache while the first writes the page."""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from glycast.report.comparisons import comparison_figures
from glycast.report.details import warning_figures
from glycast.report.drawing import FORMATS, figure_files
from glycast.report.results import Results
from glycast.scoring.cache import Cache
from glycast.settings import Unit
from glycast.workers import on_one_thread, worker_count
from glycast.workers.forks import can_fork


@contextmanager
def head_start(results: Results, chosen: str, unit: Unit) -> Iterator[None]:
    """On the figures that show several models, which are those that any change redraws."""

    def draw() -> None:
        # Whatever is left undone is drawn later, and any fault is reported then.
        with suppress(Exception, KeyboardInterrupt):
            if worker_count() > 1:
                figures = comparison_figures(results, chosen) | warning_figures(results, chosen)
                marks, cache = results.cohort.marks, Cache(results.cohort.root)
                files = partial(figure_files, unit=unit, marks=marks, formats=FORMATS, cache=cache)
                on_one_thread(files, figures)

    if not can_fork() or multiprocessing.current_process().daemon:
        yield
        return
    (fork := multiprocessing.get_context("fork").Process(target=draw)).start()
    try:
        yield
    finally:
        fork.join()
