"""The rows that the networks and trees are trained on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from glycast.forecasters.flagship.parts.features import features
from glycast.forecasters.flagship.parts.made_up import MADE_UP_WEIGHT, with_made_up_doses
from glycast.timeline.exam import Examples
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Slots, Timeline, last_known

STRANGER = 0  # the embedding row of a person who was not in the training data
_DEGRADED_SHARE = 0.06  # extra rows from a copy with gaps, as a share of the real rows
_GAPS_PER_DAY = 4
_DOSED_COPIES = 4  # one copy has so few made-up doses that the networks would learn them by heart


@dataclass(frozen=True)
class TrainingRows:
    """Features, with targets as scaled changes from the last reading."""

    inputs: Floats  # (rows, columns)
    group: Slots  # (columns,): the feature group of each column
    person: Slots  # (rows,)
    needed_group: Slots  # (rows,): a feature group that training never hides, besides the first
    targets: Floats  # (rows, steps), NaN where not measured
    chance: Floats  # (rows,): how often training draws each row; sums to 1
    emphasis: Floats  # (steps,): each step's weight in the loss


def anchor(timeline: Timeline, origins: Slots, steps: int) -> tuple[Floats, Floats]:
    """Return the last reading, (origins, 1), and the typical change from it, (origins, steps)."""
    latest = last_known(timeline.glucose)[origins, None]
    minutes = (origins[:, None] - latest + np.arange(1, steps + 1)) * timeline.interval
    typical_change = np.minimum(7 * (minutes / 5) ** 0.68, 70)
    return timeline.glucose[latest].astype(np.float32), typical_change.astype(np.float32)


def training_rows(
    training: Sequence[Examples], groups: Sequence[str], people: Mapping[str, int], seed: int
) -> TrainingRows:
    """Return everyone's examples, and more from copies with gaps and with made-up doses."""
    rng = np.random.default_rng(seed)
    inputs, numbers, targets, chances, needed = [], [], [], [], []
    for examples in training:
        timeline, origins, steps = examples.timeline, examples.origins, examples.horizon
        span = np.arange(origins[0], origins[-1] + 1)
        span = span[np.isfinite(timeline.targets(span, steps)).any(axis=1)]
        extra = np.sort(rng.choice(span, 1 + int(_DEGRADED_SHARE * len(origins)), replace=False))
        # Each version is a timeline, origins in it, and whether it has made-up doses.
        versions = [(timeline, origins, False), (_degraded(timeline, rng), extra, False)]
        for _ in range(_DOSED_COPIES if "doses" in groups else 0):
            dosed, after = with_made_up_doses(timeline, rng.spawn(1)[0])
            # Where the examples are thinned, these are thinned alike.
            if len(after := np.intersect1d(after, origins)):
                versions.append((dosed, after, True))
        for seen, slots, made_up in versions:
            outcome, weight = (seen, MADE_UP_WEIGHT / _DOSED_COPIES) if made_up else (timeline, 1)
            blocks = features(seen, slots, groups)
            now, scale = anchor(seen, slots, steps)
            inputs.append(np.hstack(blocks))
            targets.append(((outcome.targets(slots, steps) - now) / scale).astype(np.float32))
            numbers.append(np.full(len(slots), people.get(timeline.person, STRANGER)))
            needed.append(np.full(len(slots), groups.index("doses") if made_up else 0))
            # Recent weeks count more. The square root keeps long records from swamping short ones.
            chances.append(weight * np.exp(slots / len(timeline)) / np.sqrt(len(origins)))
    chance = np.concatenate(chances)
    return TrainingRows(
        inputs=np.vstack(inputs),
        group=np.repeat(np.arange(len(groups)), [block.shape[1] for block in blocks]),
        person=np.concatenate(numbers),
        needed_group=np.concatenate(needed),
        targets=np.vstack(targets),
        chance=chance / chance.sum(),
        emphasis=np.ones(steps, np.float32),
    )


def _degraded(timeline: Timeline, rng: np.random.Generator) -> Timeline:
    """Return a copy with random gaps, in which three days in six have only 15-minute readings."""
    day = timeline.slots_in(MINUTES_PER_DAY)
    lost = np.zeros(len(timeline), bool)
    for start in rng.integers(len(timeline), size=_GAPS_PER_DAY * len(timeline) // day):
        lost[start : start + timeline.slots_in(10 * 30 ** rng.random())] = True
    readings = np.flatnonzero(timeline.measured)
    if np.median(np.diff(readings)) == 1:
        slots = np.arange(len(timeline))
        lost |= (slots // (3 * day) % 2 == 1) & (slots % timeline.slots_in(15) > 0)
    lost[readings[0]] = False
    return replace(timeline, glucose=np.where(lost, np.nan, timeline.glucose))
