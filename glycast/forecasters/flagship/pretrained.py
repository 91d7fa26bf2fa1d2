"""The `pretrained` model: networks that were trained on open cohorts and ship with glycast."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Self, get_args

import numpy as np

from glycast.errors import GlycastError, blamed_on
from glycast.forecasters.flagship.base import Edition, Flagship, OnlinePart
from glycast.forecasters.flagship.parts.ensemble import Ensemble
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.timeline.exam import Examples
from glycast.timeline.fingerprints import Fingerprints
from glycast.timeline.series import Floats, Slots, Timeline

GRID = 5  # minutes per slot: the networks see every sensor on this grid
INTERVALS = (5, 10, 15)
LONGEST_MINUTES = 120
DOSES = ("bolus", "carbs")
# The networks saw few of a record's first hours, and their intervals are too narrow there. On
# validation data they must be 40% wider at first (an hour or more ahead), fading over six hours.
_START_SHORTFALL, _START_FADING_MINUTES = 0.4, 360


class Pretrained(Flagship):
    """Forecasts with networks that ship with glycast, and adapts to each person online."""

    kind = "pretrained"
    learns = False
    ships_weights = True
    served_intervals = INTERVALS

    without: tuple[OnlinePart, ...] = ()

    def check(self) -> None:
        if reason := why_not_served(self.interval, self.horizon):
            raise GlycastError(reason)

    def fit(self, training: Sequence[Examples]) -> None:
        self._inputs = ("glucose", *(name for name in DOSES if name in self._inputs))

    def distributions(self, timeline: Timeline, origins: Slots) -> Iterator[Mixture]:
        self.check()
        ensemble, fingerprints = read_weights(self._weights_file())
        for start, end in fingerprints.seen_of(timeline):
            self.note("it was trained on part of this person's record", "pretrained_on")
            if (timeline.time[origins[0]] < end) & (timeline.time[origins[-1]] >= start):
                self.note("leak: it was trained on readings that it is asked to forecast", "leak")
        finer = self.interval // GRID
        for slots, on_grid in ensemble.distributions(
            on_the_grid(self._chosen(timeline)), origins * finer, self.horizon * finer, self.without
        ):
            mixture = on_grid.at_steps(range(finer - 1, self.horizon * finer, finer))
            if "calibration" not in self.without:
                mixture = mixture.widened(self._start_widening(slots // finer))
            yield mixture

    def dump(self) -> bytes:
        return json.dumps({"weights": _digest(self.weights)}).encode()

    def restored(self, state: bytes) -> Self:
        """Return the model with the weights that it was saved with.

        They are found by their hash, since release 0.2.0 stored no `weights` setting.
        """
        model, digest = self._with_state({}), json.loads(state)["weights"]
        for edition in get_args(Edition):
            if digest == _digest(edition):
                return model.model_copy(update={"weights": edition})
        model.note("it sat the exam with other weights than those that are installed")
        return model

    def _start_widening(self, origins: Slots) -> Floats:
        """Return the (origins, steps) factors that widen the interval early in a record."""
        hours_ahead = np.arange(1, self.horizon + 1) * self.interval / 60
        newness = np.exp(-origins * self.interval / _START_FADING_MINUTES)
        return 1 + _START_SHORTFALL * np.outer(newness, np.minimum(hours_ahead, 1))

    def _chosen(self, timeline: Timeline) -> Timeline:
        """Keep every dose that `inputs` allows, even one that the record given to `fit` lacked."""
        allowed = DOSES if self.inputs == "all" else self.inputs
        signals = {name: each for name, each in timeline.signals.items() if name in allowed}
        return replace(timeline, signals=signals)

    def _weights_file(self) -> Path:
        return weights_file(self.weights)


def why_not_served(interval: int, horizon: int) -> str | None:
    """Return why the shipped weights cannot answer such an exam, or None if they can."""
    if interval not in INTERVALS:
        return f"it serves intervals of 5, 10 and 15 minutes, and this one is {interval}"
    if (minutes := horizon * interval) > LONGEST_MINUTES:
        return f"it forecasts up to {LONGEST_MINUTES} minutes ahead, and {minutes} are asked for"
    return None


def weights_file(edition: Edition) -> Path:
    return Path(__file__).with_name("weights") / f"{edition}.safetensors"


def on_the_grid(timeline: Timeline) -> Timeline:
    """Return the timeline and its doses in slots of `GRID` minutes. The added slots are empty."""
    finer = timeline.interval // GRID
    slot, later = np.divmod(np.arange((len(timeline) - 1) * finer + 1), finer)
    delay = later * np.timedelta64(GRID, "m")
    return replace(
        timeline,
        interval=GRID,
        time=timeline.time[slot] + delay,
        local=timeline.local[slot] + delay,
        glucose=np.where(later, np.nan, timeline.glucose[slot]),
        signals={n: v[slot] * (later == 0) for n, v in timeline.signals.items() if n in DOSES},
        test_start=timeline.test_start * finer,
    )


@cache
def read_weights(path: Path) -> tuple[Ensemble, Fingerprints]:
    with blamed_on(f"{path} cannot be read, so install glycast again"):
        ensemble, _ = Ensemble.from_bytes(path.read_bytes())
        return ensemble, Fingerprints(**ensemble.arrays_of("fingerprints"))


@cache
def _digest(edition: Edition) -> str:
    with blamed_on(f"{weights_file(edition)} cannot be read, so install glycast again"):
        return hashlib.sha256(weights_file(edition).read_bytes()).hexdigest()[:16]
