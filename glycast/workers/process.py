"""Settings of the whole process: threads, signals and the environment.

Only a stage or a command may change them for its whole run, which it does by `own_process`. Library
code uses `one_thread`, which restores what it changed.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar

from threadpoolctl import threadpool_limits

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POLL_SECONDS = 0.1
_owned = ContextVar("owned", default=False)


@contextmanager
def own_process() -> Iterator[None]:
    """Set up the process of a stage or a command for the length of a block.

    Inside the block:

    - jobs may run in forks, and progress bars may be shown;
    - numerical libraries start with one thread;
    - SIGTERM raises `SystemExit`, so that temporary files are cleared up.
    """
    before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _exit))
        stack.callback(_owned.reset, _owned.set(True))
        stack.callback(os.environ.update, before)
        for name, value in ONE_THREAD.items():
            os.environ[name] = value
            stack.callback(os.environ.pop, name, None)
        yield


def _exit(number: int, _frame: object) -> None:
    sys.exit(128 + number)


def owns_process() -> bool:
    """Return whether this code runs inside `own_process`, and so in a stage or a command."""
    return _owned.get()


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit the numerical libraries that are already loaded to one thread, for one block."""
    with ExitStack() as stack:
        # threadpoolctl cannot see the linear algebra that is built into torch.
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        stack.enter_context(threadpool_limits(1))
        yield


def wait_for_end(process_id: int) -> None:
    """Wait until a process has ended. A zombie process counts as ended."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(process_id)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)


def exit_with(parent_id: int) -> None:
    """Exit this worker when its parent process dies."""

    def watch() -> None:
        wait_for_end(parent_id)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
