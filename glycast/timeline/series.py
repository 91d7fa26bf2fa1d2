"""One person's record, laid out in slots of equal length."""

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
    """One person's record, as arrays with an entry per slot. `len(timeline)` counts the slots.

    A slot is one place on a regular time grid. Its entries hold nothing that was recorded after
    its time, so a model that reads no slot after an origin cannot see the future.

    Parameters
    ----------
    person : str
        The person's id.
    interval : int
        The minutes from one slot to the next.
    time : numpy.ndarray of datetime64
        Each slot's time on the data's own clock: that of its reading, or when a reading was due.
    local : numpy.ndarray of datetime64
        The same moments on the wearer's clock. Use these for the time of day.
    glucose : numpy.ndarray of float
        The readings in mg/dL, with NaN in a slot that has none.
    signals : dict of numpy.ndarray
        The other signals by name, with NaN where unknown: for example `bolus` (U), `basal` (U/h)
        and `carbs` (g). `glycast.signals.SIGNALS` lists them all.
    test_start : int
        The first slot of the test period.
    activity_source : str, optional
        The recorded signal, such as "steps", that `signals` holds under the name `activity`.

    Examples
    --------
    The pipeline builds timelines for you. To try a model on one of your own:

    >>> import numpy as np
    >>> from glycast.base import Timeline
    >>> time = np.datetime64("2024-03-01T08:00:00") + np.arange(5) * np.timedelta64(15, "m")
    >>> glucose = np.array([100, 104, np.nan, 125, 131])
    >>> signals = {"carbs": np.array([0, 40, 0, 0, 0.0])}
    >>> timeline = Timeline("p1", 15, time, time, glucose, signals, test_start=3)
    >>> len(timeline)
    5
    """

    person: str
    interval: int
    time: Times
    local: Times
    glucose: Floats
    signals: dict[str, Floats]
    test_start: int
    activity_source: str | None = None

    def __len__(self) -> int:
        return len(self.glucose)

    @property
    def measured(self) -> Mask:
        """Whether each slot has a reading.

        Examples
        --------
        >>> timeline.measured.tolist()
        [True, True, False, True, True]
        """
        return ~np.isnan(self.glucose)

    @property
    def hour(self) -> Floats:
        """Each slot's time of day on the wearer's clock, in hours from 0 up to 24.

        Examples
        --------
        >>> timeline.hour.tolist()
        [8.0, 8.25, 8.5, 8.75, 9.0]
        """
        return (self.local - self.local.astype("datetime64[D]")) / np.timedelta64(1, "h")

    def signal(self, name: str) -> Floats | None:
        """Return a signal other than glucose.

        Parameters
        ----------
        name : str
            A key of `signals`, or the name in `activity_source`.

        Returns
        -------
        numpy.ndarray or None
            A value per slot, in the signal's unit. None if this person has no such signal.

        Examples
        --------
        >>> timeline.signal("carbs").tolist(), timeline.signal("bolus")
        ([0.0, 40.0, 0.0, 0.0, 0.0], None)
        """
        return self.signals.get("activity" if name == self.activity_source else name)

    def slots_in(self, minutes: float) -> int:
        """Convert a length of time to a number of slots.

        Parameters
        ----------
        minutes : float
            The length of time.

        Returns
        -------
        int
            The nearest whole number of slots, and at least 1.

        Examples
        --------
        >>> timeline.slots_in(60)
        4
        """
        return max(1, round(minutes / self.interval))

    def cut(self, start: int, stop: int) -> Self:
        """Copy a stretch of the timeline, with no trace of anything outside it.

        Parameters
        ----------
        start, stop : int
            The first slot to keep, and the slot after the last.

        Returns
        -------
        Timeline
            The stretch, with its slots counted from 0. It lacks signals that are unknown in it.

        Examples
        --------
        >>> part = timeline.cut(1, 4)
        >>> part.glucose.tolist(), part.test_start
        ([104.0, nan, 125.0], 2)
        """
        part = slice(start, stop)
        # Copy each array: a NumPy view would give a model the whole record through `.base`.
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
        """Return the readings that follow each origin.

        These lie in the origin's future. Use them to learn, never to forecast from that origin.

        Parameters
        ----------
        origins : numpy.ndarray of int
            Slots of this timeline.
        horizon : int
            The number of steps after each origin.

        Returns
        -------
        numpy.ndarray of shape (origins, horizon)
            Glucose in mg/dL, with NaN where there is no reading.

        Examples
        --------
        >>> timeline.targets(np.array([0, 3]), horizon=2).tolist()
        [[104.0, nan], [131.0, nan]]
        """
        padded = np.append(self.glucose, np.full(horizon, np.nan))
        return padded[origins[:, None] + np.arange(1, horizon + 1)]


def last_known(values: Floats) -> Slots:
    """Return, for each position, the latest one up to it that is not NaN, or -1 if none is."""
    return np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(values))))


def lagged(values: Floats, origins: Slots, window: int) -> Floats:
    """Return the `window` values up to each origin, oldest first, padded with the first value."""
    return values[np.maximum(origins[:, None] + np.arange(1 - window, 1), 0)]
