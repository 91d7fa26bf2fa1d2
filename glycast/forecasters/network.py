"""`Network`: the base class that makes a model of any PyTorch module."""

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

# Fine-tuning starts at this share of `learning_rate`, so as to keep what was already learnt.
_TUNING_RATE_SHARE = 0.2


class Trainable(Scaled):
    """The settings of the training loop, which networks and stacks share. See `Network`."""

    heavy_imports = ("glycast.forecasters.neural.modules.training",)

    epochs: Count = 100
    max_steps: Count | None = 2000
    max_rows: Count | None = 100_000
    validation_rows: Count = 1000
    batch_size: Count = 32
    learning_rate: PositiveFloat = 0.01
    decay: float = Field(default=0.05, gt=0, le=1)
    patience: Count | None = 5
    keep: Literal["best", "last"] = "best"
    gradient_limit: PositiveFloat | None = 1.0
    precision: Literal["float32", "bfloat16"] = "float32"


class Network(Trainable):
    """The base class for a PyTorch module. A subclass implements `build`.

    This class scales the data, trains the module with Adam, and stops early when the validation
    loss stops falling. It has the settings of `Forecaster` and `WindowModel`, and those below.

    Parameters
    ----------
    loss : {"mse", "mae"}, default "mse"
        The loss on the scaled targets. Steps without a reading are left out of it.
    epochs : int, default 100
        The most passes over the training rows.
    max_steps : int or None, default 2000
        The budget of gradient steps. None lifts it.
    max_rows : int or None, default 100000
        The budget of training rows. None lifts it.
    validation_rows : int, default 1000
        The most held-out rows on which the validation loss is measured.
    batch_size : int, default 32
        The rows in each gradient step.
    learning_rate : float, default 0.01
        The learning rate of the first gradient step. It then falls exponentially.
    decay : float, default 0.05
        The learning rate of the last gradient step, as a share of `learning_rate`.
    patience : int or None, default 5
        Stop after this many checks of the validation loss in a row without a new best. A check
        comes at least once in each epoch. None never stops early.
    keep : {"best", "last"}, default "best"
        Which weights to keep: those with the lowest validation loss, or the last. "last" holds no
        rows out, and never stops early.
    gradient_limit : float or None, default 1.0
        The norm to which gradients are clipped. None does not clip them.
    precision : {"float32", "bfloat16"}, default "float32"
        The precision of training. Forecasts always use float32.
    scaling : {"change", "maximum", "centred", "none"}, default "change"
        How inputs and targets are scaled. "change" measures glucose from the last reading, and
        standardises it. "maximum" divides each signal by its maximum. "centred" turns glucose g
        into (g - 150) / 150. "none" keeps mg/dL and the other signals' own units.
    last_step_only : bool, default False
        Whether to learn only the last step. Earlier steps then lie on a straight line to it.

    Raises
    ------
    pydantic.ValidationError
        If a setting is unknown or has a wrong value.

    Examples
    --------
    >>> import numpy as np
    >>> from glycast.base import Examples, Network, Timeline
    >>> class Linear(Network):
    ...     kind = "linear"
    ...
    ...     def build(self, channels):
    ...         from torch import nn
    ...
    ...         return nn.Sequential(nn.Flatten(), nn.Linear(self.window * channels, self.horizon))

    Pass `Linear()` to `glycast.api.compare` to score it. Or try it on made-up readings:

    >>> time = np.datetime64("2024-03-01T00:00:00") + np.arange(600) * np.timedelta64(5, "m")
    >>> glucose = 130 + 70 * np.sin(np.arange(600) / 10)
    >>> timeline = Timeline("p1", 5, time, time, glucose, signals={}, test_start=480)
    >>> examples = Examples.of(timeline.cut(0, 480), horizon=2)
    >>> model = Linear(horizon=2, max_steps=100).fitted([examples])
    >>> forecast = model.predict(timeline, np.array([500]))
    >>> np.allclose(forecast.point, glucose[501:503], atol=5)
    True
    """

    loss: Literal["mse", "mae"] = "mse"

    def build(self, channels: int) -> "nn.Module":
        """Return an untrained module. PyTorch is already seeded.

        To forecast, the module is built again and given the `state_dict` that training produced.

        Parameters
        ----------
        channels : int
            The number of input channels. Glucose, if it is an input, is channel 0.

        Returns
        -------
        torch.nn.Module
            It must map a float32 tensor of (rows, window, channels), oldest slot first, to (rows,
            horizon). Both are scaled as `scaling` says: by default, an output is the change from
            the last reading, divided by its standard deviation. "maximum" appends a sigmoid.

        Raises
        ------
        NotImplementedError
            Unless a subclass implements this method.

        Examples
        --------
        >>> import torch
        >>> model.build(channels=1)(torch.zeros(8, model.window, 1)).shape
        torch.Size([8, 2])
        """
        raise NotImplementedError

    def learn(self, training: Sequence[Examples], start: State | None = None) -> State:
        """Train the module.

        Parameters
        ----------
        training : sequence of Examples
            One for each person to learn from.
        start : dict, optional
            An earlier result of `learn`. Training then goes on from its weights, with its scaling
            and a fifth of the learning rate.

        Returns
        -------
        dict
            The `scaler`, the `weights` as arrays, and the `curve` of the losses.

        Raises
        ------
        GlycastError
            If training diverges.

        Examples
        --------
        >>> list(model.learn([examples]))
        ['scaler', 'weights', 'curve']
        """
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
        """Fine-tune every weight of this model, which was fitted on other people, on one person.

        Parameters
        ----------
        own : Examples
            The person's own training data.

        Returns
        -------
        Network
            The fine-tuned copy.

        Raises
        ------
        GlycastError
            If training diverges.

        Examples
        --------
        >>> model.adapted(examples).predict(timeline, np.array([500])).point.shape
        (1, 2)
        """
        tuned = self.restored(self.dump())
        tuned._fits = [(1.0, tuned.learn([own], start=self._fits[0][1]))]
        return tuned

    def tables(self) -> dict[str, Rows]:
        """Return the learning curve, which is saved as `models/<model>/curves.csv`.

        Returns
        -------
        dict of list of dict
            Under "curves", a row for each check during training. The losses are on scaled targets.

        Examples
        --------
        >>> list(model.tables()["curves"][0])
        ['step', 'train_loss', 'validation_loss', 'learning_rate']
        """
        return {"curves": self._fits[0][1]["curve"]}
