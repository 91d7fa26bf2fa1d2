"""Builds a model's inputs, as windows of slots that end at the origin."""

from collections.abc import Sequence

import numpy as np

from glycast.settings import Impute
from glycast.signals import SIGNALS, Kind
from glycast.timeline.gaps import glucose_windows
from glycast.timeline.series import Floats, Slots, Timeline, lagged

# An on-board input is the amount that is still to take effect. Each has the signal that it is
# computed from, and the minutes until that signal's effect peaks.
ON_BOARD = {
    "insulin_on_board": ("bolus", 55),
    "carbs_on_board": ("carbs", 40),
    "activity_on_board": ("activity", 60),
}
INPUTS = ("glucose", *SIGNALS, *ON_BOARD, "time_of_day")
_TIME_CHANNELS = {"time_sin": np.sin, "time_cos": np.cos}


def has_input(timeline: Timeline, name: str) -> bool:
    """Return whether the timeline has the signal that an input is computed from."""
    source = ON_BOARD[name][0] if name in ON_BOARD else name
    return source in ("glucose", "time_of_day") or timeline.signal(source) is not None


def channel_names(inputs: Sequence[str]) -> list[str]:
    """Return the channels of these inputs: one for each, but two for the time of day."""
    return [
        part for name in inputs for part in (_TIME_CHANNELS if name == "time_of_day" else [name])
    ]


def windows(
    timeline: Timeline, origins: Slots, window: int, inputs: Sequence[str], impute: Impute
) -> Floats:
    """Return the inputs shaped (origins, window, channels), oldest slot first, with no NaN."""
    return np.stack(
        [
            glucose_windows(timeline, origins, window, impute)
            if name == "glucose"
            else lagged(channel(timeline, name), origins, window)
            for name in channel_names(inputs)
        ],
        axis=-1,
    )


def channel(timeline: Timeline, name: str) -> Floats:
    """Return the value in each slot of a channel other than glucose.

    An unknown amount becomes 0. An unknown rate or level becomes its mean so far, or 0 before its
    first value.
    """
    if name in _TIME_CHANNELS:
        return np.asarray(_TIME_CHANNELS[name](2 * np.pi * timeline.hour / 24))
    if name in ON_BOARD:
        source, peak_minutes = ON_BOARD[name]
        age = np.arange(timeline.slots_in(8 * peak_minutes)) * timeline.interval / peak_minutes
        # This is what remains in a chain of two equal compartments, as in Hovorka's absorption
        # model.
        return np.convolve(channel(timeline, source), (1 + age) * np.exp(-age))[: len(timeline)]
    if (values := timeline.signal(name)) is None:
        return np.zeros(len(timeline))
    if SIGNALS[name] is Kind.AMOUNT:
        return np.nan_to_num(values)
    unknown = np.isnan(values)
    mean_so_far = np.nancumsum(values) / np.maximum(np.cumsum(~unknown), 1)
    return np.where(unknown, mean_so_far, values)
