"""The error for a fault that a user can correct, and how errors and warnings are shown.

The library logs to the logger `glycast` and raises `GlycastError`. Only an entry point prints.
"""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("glycast")


class GlycastError(Exception):
    """Raised for bad data, a wrong setting, or a model that fails.

    The message names the file, the place and the cause. If the error reports another exception in a
    model or a reader, set the environment variable `GLYCAST_DEBUG=1` to get that one instead.

    Examples
    --------
    >>> from glycast.api import GlycastError, compare
    >>> try:
    ...     compare("data/simulated", timezon="Europe/London")
    ... except GlycastError as error:
    ...     print(error)
    timezon: unknown setting (did you mean 'timezone'?)
    """


def warn(message: str) -> None:
    """Log a warning for the user."""
    logger.warning(message)


@contextmanager
def blamed_on(culprit: str) -> Iterator[None]:
    """Turn any failure in the block into a `GlycastError` whose message starts with `culprit`.

    `culprit` names the model or file at work. `GLYCAST_DEBUG=1` lets other exceptions through.
    """
    try:
        yield
    except GlycastError as error:
        if str(error).startswith(f"{culprit}: "):
            raise
        raise GlycastError(f"{culprit}: {error}") from error
    except Exception as error:
        if os.environ.get("GLYCAST_DEBUG"):
            raise
        raise GlycastError(
            f"{culprit}: {type(error).__name__}: {error} (GLYCAST_DEBUG=1 shows the traceback)"
        ) from error


@contextmanager
def damage_explained() -> Iterator[None]:
    """Raise `GlycastError` in place of a library's failure to read a user's file.

    The library's own message is hidden, since it may quote the file.
    """
    try:
        yield
    except GlycastError:
        raise
    except Exception as error:
        if os.environ.get("GLYCAST_DEBUG"):
            raise
        cause = "too large for the memory" if isinstance(error, MemoryError) else "damaged"
        raise GlycastError(
            f"the file is {cause} ({type(error).__name__}; GLYCAST_DEBUG=1 shows the traceback)"
        ) from None


@contextmanager
def file_errors_explained() -> Iterator[None]:
    """Raise `GlycastError` in place of an error of the operating system."""
    try:
        yield
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise GlycastError(f"{place}{error.strerror or error}") from error


@contextmanager
def plain_errors() -> Iterator[None]:
    """Print the log, and exit with a message in place of a traceback. For entry points only."""
    try:
        with _log_on_terminal(), file_errors_explained():
            yield
    except GlycastError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)


class _Terminal(logging.Handler):
    """Prints progress to standard output, and warnings to standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            print(record.getMessage(), flush=True)
        else:
            print(f"warning: {record.getMessage()}", file=sys.stderr)


@contextmanager
def _log_on_terminal() -> Iterator[None]:
    """Print glycast's log for the length of the block, and then restore the logger."""
    handler, level, propagate = _Terminal(), logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    # A library that a model imports may set up the root logger, which would repeat each line.
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
