"""Rebuild the weights of `pretrained` from the training periods of the open cohorts."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from glycast.errors import plain_errors
from glycast.files import write_bytes
from glycast.forecasters.flagship.parts.ensemble import Ensemble
from glycast.forecasters.flagship.parts.features import features
from glycast.forecasters.flagship.parts.made_up import MADE_UP_WEIGHT, with_made_up_doses
from glycast.forecasters.flagship.parts.rows import STRANGER, TrainingRows, anchor
from glycast.forecasters.flagship.parts.training import train
from glycast.forecasters.flagship.pretrained import GRID, LONGEST_MINUTES, Pretrained, weights_file
from glycast.timeline.exam import Examples
from glycast.timeline.fingerprints import Fingerprints
from pretraining.cohorts import COHORTS, Person, read_cohorts
from pretraining.copies import copies

GROUPS = ["recent", "context", "sensor", "clock", "habits", "doses"]
MEMBERS, TRAINING_STEPS = 5, 3500
_BATCH_SIZE = 512
_STEPS = LONGEST_MINUTES // GRID
_SECOND_HOUR_EMPHASIS = 0.25
# The most rows that one person gives from their record, and from each round of altered copies.
_OWN_ROWS, _COPIED_ROWS = 25_000, 12_000
_COPY_SHARE = 0.5  # a round of copies is drawn half as often as the record itself
_HALL_SHARE = 0.4  # Hall counts less: it has half of the people, but a tenth of the readings


def build(people: Sequence[Person], members: int, steps: int, seed: int) -> bytes:
    """Train the networks, each on altered copies of its own, and return the weights file."""
    arrays: dict[str, np.ndarray] = {}
    curves = []
    for member, member_seed in enumerate(np.random.SeedSequence(seed).generate_state(members)):
        rows = _rows(people, np.random.default_rng(member_seed))
        weights, curve = train(rows, steps, _BATCH_SIZE, int(member_seed))
        arrays |= {f"{member}/{name}": each.astype(np.float16) for name, each in weights.items()}
        curves.append(curve)
    fingerprints = Fingerprints.of([person.whole for person in people], seed)
    arrays |= {f"fingerprints/{name}": each for name, each in vars(fingerprints).items()}
    ensemble = Ensemble(GROUPS, {}, {}, list(range(_STEPS)), [], curves, arrays)
    return ensemble.to_bytes({"cohorts": sorted({each.cohort for each in people}), "seed": seed})


def _examples(person: Person, rng: np.random.Generator) -> Iterator[tuple[Examples, float, int]]:
    """Yield examples from a person's record and from altered copies of it.

    Each comes with the chance of drawing one of its rows, and with the number of a feature group
    that training must never hide for those rows.
    """
    own = person.training
    readings = own.measured.sum()
    # The square root keeps long records from swamping short ones.
    weight = np.sqrt(readings) * (_HALL_SHARE if person.cohort == "hall" else 1)
    rounds = [([own], _OWN_ROWS, weight)] + [
        (list(copies(own, rng, warped=warped)), _COPIED_ROWS, weight * _COPY_SHARE)
        for warped in (False, False, True)
    ]
    for timelines, most, share in rounds:
        for timeline in timelines:
            origins = Examples.of(timeline, _STEPS).origins
            origins = origins[rng.random(len(origins)) < most / readings]
            yield Examples(timeline, origins, _STEPS), share / min(most, readings), 0
            # The doses have their own generator, so that they change no other random draw.
            dosed, origins = with_made_up_doses(timeline, rng.spawn(1)[0])
            if len(origins):
                chance = MADE_UP_WEIGHT * share / readings
                yield Examples(dosed, origins, _STEPS), chance, GROUPS.index("doses")


def _rows(people: Sequence[Person], rng: np.random.Generator) -> TrainingRows:
    inputs, targets, chances, needed = [], [], [], []
    for person in people:
        for examples, row_chance, group in _examples(person, rng):
            blocks = features(examples.timeline, examples.origins, GROUPS)
            now, unit = anchor(examples.timeline, examples.origins, _STEPS)
            inputs.append(np.hstack(blocks).astype(np.float16))
            targets.append((examples.targets.astype(np.float32) - now) / unit)
            chances.append(np.full(len(examples.origins), row_chance))
            needed.append(np.full(len(examples.origins), group))
    chance = np.concatenate(chances)
    return TrainingRows(
        inputs=np.vstack(inputs),
        group=np.repeat(np.arange(len(GROUPS)), [block.shape[1] for block in blocks]),
        person=np.full(len(chance), STRANGER),
        needed_group=np.concatenate(needed),
        targets=np.vstack(targets),
        chance=chance / chance.sum(),
        emphasis=np.repeat(np.array([1, _SECOND_HOUR_EMPHASIS], np.float32), _STEPS // 2),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds the folders {', '.join(COHORTS)}")
    parser.add_argument("--out", type=Path, default=weights_file(Pretrained().weights))
    parser.add_argument("--members", type=int, default=MEMBERS)
    parser.add_argument("--steps", type=int, default=TRAINING_STEPS, help="per member")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    people = list(read_cohorts(options.folder))
    write_bytes(options.out, build(people, options.members, options.steps, options.seed))
    readings = sum(person.training.measured.sum() for person in people)
    print(f"{options.out}: from {readings:,} readings of {len(people)} people")


if __name__ == "__main__":
    with plain_errors():
        main()
