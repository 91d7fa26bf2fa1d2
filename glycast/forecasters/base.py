"""`Forecaster`: the base class of every model, and all that the pipeline asks of one."""

import pickle
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from glycast.cards import NoteKind
from glycast.errors import GlycastError
from glycast.forecasts import Forecast
from glycast.hints import hint
from glycast.settings import Count, Groups, Impute, Limits, ProtocolName
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.windows import INPUTS, has_input, windows
from glycast.workers.sending import pickled

Rows = list[dict[str, Any]]

# `all_seeds` tells our field `seeds` by this description from a custom model's field of that name.
_SEEDS = "how many seeds sit the exam, counting up from `seed`"


class Forecaster(BaseModel):
    """The base class of every model. A subclass implements `fit` and `predict`.

    A model is a pydantic class, and its fields are its settings. In a project, each takes its value
    from the model's entry in `params.yaml`, or else from the top-level key of the same name.

    Keep what `fit` learns in private attributes, as arrays or library objects, so that a saved
    model opens in later releases. Import a slow library inside the methods that use it.

    Parameters
    ----------
    horizon : int, default 6
        The number of steps to forecast. The exam sets it.
    interval : int, default 5
        The minutes per step. The exam sets it.
    seed : int, default 0
        The seed for all of the model's random choices.
    seeds : int, default 1
        How many times the model is fitted and scored, with seeds that count up from `seed`.
    window : int, default 12
        The slots of history that `windows` gives, up to and including the origin.
    inputs : tuple of str, or "all", default ("glucose",)
        The signals that `windows` gives, such as "bolus", "carbs_on_board" or "time_of_day".
        "all" is glucose and every recorded signal.
    impute : str, default "carry_forward"
        How `windows` fills gaps in glucose. The others are "growing_mean", "extrapolate",
        "previous_day", "linear", "pchip" and "spline". No method looks past the origin.
    protocol : {"personal", "pooled", "leave_one_out", "adapted", "dynamic"}, default "personal"
        Whose data the model learns from: this person's, everyone's, other people's, other people's
        and then this person's, or this person's latest readings as they arrive.
    groups : int or str, optional
        For "leave_one_out" and "adapted": the number of groups that are held out in turn, or an
        attribute such as "cohort". By default, people are held out one at a time.
    buffer : int, default 400
        For "dynamic": the number of recent readings that each refit learns from.
    refit_every : int, default 1
        For "dynamic": the number of origins from one refit to the next.
    pool_readings : int, default 2000000
        The most training readings in a fit on several people. Whole people are drawn up to it.

    Attributes
    ----------
    kind : str
        The name that an entry in `params.yaml` selects the class by. Set it to register the class.
    learns : bool
        Set it to False if the forecasts do not depend on `fit`.
    quick : bool
        Set it to True if one person takes less time than starting a worker process.
    online : bool
        Set it to True if `predict` keeps learning from the readings up to each origin.
    classifier : bool
        Set it to True if `predict` returns labels in place of glucose values.
    ships_weights : bool
        True for a model that comes already trained, and learns nothing from a project's data.
    served_intervals : tuple of int
        The intervals, in minutes, that one fit can forecast at. If empty, only that of the fit.
    heavy_imports : tuple of str
        Slow modules that the methods import. They are loaded once, before the workers start.

    Raises
    ------
    pydantic.ValidationError
        If a setting is unknown or has a wrong value.

    Examples
    --------
    This model adds the mean change in the training data to the last reading:

    >>> import numpy as np
    >>> from glycast.base import Examples, Forecast, Forecaster, Timeline
    >>> class Drift(Forecaster):
    ...     kind = "drift"
    ...     _change: np.ndarray  # for each step, in mg/dL
    ...
    ...     def fit(self, training):
    ...         changes = [e.targets - e.timeline.glucose[e.origins, None] for e in training]
    ...         self._change = np.nanmean(np.vstack(changes), axis=0)
    ...
    ...     def predict(self, timeline, origins):
    ...         last = self.windows(timeline, origins)[:, -1, 0]
    ...         return Forecast(last[:, None] + self._change)

    Pass `Drift()` to `glycast.api.compare` to score it. Or try it on made-up readings:

    >>> time = np.datetime64("2024-03-01T00:00:00") + np.arange(100) * np.timedelta64(5, "m")
    >>> glucose = 100.0 + np.arange(100)  # rises by 1 mg/dL in each slot
    >>> timeline = Timeline("p1", 5, time, time, glucose, signals={}, test_start=80)
    >>> examples = Examples.of(timeline.cut(0, 80), horizon=2)
    >>> model = Drift(horizon=2, window=3).fitted([examples])
    >>> model.predict(timeline, np.array([90])).point.tolist()
    [[191.0, 192.0]]
    """

    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    kind: ClassVar[str]
    learns: ClassVar[bool] = True
    quick: ClassVar[bool] = False
    online: ClassVar[bool] = False
    classifier: ClassVar[bool] = False
    ships_weights: ClassVar[bool] = False
    served_intervals: ClassVar[tuple[int, ...]] = ()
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
        """Check that the settings suit each other. Override this to refuse those that do not.

        The pipeline calls it before any training. By default it accepts everything.

        Raises
        ------
        GlycastError
            If the model cannot run with these settings. The message should say what to change.

        Examples
        --------
        >>> from glycast.api import GlycastError
        >>> class Short(Drift):
        ...     def check(self):
        ...         if self.horizon * self.interval > 60:
        ...             raise GlycastError("it forecasts at most 60 minutes ahead")
        >>> Short(horizon=24).check()
        Traceback (most recent call last):
        glycast.errors.GlycastError: it forecasts at most 60 minutes ahead
        """

    def fit(self, training: Sequence[Examples]) -> None:
        """Learn from one or more people, and keep what was learnt in private attributes.

        Implement this method, but call `fitted`, which first chooses the inputs.

        Parameters
        ----------
        training : sequence of Examples
            One for each person. Its `timeline` ends before the test period, its `origins` are slots
            of that timeline, and its `targets` are (origins, horizon) in mg/dL, with NaN in gaps.

        Examples
        --------
        >>> drift = Drift(horizon=2)
        >>> drift.fit([examples])
        >>> drift._change.tolist()
        [1.0, 2.0]
        """

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        """Forecast every step from each origin, using no slot after that origin.

        Parameters
        ----------
        timeline : Timeline
            The person's whole record. It includes the future of each origin, which must not affect
            that origin's forecast. `windows` never reads it, and training audits your model for it.
        origins : numpy.ndarray of int
            The slots to forecast from, in rising order. Some may have no reading.

        Returns
        -------
        Forecast
            Its `point` has the shape (origins, horizon), and is in mg/dL.

        Raises
        ------
        NotImplementedError
            Unless a subclass implements this method.

        Examples
        --------
        >>> model.predict(timeline, np.array([90, 95])).point.tolist()
        [[191.0, 192.0], [196.0, 197.0]]
        """
        raise NotImplementedError

    def fitted(self, training: Sequence[Examples]) -> Self:
        """Fit a new model with these settings. This one is left as it is.

        An input that nobody in the training data has is left out, with a note.

        Parameters
        ----------
        training : sequence of Examples
            One for each person to learn from.

        Returns
        -------
        Forecaster
            The fitted model, of the same class.

        Raises
        ------
        GlycastError
            If the training data has none of the model's inputs.

        Examples
        --------
        >>> Drift(horizon=2, inputs=["glucose", "carbs"]).fitted([examples]).notes
        ['runs without carbs, which the training data lacks']
        """
        model = type(self)(**dict(self))
        model._choose_inputs([examples.timeline for examples in training])
        model.fit(training)
        return model

    def adapted(self, own: Examples) -> Self:
        """Tune a model that was fitted on other people to one person.

        Override this to support `protocol: adapted`. It must leave this model as it is.

        Parameters
        ----------
        own : Examples
            The person's own training data.

        Returns
        -------
        Forecaster
            The tuned copy. A model that learns nothing returns itself.

        Raises
        ------
        GlycastError
            If the model learns, and does not override this method.

        Examples
        --------
        >>> model.adapted(examples)
        Traceback (most recent call last):
        glycast.errors.GlycastError: kind drift does not support `protocol: adapted`
        """
        if self.learns:
            raise GlycastError(f"kind {self.kind} does not support `protocol: adapted`")
        return self

    def predict_refitting(self, timeline: Timeline, origins: Slots) -> Forecast:
        """Forecast under `protocol: dynamic`, with a new fit at every `refit_every`-th origin.

        Each fit learns from `buffer_at` that origin. An override may be faster, but must give the
        same forecasts.

        Parameters
        ----------
        timeline : Timeline
            The person's whole record.
        origins : numpy.ndarray of int
            The slots to forecast from, in rising order.

        Returns
        -------
        Forecast
            As from `predict`.

        Examples
        --------
        >>> model.predict_refitting(timeline, np.array([90])).point.tolist()
        [[191.0, 192.0]]
        """
        model, parts = self, []
        for start in range(0, len(origins), self.refit_every):
            block = origins[start : start + self.refit_every]
            recent = self.buffer_at(timeline, int(block[0]))
            if len(recent.origins):
                model = self.fitted([recent])
            parts.append(model.predict(timeline, block))
        return Forecast.join(parts)

    def buffer_at(self, timeline: Timeline, origin: int) -> Examples:
        """Return the examples that a refit at one origin may learn from.

        Parameters
        ----------
        timeline : Timeline
            The person's whole record.
        origin : int
            The slot at which the model is fitted again.

        Returns
        -------
        Examples
            Those whose origins and targets are among the last `buffer` readings up to `origin`.

        Examples
        --------
        >>> Drift(horizon=2, buffer=4).buffer_at(timeline, 90).origins.tolist()
        [87, 88, 89]
        """
        past = timeline.cut(0, origin + 1)
        readings = np.flatnonzero(past.measured)[-self.buffer :]
        answered = ~np.isnan(past.targets(readings, self.horizon)).all(axis=1)
        return Examples(past, readings[answered], self.horizon)

    def windows(self, timeline: Timeline, origins: Slots) -> Floats:
        """Return the last `window` slots of the model's inputs at each origin, with gaps filled.

        Parameters
        ----------
        timeline : Timeline
            The person's record.
        origins : numpy.ndarray of int
            The slots at which the windows end.

        Returns
        -------
        numpy.ndarray of shape (origins, window, channels)
            The oldest slot comes first, and no value is NaN. The channels are `used_inputs` in
            their own units (mg/dL for glucose), and "time_of_day" takes two: a sine and a cosine.

        Examples
        --------
        >>> model.windows(timeline, np.array([90])).tolist()
        [[[188.0], [189.0], [190.0]]]
        """
        return windows(timeline, origins, self.window, self._inputs, self.impute)

    def note(self, message: str, kind: NoteKind = "remark") -> None:
        """Tell the user something about this fit, in the report and in `metrics/notes.csv`.

        Parameters
        ----------
        message : str
            The note. It may go into git, so keep readings and names out of it.
        kind : str, default "remark"
            What the note means for a ranking. A "remark" changes nothing there.
            `glycast.cards.NoteKind` lists the others.

        Examples
        --------
        >>> drift = Drift()
        >>> drift.note("did not converge")
        >>> drift.notes
        ['did not converge']
        """
        if message not in self._notes:
            self._notes.append(message)
        self._note_kinds[message] = kind

    def note_budget(self, limit: str) -> None:
        """Say that a limit on work cut this fit short. Rankings then show the budget as reached.

        Parameters
        ----------
        limit : str
            The limit and its value.

        Examples
        --------
        >>> drift = Drift()
        >>> drift.note_budget("max_rows is 1000")
        >>> drift.notes
        ['budget reached: max_rows is 1000']
        """
        self.note(f"budget reached: {limit}", "budget")

    @property
    def notes(self) -> list[str]:
        """The messages that were given to `note`, in order and without repeats.

        Examples
        --------
        >>> model.notes
        []
        """
        return list(self._notes)

    @property
    def note_kinds(self) -> dict[str, NoteKind]:
        """The kind of each note, by its message.

        Examples
        --------
        >>> drift = Drift()
        >>> drift.note("did not converge")
        >>> drift.note_kinds
        {'did not converge': 'remark'}
        """
        return {note: self._note_kinds.get(note, "remark") for note in self._notes}

    @property
    def kind_name(self) -> str:
        """The model's `kind`, or the name of its class if it has none.

        Examples
        --------
        >>> model.kind_name
        'drift'
        """
        return getattr(self, "kind", type(self).__name__)

    @property
    def chance_limits(self) -> Limits:
        """The limits that the model's chances refer to: its field `limits`, or 70 and 180 mg/dL.

        Examples
        --------
        >>> model.chance_limits
        Limits(low=70, high=180)
        """
        limits = dict(self).get("limits")
        return limits if isinstance(limits, Limits) else Limits()

    @property
    def all_seeds(self) -> list[int]:
        """The seeds that the model is scored with.

        If a subclass declares its own field `seeds`, that field is not taken as a count of seeds.

        Examples
        --------
        >>> Drift(seed=5, seeds=3).all_seeds
        [5, 6, 7]
        """
        is_ours = type(self).model_fields["seeds"].description == _SEEDS
        return [self.seed + count for count in range(self.seeds if is_ours else 1)]

    @property
    def refits(self) -> bool:
        """Whether the pipeline calls `predict_refitting` in place of `predict`.

        Examples
        --------
        >>> model.refits, Drift(protocol="dynamic").refits
        (False, True)
        """
        return self.protocol == "dynamic" and self.learns

    @property
    def built_in(self) -> bool:
        """Whether all of the model's code is glycast's. Training audits any other model for leaks.

        Examples
        --------
        >>> model.built_in
        False
        """
        return type(self).__module__.startswith("glycast.")

    @property
    def used_inputs(self) -> tuple[str, ...]:
        """The inputs that this fit uses: those of `inputs` that the training data has.

        Glucose comes first, if it is among them.

        Examples
        --------
        >>> model.used_inputs
        ('glucose',)
        """
        return self._inputs

    def tables(self) -> dict[str, Rows]:
        """Return diagnostics of this fit. Override this to save some; by default there are none.

        Returns
        -------
        dict of list of dict
            The rows of each table, by its name. A table is saved as `models/<model>/<name>.csv`.

        Examples
        --------
        >>> class Explained(Drift):
        ...     def tables(self):
        ...         return {"changes": [{"mg_dl": change} for change in self._change.tolist()]}
        >>> Explained(horizon=2).fitted([examples]).tables()
        {'changes': [{'mg_dl': 1.0}, {'mg_dl': 2.0}]}
        """
        return {}

    def dump(self) -> bytes:
        """Serialise what `fit` learnt, to save it or to send it to another process.

        By default this pickles the private attributes. If you override it, override `restored` too.

        Returns
        -------
        bytes
            The fitted state, without the settings.

        Examples
        --------
        >>> type(model.dump())
        <class 'bytes'>
        """
        return pickled(self.__pydantic_private__)

    def restored(self, state: bytes) -> Self:
        """Make a fitted model from these settings and a saved state.

        Parameters
        ----------
        state : bytes
            What `dump` returned. Unpickling it can run code, so it must come from a trusted source.

        Returns
        -------
        Forecaster
            The fitted model, of the same class.

        Examples
        --------
        >>> again = Drift(horizon=2).restored(model.dump())
        >>> again.predict(timeline, np.array([90])).point.tolist()
        [[191.0, 192.0]]
        """
        return self._with_state(pickle.loads(state))

    def _with_state(self, attributes: dict[str, Any]) -> Self:
        model = type(self)(**dict(self))
        for name, value in attributes.items():
            setattr(model, name, value)
        return model

    def _choose_inputs(self, timelines: Sequence[Timeline]) -> None:
        """Keep those of `inputs` that at least one of the timelines has, with glucose first."""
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
