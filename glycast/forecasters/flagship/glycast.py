"""The `glycast` model, which learns from the cohort and then adapts to each person."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self, get_args

from glycast.forecasters.base import Rows
from glycast.forecasters.flagship.base import Flagship, OnlinePart
from glycast.forecasters.flagship.parts.ensemble import Ensemble
from glycast.forecasters.flagship.parts.features import usable_groups
from glycast.forecasters.flagship.parts.mixture import Mixture
from glycast.forecasters.flagship.pretrained import Pretrained, why_not_served
from glycast.forecasters.window import thinned
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Slots, Timeline

Part = Literal[
    "context", "sensor", "clock", "habits", "doses", "basal", "activity",
    "embedding", "trees", "pretrained", "correction", "calibration",
]  # fmt: skip

_SIGNALS = ("bolus", "carbs", "basal", "activity")


class Glycast(Flagship):
    """Fits networks and boosted trees to the cohort, and then adapts to each person online."""

    kind = "glycast"
    heavy_imports = ("torch", "xgboost")

    # It keeps learning as readings arrive, so `dynamic` would add nothing.
    protocol: Literal["personal", "pooled", "leave_one_out", "adapted"] = "pooled"
    members: Count = 4
    max_steps: Count = 3500
    max_rows: Count = 700_000
    without: tuple[Part, ...] = ()

    _ensemble: Any = None
    _pretrained_state: str | None = None  # names the shipped weights, if it is blended with them

    def fit(self, training: Sequence[Examples]) -> None:
        used = (name for name in _SIGNALS if name in self._inputs and name not in self.without)
        self._inputs = ("glucose", *used)
        if sum(len(examples.origins) for examples in training) > self.max_rows:
            self.note_budget(f"max_rows is {self.max_rows}")
            training = thinned(training, self.max_rows)
        # It learns an hour ahead at least, since later steps show what drives glucose.
        steps = max(self.horizon, 60 // self.interval)
        self._ensemble = Ensemble.train(
            [Examples(self._chosen(each.timeline), each.origins, steps) for each in training],
            [group for group in usable_groups(self._inputs) if group not in self.without],
            members=self.members,
            max_steps=self.max_steps,
            without=self.without,
            seed=self.seed,
        )
        if "pretrained" not in self.without:
            self._take_shipped_weights()
        if self.protocol == "leave_one_out" and "correction" not in self.without:
            self.note("it still corrects itself from the held-out person's own past readings")
        if self._ensemble.curves[0][-1]["step"] == self.max_steps:
            self.note_budget(f"max_steps is {self.max_steps}")

    def distributions(self, timeline: Timeline, origins: Slots) -> Iterator[Mixture]:
        timeline = self._chosen(timeline)
        pieces = self._ensemble.distributions(timeline, origins, self.horizon, self.without)
        fitted = (mixture for _, mixture in pieces)
        if self._pretrained_state is None:
            yield from fitted
            return
        shipped = self._pretrained().restored(self._pretrained_state.encode())
        yield from map(
            Mixture.blend, zip(fitted, shipped.distributions(timeline, origins), strict=True)
        )
        for note, kind in shipped.note_kinds.items():
            self.note(note, kind)

    def adapted(self, own: Examples) -> Self:
        """Return the model unchanged, since `predict` already adapts to the person's past."""
        return self

    def tables(self) -> dict[str, Rows]:
        curves = enumerate(self._ensemble.curves, 1)
        return {"curves": [{"part": f"member {n}"} | row for n, curve in curves for row in curve]}

    def dump(self) -> bytes:
        about = {"inputs": self._inputs, "notes": self._notes, "note_kinds": self._note_kinds}
        return self._ensemble.to_bytes(about | {"pretrained": self._pretrained_state})

    def restored(self, state: bytes) -> Self:
        ensemble, about = Ensemble.from_bytes(state)
        return self._with_state(
            {
                "_ensemble": ensemble,
                "_inputs": tuple(about["inputs"]),
                "_notes": about["notes"],
                "_note_kinds": about.get("note_kinds", {}),
                "_pretrained_state": about.get("pretrained"),
            }
        )

    def _take_shipped_weights(self) -> None:
        """Choose the shipped weights to blend with, or note why they cannot be used."""
        if reason := why_not_served(self.interval, self.horizon):
            self.note(f"runs without `pretrained`, as {reason}")
            return
        self._pretrained_state = self._pretrained().dump().decode()
        if still_read := [part for part in ("sensor", "clock", "habits") if part in self.without]:
            self.note(
                f"its blend with `pretrained` still reads {', '.join(still_read)}: for an "
                "ablation, add `pretrained` to `without`"
            )

    def _pretrained(self) -> Pretrained:
        """Return the `pretrained` model that this one is blended with, with matching settings."""
        return Pretrained(
            horizon=self.horizon,
            interval=self.interval,
            weights=self.weights,
            inputs=("glucose",) if "doses" in self.without else self._inputs,
            without=tuple(part for part in get_args(OnlinePart) if part in self.without),
        )
