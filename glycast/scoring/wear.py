"""A sensor's own rhythm: what is normal wear, and what is a gap."""

from bisect import bisect_right

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glycast.timeline.series import Mask, Slots

_NEIGHBOURS = 12


def usual_spacing(slots: Slots) -> Slots:
    """At each of two or more readings, the median distance between the readings around it.

    It is local, since a person may change from a 15-minute to a 5-minute sensor.
    """
    distances = np.pad(np.diff(slots), (_NEIGHBOURS + 1, _NEIGHBOURS), mode="reflect")
    windows = sliding_window_view(distances, 2 * _NEIGHBOURS + 1)
    return np.partition(windows, _NEIGHBOURS)[:, _NEIGHBOURS]


def follows_on(slots: Slots, spacing: Slots) -> Mask:
    """Whether each slot comes after the one before it with no reading missed."""
    return np.append(False, np.diff(slots) <= 1.5 * spacing[1:])


def minutes_worn(slots: Slots, spacing: Slots, interval: int) -> Slots:
    """The time that each reading stands for: up to the next, or the usual spacing before a gap."""
    followed = np.roll(follows_on(slots, spacing), -1)
    return interval * np.where(followed, np.diff(slots, append=0), spacing)


def thin(slots: Slots, pause: int) -> list[int]:
    """The sorted slots, without those that come at most `pause` after one that was kept."""
    candidates, kept, index = slots.tolist(), [], 0
    while index < len(candidates):
        kept.append(candidates[index])
        index = bisect_right(candidates, kept[-1] + pause, index)
    return kept
