"""Work out how often a sensor reads, to tell a gap in the readings from normal wear.

Throughout, `slots` are the slots that hold a reading, in order. Distances are in slots.
"""

from bisect import bisect_right

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glycast.timeline.series import Mask, Slots

_NEIGHBOURS = 12  # readings on each side


def usual_spacing(slots: Slots) -> Slots:
    """Return, at each reading, the median distance between the readings around it.

    It is measured locally, since a person may change from a 15-minute sensor to a 5-minute one.
    There must be at least two readings.
    """
    distances = np.pad(np.diff(slots), (_NEIGHBOURS + 1, _NEIGHBOURS), mode="reflect")
    windows = sliding_window_view(distances, 2 * _NEIGHBOURS + 1)
    return np.partition(windows, _NEIGHBOURS)[:, _NEIGHBOURS]


def follows_on(slots: Slots, spacing: Slots) -> Mask:
    """Say whether each reading follows the one before it without a gap."""
    return np.append(False, np.diff(slots) <= 1.5 * spacing[1:])


def minutes_worn(slots: Slots, spacing: Slots, interval: int) -> Slots:
    """Return the minutes of wear that each reading stands for.

    That is the time until the next reading. Before a gap, it is the sensor's usual spacing.
    """
    followed = np.roll(follows_on(slots, spacing), -1)
    return interval * np.where(followed, np.diff(slots, append=0), spacing)


def thin(slots: Slots, pause: int) -> list[int]:
    """Return the slots without those that come at most `pause` slots after the last one kept."""
    candidates, kept, index = slots.tolist(), [], 0
    while index < len(candidates):
        kept.append(candidates[index])
        index = bisect_right(candidates, kept[-1] + pause, index)
    return kept
