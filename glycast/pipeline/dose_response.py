"""Measure how a forecast moves when an extra bolus or meal is logged at its origin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.protocols import unchecked_answer
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.windows import ON_BOARD

_LEAST_MOVE = 1e-3  # mg/dL: room for single-precision arithmetic


@dataclass(frozen=True)
class ExtraDose:
    """An amount that is added to a signal, and the direction in which glucose should follow."""

    description: str
    amount: float
    direction: int  # 1 for a rise, -1 for a fall


EXTRA_DOSES = {
    "bolus": ExtraDose("5 U more insulin", 5, direction=-1),
    "carbs": ExtraDose("40 g more carbohydrate", 40, direction=1),
}


@dataclass(frozen=True)
class DoseResponse:
    """How far one extra dose moved the forecast at the model's last step."""

    dose: ExtraDose
    minutes: int  # the lead time of that step
    moves: Floats  # mg/dL at each moment: the forecast with the dose, less that without it

    @classmethod
    def pooled(cls, responses: Sequence[Self]) -> Self:
        """Return several people's responses to the same dose as one."""
        return replace(responses[0], moves=np.concatenate([each.moves for each in responses]))

    @property
    def right_share(self) -> float:
        return float(np.mean(self.moves * self.dose.direction > _LEAST_MOVE))

    @property
    def wrong_share(self) -> float:
        return float(np.mean(self.moves * self.dose.direction < -_LEAST_MOVE))

    @property
    def median_move(self) -> float:
        return float(np.median(self.moves))

    @property
    def has_wrong_sign(self) -> bool:
        return self.wrong_share > self.right_share

    def __str__(self) -> str:
        verb = "raises" if self.dose.direction > 0 else "lowers"
        return (
            f"{self.dose.description} {verb} the {self.minutes}-minute forecast at "
            f"{self.right_share:.0%} of {len(self.moves)} moments; the median move is "
            f"{self.median_move:+.1f} mg/dL"
        )


def dose_responses(
    fitted: Forecaster, timeline: Timeline, rounds: int = 4, hours_apart: float = 13
) -> dict[str, DoseResponse]:
    """Return the response to each of `EXTRA_DOSES` that the person logs and the model reads.

    The extra dose is tried at readings of the test period, called moments. To save time, one call
    of `predict` has a dose at many moments. They lie `hours_apart`, so that each dose has worn off
    before the next, though an online model still learns from the earlier ones. There are `rounds`
    such calls, each with other moments.

    A classifier has no response, since it gives no glucose.
    """
    moments = _moments(timeline, timeline.slots_in(60 * hours_apart / rounds))
    # A user's model may read a signal that its `inputs` do not name, so it is always tried.
    tried = [
        name
        for name in EXTRA_DOSES
        if name in timeline.signals and (_names_input(fitted, name) or not fitted.built_in)
    ]
    if fitted.classifier or not tried or not len(moments):
        return {}
    state = fitted.dump()

    def last_step(record: Timeline) -> Floats:
        # Every call has the same fit and origins, so a seeded model makes the same random draws.
        return unchecked_answer(fitted.restored(state), record, moments).arrays["point"][:, -1]

    usual, responses = last_step(timeline), {}
    for name in tried:
        moves = np.zeros(len(moments))
        for first in range(min(rounds, len(moments))):
            dosed = slice(first, None, rounds)
            moves[dosed] = (last_step(_with_dose(timeline, name, moments[dosed])) - usual)[dosed]
        if _names_input(fitted, name) or (np.abs(moves) > _LEAST_MOVE).any():
            minutes = fitted.horizon * timeline.interval
            responses[name] = DoseResponse(EXTRA_DOSES[name], minutes, moves)
    return responses


def _moments(timeline: Timeline, spacing: int) -> Slots:
    """Return readings of the test period that are at least `spacing` slots apart."""
    moments: list[int] = []
    for slot in timeline.test_start + np.flatnonzero(timeline.measured[timeline.test_start :]):
        if not moments or slot >= moments[-1] + spacing:
            moments.append(int(slot))
    return np.array(moments, int)


def _names_input(model: Forecaster, signal: str) -> bool:
    """Return whether the model's `inputs` include the signal, or an input derived from it."""
    sources = (ON_BOARD[name][0] if name in ON_BOARD else name for name in model.inputs)
    return model.inputs == "all" or signal in sources


def _with_dose(timeline: Timeline, signal: str, slots: Slots) -> Timeline:
    amounts = timeline.signals[signal].copy()
    amounts[slots] = np.nan_to_num(amounts[slots]) + EXTRA_DOSES[signal].amount
    return replace(timeline, signals=timeline.signals | {signal: amounts})
