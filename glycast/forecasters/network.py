"""Any torch module as a forecaster."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, PositiveFloat

from glycast.forecasters.base import Rows
from glycast.forecasters.scaling import Scaled, Scaler
from glycast.forecasters.window import State
from glycast.settings import Count
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats

if TYPE_CHECKING:
    from torch import nn

_TUNING_RATE_SHARE = 0.2


class Trainable(Scaled):
    """The settings of the training loop."""

    heavy_imports = ("glycast.forecasters.neural.modules.training",)

    epochs: Count = 100
    max_steps: Count | None = 2000
    max_rows: Count | None = 100_000
    validation_rows: Count = 1000
    batch_size: Count = 32
    learning_rate: PositiveFloat = 0.01
    decay: float = Field(default=0.05, gt=0, le=1)  # the last step's share of `learning_rate`
    patience: Count | None = 5  # None never stops early
    keep: Literal["best", "last"] = "best"  # the last weights need no validation rows
    gradient_limit: PositiveFloat | None = 1.0
    precision: Literal["float32", "bfloat16"] = "float32"  # of training; forecasts use float32


class Network(Trainable):
    """A subclass gives `build`."""

    loss: Literal["mse", "mae"] = "mse"

    def build(self, channels: int) -> "nn.Module":
        """Return an untrained module for `channels` input channels. Torch is already seeded.

        It maps a float32 tensor of (rows, window, channels), oldest first and with glucose in
        channel 0, to (rows, horizon). Both are scaled as `scaling` says: by default an output is
        the change from the last reading over its standard deviation. Under `scaling: maximum` a
        sigmoid is added. The module is built anew to forecast, and given its `state_dict`.
        """
        raise NotImplementedError

    def learn(self, training: Sequence[Examples], start: State | None = None) -> State:
        """Train from scratch, or go on from `start` with its scaling and a lower rate."""
        from glycast.forecasters.neural.modules import training as loop

        bfloat16 = self.precision == "bfloat16" and loop.has_bfloat16()
        if self.precision == "bfloat16" and not bfloat16:
            self.note("trained in float32: this processor has no bfloat16")
        held_out = None
        if self.keep == "best":
            training, later = self.split(training)
            held_out = self.spread(later, self.validation_rows)
        rows = self.sample(training)
        if start:
            scaler, rate = Scaler(**start["scaler"]), self.learning_rate * _TUNING_RATE_SHARE
        else:
            scaler, rate = Scaler.fitted(self.scaling, rows, self.sees_glucose), self.learning_rate
        wanted = self.epochs * math.ceil(len(rows.last) / self.batch_size)
        steps = min(wanted, self.max_steps or wanted)
        schedule = loop.Schedule(
            steps=steps,
            batch_size=self.batch_size,
            first_rate=rate,
            last_rate=rate * self.decay,
            patience=self.patience,
            loss=self.loss,
            gradient_limit=self.gradient_limit,
            bfloat16=bfloat16,
        )
        with loop.seeded(self.seed):
            body = self.build(rows.windows.shape[2])
            trained = loop.train(
                loop.assemble(body, self.scaling == "maximum", start["weights"] if start else None),
                (scaler.inputs(rows.windows), scaler.targets(rows)),
                (scaler.inputs(held_out.windows), scaler.targets(held_out)) if held_out else None,
                schedule,
            )
        if trained.stopped_early:
            note = f"stopped before its {self.epochs} epochs: patience is {self.patience}"
            self.note(note, "early_stop")
        elif steps < wanted:
            self.note_budget(f"max_steps is {self.max_steps}")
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
