"""Event detection as in Gadaleta, Facchinetti, Grisan and Rossi (2018), section II-C."""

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
    """Whether each class is at or beyond the border of `kind`: a severe low is also a low."""
    return (labels == kind) | (labels == f"severe_{kind}")


def find_events(slots: Slots, beyond: Mask, unbroken: Mask, settling: int) -> list[int]:
    """The slots at which a series crosses a border, other than over a gap or while settling."""
    crossings = unbroken[1:] & beyond[1:] & ~beyond[:-1]
    return thin(slots[1:][crossings], settling)


def match_events(
    real: Sequence[int], predicted: Sequence[int], horizon: int, tolerance: int
) -> list[int]:
    """Pair events one to one; for each pair, the steps from the forecast's origin to the event.

    A predicted event takes the nearest free real one with -tolerance < predicted - real < horizon,
    and the earlier one of a tie.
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
    return {
        "precision": ratio(matched, predicted),
        "recall": ratio(matched, real),
        "f_measure": 2 * matched / (real + predicted) if real else math.nan,
    }


def median_warning(counts: Slots, interval: int) -> float:
    """In minutes, from the number of events warned of 0, 1, 2... steps ahead."""
    total = counts.sum()
    if not total:
        return math.nan
    middle = np.searchsorted(counts.cumsum(), [(total + 1) // 2, total // 2 + 1])
    return float(interval * middle.sum() / 2)
