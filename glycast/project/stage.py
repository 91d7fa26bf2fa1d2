"""The context in which each script in `stages/` runs. Released projects import these names."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from glycast.errors import GlycastError, plain_errors
from glycast.paths import HERE, PARAMS
from glycast.project.stale import mark_out_of_date
from glycast.settings import Settings, load_settings
from glycast.workers.process import own_process
from glycast.workers.spawned import kept_workers


@dataclass(frozen=True)
class StageRun:
    """The project's folder, the settings and the argument of one run of a stage."""

    root: Path

    @property
    def settings(self) -> Settings:
        return load_settings(self.root / PARAMS)

    @property
    def item(self) -> str:
        """The item that DVC put on the command line of a `foreach` stage."""
        if len(sys.argv) != 2:
            raise GlycastError("give the stage one argument: the name of an entry in `train`")
        return sys.argv[1]


@contextmanager
def stage(name: str) -> Iterator[StageRun]:
    """Set up the process for one stage: print messages and errors, and let workers be forked."""
    with plain_errors(), own_process(), kept_workers():
        if name != "report":
            mark_out_of_date(HERE)
        yield StageRun(HERE)
