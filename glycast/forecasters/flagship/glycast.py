"""Our own model: learns from the cohort, adapts to the person, and says how sure it is."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from glycast.forecasters.base import Rows
from glycast.forecasters.flagship.base import Flagship
from glycast.forecasters.flagship.parts.ensemble import Ensemble
from glycast.forecasters.flagship.parts.features import usable_groups
from glycast.forecasters.window import thinned
from glycast.forecasts import Forecast
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Slots, Timeline

Part = Literal[
    "context", "sensor", "clock", "habits", "doses", "basal", "activity",
    "embedding", "trees", "correction", "calibration",
]  # fmt: skip

_SIGNALS = ("bolus", "carbs", "basal", "activity")


class Glycast(Flagship):
    """Mixture networks and boosted trees, corrected by the person's own recent errors."""

    kind = "glycast"
    heavy_imports = ("torch", "xgboost")

    # It keeps learning as readings arrive, so `dynamic` would add nothing.
    protocol: Literal["personal", "pooled", "leave_one_out", "adapted"] = "pooled"
    members: Count = 4
    max_steps: Count = 3500
    max_rows: Count = 700_000
    without: tuple[Part, ...] = ()

    _ensemble: Any = None

    def fit(self, training: Sequence[Examples]) -> None:
        used = (name for name in _SIGNALS if name in self._inputs and name not in self.without)
        self._inputs = ("glucose", *used)
        if sum(len(examples.origins) for examples in training) > self.max_rows:
            self.note_budget(f"max_rows is {self.max_rows}")
            training = thinned(training, self.max_rows)
        # Steps beyond a short horizon still teach it what drives glucose.
        steps = max(self.horizon, 60 // self.interval)
        self._ensemble = Ensemble.train(
            [Examples(self._chosen(each.timeline), each.origins, steps) for each in training],
            [group for group in usable_groups(self._inputs) if group not in self.without],
            members=self.members,
            max_steps=self.max_steps,
            without=self.without,
            seed=self.seed,
        )
        if self.protocol == "leave_one_out" and "correction" not in self.without:
            self.note("it still corrects itself from the held-out person's own past readings")
        if self._ensemble.curves[0][-1]["step"] == self.max_steps:
            self.note_budget(f"max_steps is {self.max_steps}")

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        timeline = self._chosen(timeline)
        mixture = self._ensemble.distribution(timeline, origins, self.horizon, self.without)
        return self._forecast(mixture)

    def adapted(self, own: Examples) -> Self:
        """`predict` already tunes itself on the person's past."""
        return self

    def tables(self) -> dict[str, Rows]:
        curves = enumerate(self._ensemble.curves, 1)
        return {"curves": [{"part": f"member {n}"} | row for n, curve in curves for row in curve]}

    def dump(self) -> bytes:
        about = {"inputs": self._inputs, "notes": self._notes, "note_kinds": self._note_kinds}
        return self._ensemble.to_bytes(about)

    def restored(self, state: bytes) -> Self:
        ensemble, about = Ensemble.from_bytes(state)
        return self._with_state(
            {
                "_ensemble": ensemble,
                "_inputs": tuple(about["inputs"]),
                "_notes": about["notes"],
                "_note_kinds": about.get("note_kinds", {}),
            }
        )
