"""The contract between the pipeline and a model."""

import pickle
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from glycast.cards import NoteKind
from glycast.errors import GlycastError
from glycast.forecasts import Forecast
from glycast.settings import Count, Groups, Impute, Limits, ProtocolName, hint
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.windows import INPUTS, has_input, windows
from glycast.workers.sending import pickled

Rows = list[dict[str, Any]]

_SEEDS = "how many seeds sit the exam, counting up from `seed`"


class Forecaster(BaseModel):
    """Turns a past into a forecast.

    Fields are settings: they come from the model's entry in `params.yaml`, else from the top-level
    key of the same name. What `fit` learns goes into private attributes, as arrays or library
    objects. A subclass imports its library inside its methods, so that listing models stays fast.
    """

    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    kind: ClassVar[str]  # its name in `params.yaml`; setting it registers the class
    learns: ClassVar[bool] = True  # False if the forecast does not depend on `fit`
    quick: ClassVar[bool] = False  # True if a person takes less time than starting a worker
    online: ClassVar[bool] = False  # True if it goes on learning from the readings that it is given
    classifier: ClassVar[bool] = False  # True if it answers with labels
    ships_weights: ClassVar[bool] = False  # True if all that it knows comes with the package
    # The sensor intervals that one fit serves, in minutes. Empty: only the one it was fitted at.
    served_intervals: ClassVar[tuple[int, ...]] = ()
    # Modules that its methods import. They are loaded once, before the work is shared out.
    heavy_imports: ClassVar[tuple[str, ...]] = ()

    horizon: Count = 6
    interval: Count = 5
    seed: int = 0
    seeds: Count = Field(default=1, description=_SEEDS)
    window: Count = 12
    inputs: tuple[str, ...] | Literal["all"] = ("glucose",)
    impute: Impute = "carry_forward"
    protocol: ProtocolName = "personal"
    groups: Groups | None = None
    buffer: Count = 400
    refit_every: Count = 1
    pool_readings: Count = 2_000_000

    _inputs: tuple[str, ...] = ("glucose",)
    _notes: list[str] = []
    _note_kinds: dict[str, NoteKind] = {}

    @field_validator("inputs", mode="before")
    @classmethod
    def _known_inputs(cls, inputs: Any) -> Any:
        if inputs == "all":
            return inputs
        if not isinstance(inputs, list | tuple) or not inputs:
            raise ValueError("must be `all` or a list of signals")
        for name in inputs:
            if name not in INPUTS:
                raise ValueError(f"unknown input {name!r}{hint(str(name), INPUTS)}")
        return inputs

    def check(self) -> None:
        """Raise `GlycastError` if it cannot sit an exam with these settings."""

    def fit(self, training: Sequence[Examples]) -> None:
        """Learn from one or more people, and keep what was learnt in private attributes.

        Each `Examples` has a `timeline` that ends before the test period, `origins` as slots of
        it, and (origins, horizon) `targets` in mg/dL that are NaN where nothing was measured.
        """

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        """Forecast (origins, horizon) values in mg/dL, each from no slot after its origin.

        `timeline` is the person's whole record. `origins` are rising slots; some lie in gaps.
        """
        raise NotImplementedError

    def fitted(self, training: Sequence[Examples]) -> Self:
        """A copy with these settings, fitted from scratch on the inputs that the data has."""
        model = type(self)(**dict(self))
        model._choose_inputs([examples.timeline for examples in training])
        model.fit(training)
        return model

    def adapted(self, own: Examples) -> Self:
        """A copy of this model, fitted on other people, tuned on one person."""
        if self.learns:
            raise GlycastError(f"kind {self.kind} does not support `protocol: adapted`")
        return self

    def predict_refitting(self, timeline: Timeline, origins: Slots) -> Forecast:
        """Forecast under the `dynamic` protocol. A faster override must give the same answer."""
        model, parts = self, []
        for start in range(0, len(origins), self.refit_every):
            block = origins[start : start + self.refit_every]
            recent = self.buffer_at(timeline, int(block[0]))
            if len(recent.origins):
                model = self.fitted([recent])
            parts.append(model.predict(timeline, block))
        return Forecast.join(parts)

    def buffer_at(self, timeline: Timeline, origin: int) -> Examples:
        """The examples whose origins and targets are among the last `buffer` readings."""
        past = timeline.cut(0, origin + 1)
        readings = np.flatnonzero(past.measured)[-self.buffer :]
        answered = ~np.isnan(past.targets(readings, self.horizon)).all(axis=1)
        return Examples(past, readings[answered], self.horizon)

    def windows(self, timeline: Timeline, origins: Slots) -> Floats:
        """This model's inputs as (origins, window, channels), with glucose first if it is one."""
        return windows(timeline, origins, self.window, self._inputs, self.impute)

    def note(self, message: str, kind: NoteKind = "remark") -> None:
        """Tell the user something about this fit. A plain remark changes nothing in a ranking."""
        if message not in self._notes:
            self._notes.append(message)
        self._note_kinds[message] = kind

    def note_budget(self, limit: str) -> None:
        """Say that a limit, such as "max_rows is 1000", cut this fit short. Rankings show it."""
        self.note(f"budget reached: {limit}", "budget")

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    @property
    def note_kinds(self) -> dict[str, NoteKind]:
        """Each note, with its kind."""
        return {note: self._note_kinds.get(note, "remark") for note in self._notes}

    @property
    def kind_name(self) -> str:
        """Its `kind`, or the name of its class if it has none."""
        return getattr(self, "kind", type(self).__name__)

    @property
    def chance_limits(self) -> Limits:
        """The limits behind its `p_low` and `p_high`: its field `limits`, or 70 and 180 mg/dL."""
        limits = dict(self).get("limits")
        return limits if isinstance(limits, Limits) else Limits()

    @property
    def all_seeds(self) -> list[int]:
        """The seeds that sit the exam. A subclass's own field `seeds` means something else."""
        is_ours = type(self).model_fields["seeds"].description == _SEEDS
        return [self.seed + count for count in range(self.seeds if is_ours else 1)]

    @property
    def refits(self) -> bool:
        return self.protocol == "dynamic" and self.learns

    @property
    def built_in(self) -> bool:
        """Whether all its code is glycast's, which the tests audit. Training audits any other."""
        return type(self).__module__.startswith("glycast.")

    @property
    def used_inputs(self) -> tuple[str, ...]:
        """Those of `inputs` that this fit depends on."""
        return self._inputs

    def tables(self) -> dict[str, Rows]:
        """Diagnostics by name, saved as `models/<model>/<name>.csv`."""
        return {}

    def dump(self) -> bytes:
        """What `fit` learnt."""
        return pickled(self.__pydantic_private__)

    def restored(self, state: bytes) -> Self:
        """A copy with these settings and the state that `dump` gave."""
        return self._with_state(pickle.loads(state))

    def _with_state(self, attributes: dict[str, Any]) -> Self:
        model = type(self)(**dict(self))
        for name, value in attributes.items():
            setattr(model, name, value)
        return model

    def _choose_inputs(self, timelines: Sequence[Timeline]) -> None:
        if self.inputs == "all":
            present = {name for timeline in timelines for name in timeline.signals}
            self._inputs = ("glucose", *sorted(present))
            return
        wanted = sorted(dict.fromkeys(self.inputs), key=lambda name: name != "glucose")
        self._inputs = tuple(n for n in wanted if any(has_input(t, n) for t in timelines))
        lacking = ", ".join(name for name in wanted if name not in self._inputs)
        if not self._inputs:
            raise GlycastError(f"the training data has no {lacking}")
        if lacking:
            self.note(f"runs without {lacking}, which the training data lacks")
