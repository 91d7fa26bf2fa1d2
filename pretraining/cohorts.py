"""The open cohorts, and the part of each record that may train the weights."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from glycast.forecasters.flagship.pretrained import GRID, INTERVALS, on_the_grid
from glycast.readers.cohort import read_people
from glycast.records import Record
from glycast.settings import DataSettings
from glycast.timeline.grid import build_timeline
from glycast.timeline.series import Timeline

COHORTS = ("t1d-uom", "brist1d", "azt1d", "hall")
_LEFT_OUT = {("t1d-uom", "2304")}  # its file holds much of another person's record
# The exam tests on the last 20%. A little more is held back, so that a few readings more or fewer
# in a user's copy of a record cannot put a test reading among those that trained the weights.
_UNSEEN_FRACTION = 0.21


@dataclass(frozen=True)
class Person:
    """One person of an open cohort, with their record on the networks' grid."""

    cohort: str
    record: Record
    interval: int  # of the sensor that they mostly wear
    whole: Timeline  # on the networks' grid; training ends at its `test_start`

    @classmethod
    def of(cls, cohort: str, record: Record) -> Self:
        grids = {each: build_timeline(record, each, _UNSEEN_FRACTION) for each in INTERVALS}
        interval = GRID if np.median(np.diff(np.flatnonzero(grids[GRID].measured))) == 1 else 15
        # The split moves with the interval, so training ends at the earliest of them.
        end = min(grid.time[grid.test_start] for grid in grids.values())
        whole = on_the_grid(grids[interval])
        whole = replace(whole, test_start=int(np.argmax(whole.time >= end)))
        return cls(cohort, record, interval, whole)

    @property
    def training(self) -> Timeline:
        return self.whole.cut(0, self.whole.test_start)


def read_cohorts(folder: Path) -> Iterator[Person]:
    for cohort in COHORTS:
        for record in read_people(DataSettings(path=folder / cohort)):
            if (cohort, record.person) not in _LEFT_OUT:
                yield Person.of(cohort, record)
