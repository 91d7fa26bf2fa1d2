"""Offsets from UTC for a person's times that lack one, where the readings beside them settle it."""

import numpy as np

from glycast.readers.events import Events, Floats, Tally


def fill_missing_offsets(signals: dict[str, Events], tally: Tally) -> None:
    """Give each time without an offset that of the next reading, in the two cases that allow it.

    - The readings' file gave the wearer's clock beside UTC, and only their logs lack an offset.
    - The times lack one only in an hour that came twice. As on a clock without offsets, the
      readings in it are dropped, and other events take the later pass.

    The readings must be sorted by `time`.
    """
    readings = signals["glucose"]
    stamped = readings[~np.isnan(readings["offset"])]
    bare = np.concatenate([e["time"][np.isnan(e["offset"])] for e in signals.values()])
    if not len(bare) or not len(stamped):
        return
    on_wall_clock = (readings["offset"] == readings["wall_offset"]).all() and stamped[
        "offset"
    ].any()
    if not on_wall_clock and not _in_repeated_hours(bare, stamped):
        return
    reason = "in an hour that the clock repeated"
    signals["glucose"] = tally.drop("glucose", reason, readings, np.isnan(readings["offset"]))
    for events in signals.values():
        rows = np.isnan(events["offset"])
        following = np.searchsorted(stamped["time"], events["time"][rows])
        events["offset"][rows] = stamped["offset"][np.minimum(following, len(stamped) - 1)]


def _in_repeated_hours(times: Floats, readings: Events) -> bool:
    """Whether all times lie where the readings' offset falls, and span less than it falls by."""
    following = np.searchsorted(readings["time"], times)
    set_back = -np.diff(readings["offset"], prepend=np.nan, append=np.nan)
    return all(
        np.ptp(times[following == place]) < set_back[place] for place in np.unique(following)
    )
