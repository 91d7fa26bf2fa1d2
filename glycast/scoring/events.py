"""Score the detection of events, which are crossings of a class border.

The method is that of Gadaleta, Facchinetti, Grisan and Rossi (2018), section II-C.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import get_args

import numpy as np

from glycast.forecasts import Event, Labels
from glycast.scoring.accuracy import ratio
from glycast.scoring.wear import thin
from glycast.timeline.series import Mask, Slots

KINDS: tuple[Event, ...] = get_args(Event)


def reached(labels: Labels, kind: str) -> Mask:
    """Say whether each label is at or beyond the border of `kind`. A severe low is also a low."""
    return (labels == kind) | (labels == f"severe_{kind}")


def find_events(slots: Slots, beyond: Mask, unbroken: Mask, settling: int) -> list[int]:
    """Return the slots at which a series crosses a border.

    `beyond` says whether each value is past the border. A crossing does not count if it happens
    over a gap, or within `settling` slots after the last one that counted.
    """
    crossings = unbroken[1:] & beyond[1:] & ~beyond[:-1]
    return thin(slots[1:][crossings], settling)


def match_events(
    real: Sequence[int], predicted: Sequence[int], horizon: int, tolerance: int
) -> list[int]:
    """Pair predicted events with real ones, one to one, and return each pair's warning time.

    Events are given as slots. A warning time is the number of steps from the forecast's origin to
    the real event. Each predicted event takes the nearest unpaired real one for which -tolerance <
    predicted - real < horizon. A tie goes to the earlier real event.
    """
    free, warnings = list(real), []
    for slot in predicted:
        near = free[bisect_right(free, slot - horizon) : bisect_left(free, slot + tolerance)]
        if near:
            _, match = min((abs(slot - event), event) for event in near)
            free.remove(match)
            warnings.append(match - slot + horizon)
    return warnings


def detection_scores(real: int, predicted: int, matched: int) -> dict[str, float]:
    """Return the precision, recall and F-measure, from the numbers of events."""
    return {
        "precision": ratio(matched, predicted),
        "recall": ratio(matched, real),
        "f_measure": 2 * matched / (real + predicted) if real else math.nan,
    }


def median_warning(counts: Slots, interval: int) -> float:
    """Return the median warning time in minutes. `counts[n]` events had a warning of n steps."""
    total = counts.sum()
    if not total:
        return math.nan
    middle = np.searchsorted(counts.cumsum(), [(total + 1) // 2, total // 2 + 1])
    return float(interval * middle.sum() / 2)
