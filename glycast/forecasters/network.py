"""Any torch module as a forecaster."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, PositiveFloat

from glycast.forecasters.base import Rows
from glycast.forecasters.scaling import Scaler, ScalingName
from glycast.forecasters.window import State, WindowModel
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats

if TYPE_CHECKING:
    from torch import nn

_TUNING_RATE_SHARE = 0.2


class Trainable(WindowModel):
    """The settings of the training loop."""

    scaling: ScalingName = "change"
    epochs: Count = 100
    max_steps: Count | None = 2000
    max_rows: Count | None = 100_000
    validation_rows: Count = 1000
    batch_size: Count = 32
    learning_rate: PositiveFloat = 0.01
    decay: float = Field(default=0.05, gt=0, le=1)  # the last step's share of `learning_rate`
    patience: Count = 5


class Network(Trainable):
    """A subclass gives `build`."""

    loss: Literal["mse", "mae"] = "mse"

    def build(self, channels: int) -> "nn.Module":
        """An untrained module from (rows, window, channels) to (rows, horizon)."""
        raise NotImplementedError

    def learn(self, training: Sequence[Examples], start: State | None = None) -> State:
        """Train from scratch, or go on from `start` with its scaling and a lower rate."""
        from glycast.forecasters.neural.modules.training import Schedule, assemble, seeded, train

        earlier, later = self.split(training)
        rows, validation = self.sample(earlier), self.spread(later, self.validation_rows)
        if start:
            scaler, rate = Scaler(**start["scaler"]), self.learning_rate * _TUNING_RATE_SHARE
        else:
            scaler, rate = Scaler.fitted(self.scaling, rows, self.sees_glucose), self.learning_rate
        wanted = self.epochs * math.ceil(len(rows.last) / self.batch_size)
        steps = min(wanted, self.max_steps or wanted)
        schedule = Schedule(
            steps, self.batch_size, rate, rate * self.decay, self.patience, self.loss
        )
        with seeded(self.seed):
            body = self.build(rows.windows.shape[2])
            trained = train(
                assemble(body, self.scaling == "maximum", start["weights"] if start else None),
                (scaler.inputs(rows.windows), scaler.targets(rows)),
                (scaler.inputs(validation.windows), scaler.targets(validation)),
                schedule,
            )
        if steps < wanted and not trained.stopped_early:
            self.note(f"budget reached: max_steps is {self.max_steps}")
        return {"scaler": vars(scaler), "weights": trained.weights, "curve": trained.curve}

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        from glycast.forecasters.neural.modules.training import assemble, run, seeded

        scaler = Scaler(**state["scaler"])
        with seeded(self.seed):
            body = self.build(windows.shape[2])
            network = assemble(body, self.scaling == "maximum", state["weights"])
            return scaler.glucose(run(network, scaler.inputs(windows)), last)

    def adapted(self, own: Examples) -> Self:
        """Fine-tune every weight on the person."""
        tuned = self.restored(self.dump())
        tuned._fits = [(1.0, tuned.learn([own], start=self._fits[0][1]))]
        return tuned

    def tables(self) -> dict[str, Rows]:
        return {"curves": self._fits[0][1]["curve"]}
