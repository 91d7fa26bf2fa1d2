"""One person on a regular grid."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Slots = NDArray[np.integer]
Mask = NDArray[np.bool_]
Times = NDArray[np.datetime64]

MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class Timeline:
    """Arrays with one entry per slot. An entry holds nothing stamped after its slot's time."""

    person: str
    interval: int  # minutes per slot
    time: Times  # on the source's own clock: the reading's stamp, or when one was due
    local: Times  # the same moments on the wearer's wall clock
    glucose: Floats  # mg/dL, NaN where nothing was measured
    signals: dict[str, Floats]  # NaN where unknown; `signals.SIGNALS` gives the units
    test_start: int  # the first slot of the test period
    activity_source: str | None = None  # the recorded signal that `signals` holds as `activity`

    def __len__(self) -> int:
        return len(self.glucose)

    @property
    def measured(self) -> Mask:
        return ~np.isnan(self.glucose)

    @property
    def hour(self) -> Floats:
        """The time of day, from 0 up to 24."""
        return (self.local - self.local.astype("datetime64[D]")) / np.timedelta64(1, "h")

    def signal(self, name: str) -> Floats | None:
        return self.signals.get("activity" if name == self.activity_source else name)

    def slots_in(self, minutes: float) -> int:
        return max(1, round(minutes / self.interval))

    def cut(self, start: int, stop: int) -> Self:
        """Slots `start` up to `stop`, with no trace of anything outside them."""
        part = slice(start, stop)
        # Copies, since a view's `base` is the whole record.
        glucose = self.glucose[part].copy()
        return replace(
            self,
            time=self.time[part].copy(),
            local=self.local[part].copy(),
            glucose=glucose,
            signals={
                name: values[part].copy()
                for name, values in self.signals.items()
                if not np.isnan(values[part]).all()
            },
            test_start=min(max(self.test_start - start, 0), len(glucose)),
        )

    def targets(self, origins: Slots, horizon: int) -> Floats:
        """The readings 1 to `horizon` slots after each origin, NaN where there is none."""
        padded = np.append(self.glucose, np.full(horizon, np.nan))
        return padded[origins[:, None] + np.arange(1, horizon + 1)]


def last_known(values: Floats) -> Slots:
    """For each position, the latest one up to it that is not NaN; -1 before the first."""
    return np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(values))))


def lagged(values: Floats, origins: Slots, window: int) -> Floats:
    """The `window` values up to each origin, oldest first. The first value pads a short history."""
    return values[np.maximum(origins[:, None] + np.arange(1 - window, 1), 0)]
