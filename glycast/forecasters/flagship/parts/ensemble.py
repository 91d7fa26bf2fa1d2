"""An ensemble of networks and trees: its training, its forecasts and its file format."""

import json
import operator
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import safetensors.numpy

from glycast.errors import GlycastError
from glycast.forecasters.flagship.parts import network
from glycast.forecasters.flagship.parts.features import features
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasters.flagship.parts.online import Calibration, Correction, UpdateSchedule
from glycast.forecasters.flagship.parts.rows import STRANGER, anchor, training_rows
from glycast.forecasters.flagship.parts.version_1 import RidgeCorrection
from glycast.timeline.exam import Examples, steps_with_targets
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.workers import run_jobs

VERSION = 2
_TREE_MINUTES = (30, 60)
_TREE_SHARE = 0.2
_EPOCHS = 4
_FEWEST_STEPS = 300
_PERIODS_PER_PIECE = 28  # two weeks go through the networks at a time
_PIECES_PER_BLOCK = 26  # features need a pass over the past, so a year's are computed at once


@dataclass(frozen=True)
class Ensemble:
    """The trained networks and trees. Steps count from 0 here, as columns of the targets."""

    groups: list[str]  # the feature groups that it reads
    people: dict[str, int]  # each person's row in the embedding
    learnt_until: dict[str, str]  # the end of each person's training period
    learnt_steps: list[int]  # a 15-minute sensor on a 5-minute grid leaves some without targets
    tree_steps: list[int]
    curves: list[list[dict[str, float]]]  # a learning curve per network
    arrays: dict[str, np.ndarray]
    version: int = VERSION

    @classmethod
    def train(
        cls,
        training: Sequence[Examples],
        groups: list[str],
        *,
        members: int,
        max_steps: int,
        without: Collection[str],
        seed: int,
    ) -> Self:
        """Fit `members` networks and the trees, each as a job of its own."""
        from glycast.forecasters.flagship.parts import boosting
        from glycast.forecasters.flagship.parts.training import train

        timelines = [examples.timeline for examples in training]
        named = [] if "embedding" in without else timelines
        people = {timeline.person: row for row, timeline in enumerate(named, STRANGER + 1)}
        counts = np.sum([np.isfinite(each.targets).sum(axis=0) for each in training], axis=0)
        learnt = np.flatnonzero(steps_with_targets(counts))
        tree_steps = _nearest(learnt, np.array(_TREE_MINUTES) / timelines[0].interval - 1)
        tree_steps = [] if "trees" in without else sorted(set(tree_steps))

        rows = training_rows(training, groups, people, seed)
        batch_size = int(np.clip(len(rows.chance) // 250, 64, 512))
        steps = min(max(_EPOCHS * len(rows.chance) // batch_size, _FEWEST_STEPS), max_steps)
        seeds = np.random.SeedSequence(seed).generate_state(members).tolist()
        jobs: list[Callable[[], Any]] = [
            *(partial(train, rows, steps, batch_size, each) for each in seeds),
            *(partial(boosting.train, rows, step, seed) for step in tree_steps),
        ]
        results: list[Any] = list(run_jobs(operator.call, jobs, total=len(jobs), label="members"))

        networks, curves = zip(*results[:members], strict=True)
        arrays = {f"trees/{s}": t for s, t in zip(tree_steps, results[members:], strict=True)}
        for member, weights in enumerate(networks):
            arrays |= {f"{member}/{name}": values for name, values in weights.items()}
        learnt_until = {timeline.person: str(timeline.time[-1]) for timeline in timelines}
        return cls(groups, people, learnt_until, learnt.tolist(), tree_steps, list(curves), arrays)

    def distributions(
        self, timeline: Timeline, origins: Slots, horizon: int, without: Collection[str]
    ) -> Iterator[tuple[Slots, Mixture]]:
        """Yield the origins of each two weeks of the timeline, with their distribution."""
        # One delay for every horizon, so that asking for more steps changes no earlier one.
        delay = max(horizon, self.learnt_steps[-1] + 1) if self.version > 1 else horizon
        stranger = timeline.person not in self.people
        correction, calibration = Correction(stranger), Calibration(horizon)
        ridges = [RidgeCorrection(stranger) for _ in self.curves]
        corrects = "correction" not in without

        for piece, inputs in self._pieces(timeline, UpdateSchedule.of(timeline, origins, delay)):
            targets = timeline.targets(piece.slots, horizon)
            members, last_layers, layers = self._run(timeline, piece.slots, inputs, horizon)
            if corrects and self.version == 1:
                members = [
                    member.shifted(ridge.shift(piece, layer, targets - member.mean))
                    for member, layer, ridge in zip(members, last_layers, ridges, strict=True)
                ]
            blend = Mixture.blend(members)
            if corrects and self.version > 1:
                shift = correction.shift(piece, layers, blend.mean, blend.deviation, targets)
                blend = blend.shifted(shift)
            if "calibration" not in without:
                rank = blend.below(targets)
                if until := self.learnt_until.get(timeline.person):
                    # Errors on the rows that trained it are too small to calibrate on.
                    rank[timeline.time[piece.slots] <= np.datetime64(until)] = np.nan
                blend = blend.widened(calibration.widening(piece, rank))
            if len(asked := np.flatnonzero(piece.is_origin)):
                yield piece.slots[asked], blend.at_origins(asked)

    def to_bytes(self, about: dict[str, Any]) -> bytes:
        """Return the ensemble and the facts in `about` as safetensors, which can hold no code."""
        fields = {name: value for name, value in vars(self).items() if name != "arrays"}
        text = json.dumps({"ensemble": fields, "about": about}).encode()
        return safetensors.numpy.save(self.arrays | {"json": np.frombuffer(text, np.uint8)})

    @classmethod
    def from_bytes(cls, state: bytes) -> tuple[Self, dict[str, Any]]:
        arrays = safetensors.numpy.load(state)
        stored = json.loads(arrays.pop("json").tobytes())
        # Version 1 did not store its number.
        fields = {"version": 1} | stored["ensemble"]
        if fields["version"] > VERSION:
            raise GlycastError(f"its networks are of version {fields['version']}: upgrade glycast")
        return cls(**fields, arrays=arrays), stored["about"]

    def arrays_of(self, part: str) -> dict[str, Any]:
        """Return the arrays of one part, such as a member. Half precision becomes single."""
        return {
            name.partition("/")[2]: array.astype(np.float32) if array.dtype == np.float16 else array
            for name, array in self.arrays.items()
            if name.startswith(f"{part}/")
        }

    def _pieces(
        self, timeline: Timeline, schedule: UpdateSchedule
    ) -> Iterator[tuple[UpdateSchedule, Floats]]:
        """Yield the schedule in pieces, each with the networks' inputs for its rows."""
        for block, _ in schedule.pieces(_PERIODS_PER_PIECE * _PIECES_PER_BLOCK):
            past = timeline.cut(0, block.slots[-1] + 1)
            inputs = np.hstack(features(past, block.slots, self.groups))
            for piece, rows in block.pieces(_PERIODS_PER_PIECE):
                yield piece, inputs[rows]

    def _run(
        self, timeline: Timeline, slots: Slots, inputs: Floats, horizon: int
    ) -> tuple[list[Mixture], list[Floats], Floats]:
        """Return each member's distribution and last layer, and what the correction reads."""
        person = self.people.get(timeline.person, STRANGER)
        scaled, last_layers, layers = [], [], np.zeros((), np.float32)
        for number in range(len(self.curves)):
            mixture, inner = network.run(self.arrays_of(str(number)), inputs, person)
            scaled.append(mixture)
            last_layers.append(inner[-1])
            # A sum of the members' layers serves as well as all of them side by side.
            layers = layers + np.hstack([network.unit_rows(layer) for layer in inner])
        now, unit = anchor(timeline, slots, horizon)
        steps = _nearest(np.array(self.learnt_steps), np.arange(horizon))
        nudge = self._towards_trees(inputs, scaled, horizon)
        members = [m.at_steps(steps).shifted(nudge).in_units(unit).shifted(now) for m in scaled]
        return members, last_layers, np.hstack([layers / len(members) ** 0.5, inputs])

    def _towards_trees(self, inputs: Floats, members: Sequence[Mixture], horizon: int) -> Floats:
        """Return the shift that moves the networks' mean part of the way to the trees' forecast.

        The trees forecast only a few steps, so the shift is interpolated between those.
        """
        nudge = np.zeros((len(inputs), horizon))
        if not self.tree_steps:
            return nudge
        from glycast.forecasters.flagship.parts import boosting

        mean = np.mean([member.mean for member in members], axis=0)
        knots = np.array([-1, *self.tree_steps])
        for step in self.tree_steps:
            gap = boosting.run(self.arrays[f"trees/{step}"], inputs) - mean[:, step]
            nudge += _TREE_SHARE * np.outer(gap, np.interp(range(horizon), knots, knots == step))
        return nudge


def _nearest(steps: Slots, wanted: np.ndarray) -> list[int]:
    """Return the nearest of `steps` to each wanted one."""
    return steps[np.abs(steps - wanted[:, None]).argmin(axis=1)].tolist()
