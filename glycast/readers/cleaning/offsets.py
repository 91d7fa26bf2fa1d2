"""Fills in missing offsets from UTC, where the neighbouring readings show what they must be."""

import numpy as np

from glycast.readers.events import Events, Floats, RowTally


def fill_missing_offsets(signals: dict[str, Events], tally: RowTally) -> None:
    """Give each time that lacks an offset the offset of the next reading, in place.

    This is safe in only two cases, and nothing is changed in any other:

    - The readings' file gave both the wearer's clock and UTC, and only the logs lack an offset.
    - The offset is missing only in an hour that came twice. As on a clock without offsets, the
      readings in that hour are dropped, and other events are put in its second pass.

    The readings must be sorted by `time`.
    """
    readings = signals["glucose"]
    with_offset = readings[~np.isnan(readings["offset"])]
    times_without_offset = np.concatenate(
        [e["time"][np.isnan(e["offset"])] for e in signals.values()]
    )
    if not len(times_without_offset) or not len(with_offset):
        return
    is_wall_offset = readings["offset"] == readings["wall_offset"]
    on_wall_clock = is_wall_offset.all() and with_offset["offset"].any()
    if not on_wall_clock and not _in_repeated_hours(times_without_offset, with_offset):
        return
    reason = "in an hour that the clock repeated"
    signals["glucose"] = tally.drop("glucose", reason, readings, np.isnan(readings["offset"]))
    for events in signals.values():
        rows = np.isnan(events["offset"])
        following = np.searchsorted(with_offset["time"], events["time"][rows])
        events["offset"][rows] = with_offset["offset"][np.minimum(following, len(with_offset) - 1)]


def _in_repeated_hours(times: Floats, readings: Events) -> bool:
    """Return whether all the times lie in hours that the clock repeated.

    Each group of them must lie where the readings' offset falls, and span less than that fall.
    """
    following = np.searchsorted(readings["time"], times)
    set_back = -np.diff(readings["offset"], prepend=np.nan, append=np.nan)
    return all(
        np.ptp(times[following == place]) < set_back[place] for place in np.unique(following)
    )
