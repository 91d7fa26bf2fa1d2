"""What a model may take as input, as windows that end at the origin."""

from collections.abc import Sequence

import numpy as np

from glycast.settings import Impute
from glycast.signals import SIGNALS, Kind
from glycast.timeline.gaps import glucose_windows
from glycast.timeline.series import Floats, Slots, Timeline, lagged

# Each on-board input: the signal it comes from, and the minutes to that signal's peak effect.
ON_BOARD = {
    "insulin_on_board": ("bolus", 55),
    "carbs_on_board": ("carbs", 40),
    "activity_on_board": ("activity", 60),
}
INPUTS = ("glucose", *SIGNALS, *ON_BOARD, "time_of_day")
_CLOCK_HANDS = {"time_sin": np.sin, "time_cos": np.cos}


def has_input(timeline: Timeline, name: str) -> bool:
    source = ON_BOARD[name][0] if name in ON_BOARD else name
    return source in ("glucose", "time_of_day") or timeline.signal(source) is not None


def channel_names(inputs: Sequence[str]) -> list[str]:
    """The channels that `inputs` give: one each, and two for the time of day."""
    return [part for name in inputs for part in (_CLOCK_HANDS if name == "time_of_day" else [name])]


def windows(
    timeline: Timeline, origins: Slots, window: int, inputs: Sequence[str], impute: Impute
) -> Floats:
    """An (origins, window, channels) array, oldest first, with no NaN."""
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
    """An input other than glucose, per slot.

    Where unknown, an amount is 0, and a rate or level is its mean so far (0 until it has one).
    """
    if name in _CLOCK_HANDS:
        return np.asarray(_CLOCK_HANDS[name](2 * np.pi * timeline.hour / 24))
    if name in ON_BOARD:
        source, peak_minutes = ON_BOARD[name]
        age = np.arange(timeline.slots_in(8 * peak_minutes)) * timeline.interval / peak_minutes
        # What is left in two equal compartments in a row, as in Hovorka's absorption model.
        return np.convolve(channel(timeline, source), (1 + age) * np.exp(-age))[: len(timeline)]
    if (values := timeline.signal(name)) is None:
        return np.zeros(len(timeline))
    if SIGNALS[name] is Kind.AMOUNT:
        return np.nan_to_num(values)
    unknown = np.isnan(values)
    mean_so_far = np.nancumsum(values) / np.maximum(np.cumsum(~unknown), 1)
    return np.where(unknown, mean_so_far, values)
