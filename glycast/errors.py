"""Faults that a user can mend, and how they are shown."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class GlycastError(Exception):
    """Bad input or settings. The message names the file, the place and the cause."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Exit with a message in place of a traceback. Wraps every entry point."""
    # This is the one call that the stage scripts of every release make.
    from glycast.stage_start import start_stage

    try:
        start_stage(Path(sys.argv[0]))
        yield
    except GlycastError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}")
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)


@contextmanager
def blamed_on(culprit: str) -> Iterator[None]:
    """Name the model or file at work in any failure. `GLYCAST_DEBUG=1` keeps the traceback."""
    try:
        yield
    except GlycastError as error:
        raise GlycastError(f"{culprit}: {error}") from error
    except Exception as error:
        if os.environ.get("GLYCAST_DEBUG"):
            raise
        raise GlycastError(
            f"{culprit}: {type(error).__name__}: {error} (GLYCAST_DEBUG=1 shows the traceback)"
        ) from error


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
