"""What every script in `stages/` runs inside. Released projects call this, so it must stay."""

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
    """What a stage is given."""

    root: Path

    @property
    def settings(self) -> Settings:
        return load_settings(self.root / PARAMS)

    @property
    def item(self) -> str:
        """For a `foreach` stage, the item that DVC put on the command line."""
        if len(sys.argv) != 2:
            raise GlycastError("give the stage one argument: the name of an entry in `train`")
        return sys.argv[1]


@contextmanager
def stage(name: str) -> Iterator[StageRun]:
    """Own the process for one stage: show messages and errors, and allow forks."""
    with plain_errors(), own_process(), kept_workers():
        if name != "report":
            mark_out_of_date(HERE)
        yield StageRun(HERE)
