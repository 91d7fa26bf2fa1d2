"""`load_model` and `FittedModel`: forecasting for one person with a fitted model."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from glycast.api.history import check_history, served_interval, unusual_doses, up_to
from glycast.api.reading import first_ids
from glycast.cards import CARD, Card, KnownPerson
from glycast.custom_code import CustomCode
from glycast.errors import GlycastError, blamed_on, file_errors_explained
from glycast.files import expanded
from glycast.forecast_files import forecast_rows
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.pretrained import Pretrained
from glycast.forecasters.outside import Saved
from glycast.protocols import answer
from glycast.readers.people.names import is_pseudonym
from glycast.records import Record
from glycast.saved import SavedModel
from glycast.timeline.grid import ACTIVITY_SOURCES, build_timeline
from glycast.timeline.series import Timeline
from glycast.timeline.windows import has_input
from glycast.workers.process import one_thread

# The default horizon of `pretrained`, and also the shortest history that it accepts.
_PRETRAINED_MINUTES = 60


def load_model(folder: str | Path) -> "FittedModel":
    """Open a model that a project has fitted, or the pre-trained model that comes with glycast.

    Load only models that you trust. Every kind but `glycast` and `pretrained` is stored with
    pickle, which can run code. A custom kind also runs the `custom_models/` of its project.

    Parameters
    ----------
    folder : str or pathlib.Path
        A model's folder, such as "models/ridge", which `dvc repro` wrote. Or "pretrained", which
        needs no training and no project.

    Returns
    -------
    FittedModel
        Call its `forecast`, or pass it to `compare` to score it on other data.

    Raises
    ------
    GlycastError
        If the folder holds no fitted model, its `model.json` is damaged or comes from a later
        release, or the code of a custom kind cannot be found.

    Examples
    --------
    >>> from glycast.api import load_model
    >>> load_model("pretrained").name
    'pretrained'
    """
    if not isinstance(folder, str | Path):
        raise GlycastError('give the path of a model\'s folder, or "pretrained"')
    if str(folder) == Pretrained.kind and not Path(folder, CARD).exists():
        model = Pretrained(horizon=_PRETRAINED_MINUTES // 5, interval=5)
        card = Card(kind=model.kind, settings=model.model_dump(mode="json"))
        return FittedModel(Path(folder), card, model)
    with file_errors_explained():
        saved = SavedModel.open(expanded(folder).absolute())
    return FittedModel(saved.folder, saved.card, saved.unfitted, saved.code)


class FittedModel:
    """A model that is ready to forecast. Get one from `load_model`; do not construct it.

    Attributes
    ----------
    card : dict
        The contents of the model's `model.json`. Among its keys are `kind`, `settings`,
        `libraries` (their versions), and `data_fingerprint` (a hash of the training data).

    Examples
    --------
    >>> from glycast.api import load_model
    >>> model = load_model("pretrained")
    >>> model.card["kind"], model.card["settings"]["interval"]
    ('pretrained', 5)
    """

    def __init__(
        self,
        folder: Path,
        card: Card | Mapping[str, Any],
        unfitted: Forecaster,
        code: CustomCode | None = None,
    ) -> None:
        self._saved = SavedModel(folder, Card.model_validate(card), unfitted, code)
        self._unfitted = unfitted
        self.card: Mapping[str, Any] = self._saved.card.model_dump(mode="json")

    def __reduce__(self) -> tuple[Any, ...]:
        return load_model, (self._saved.folder,)

    @property
    def name(self) -> str:
        """The name of the model's folder, which is also its default name in `compare`.

        Examples
        --------
        >>> model.name
        'pretrained'
        """
        return self._saved.folder.name

    @property
    def entry(self) -> dict[str, Any]:
        """The entry to put under `models` in `params.yaml`, to score this model in a project.

        For a model that a project fitted, it is `{"kind": "saved", "path": <its folder>}`.

        Examples
        --------
        >>> model.entry
        {'kind': 'pretrained'}
        """
        if not self._saved.card.fits:
            return {"kind": self._saved.card.kind}
        return {"kind": Saved.kind, "path": str(self._saved.folder)}

    @property
    def marks(self) -> dict[str, bool]:
        """Whether the model was fitted on simulated data, and whether with `exam.allow_leak`.

        Both are always false for `pretrained`, which learns nothing from a project's data.

        Examples
        --------
        >>> model.marks
        {'simulated': False, 'allow_leak': False}
        """
        inherits = not self._unfitted.ships_weights
        return {mark: inherits and self.card[mark] for mark in ("simulated", "allow_leak")}

    def forecast(
        self, record: Record, at: str | datetime | None = None, minutes: int | None = None
    ) -> pd.DataFrame:
        """Forecast one person's glucose from their last reading. Not for treatment decisions.

        Parameters
        ----------
        record : Record
            The person's record, from `read_person`.
        at : str or datetime.datetime, optional
            Forecast from the last reading up to this time, and use nothing later. Give it on the
            data's own clock and without an offset, as in "2024-03-01T14:30".
        minutes : int, optional
            How far ahead to forecast, as a multiple of the model's interval. A fitted model goes
            up to its horizon, which is the default. `pretrained` goes up to 120, and 60 by default.

        Returns
        -------
        pandas.DataFrame
            A row per step, with the columns:

            - `person`, and `origin`: the time of the reading that the forecast starts from.
            - `step`, `minutes` and `time`: how far ahead the row is, and the time that it is for.
            - `forecast`: glucose in mg/dL.
            - `q05`, `q25`, `q75` and `q95`: quantiles in mg/dL, if the model gives them.
            - `p_low` and `p_high`: the chances, from 0 to 1, of a reading under the low limit and
              over the high limit at this step, if the model gives them.
            - `p_any_low` and `p_any_high`: the same, for any step up to this one.

            Read `attrs["warnings"]`, a list of reasons to doubt this forecast: they are not logged.
            `attrs["limits"]` has the two limits and `attrs["last_reading"]` the reading, in mg/dL.

        Raises
        ------
        GlycastError
            If the history is too short, has just had a long gap, or has another interval than the
            model. Also if `at` or `minutes` is out of range, the model is a classifier, or it was
            fitted per person and not for this one.

        Examples
        --------
        >>> from glycast.api import read_person
        >>> record = read_person("data/simulated", person="simulated-1")
        >>> steps = model.forecast(record, minutes=30)
        >>> steps["minutes"].tolist()
        [5, 10, 15, 20, 25, 30]
        >>> bool((steps["q05"] < steps["q95"]).all())
        True
        >>> steps.attrs["limits"]
        {'low': 70.0, 'high': 180.0}
        """
        name = self.name
        if not isinstance(record, Record):
            raise GlycastError("forecast takes a record: read the data with `read_person` first")
        if self._unfitted.classifier:
            raise GlycastError(f"model {name} is a classifier, and forecasts no glucose values")
        person, recognised, cautions = self._identify(record)
        past = up_to(replace(record, person=person), at, self._unfitted.interval)
        with blamed_on(f"model {name}"):
            settings, steps = self._settings_for(past, minutes, recognised)
        sources = self._activity_sources(person)
        timeline = build_timeline(past, settings.interval, activity_sources=sources)
        cautions += check_history(settings, past, timeline, recognised)
        origins = np.array([len(timeline) - 1])
        # Use one thread, as the pipeline does. On such small matrices, more threads are slower.
        with blamed_on(f"model {name}"), self._saved.own_code(), one_thread():
            model = self._restored(settings, person)
            about_training = model.notes if model.learns else []
            forecast, _ = answer(model, timeline, origins)
        cautions += [f"model {name}: {note}" for note in model.notes if note not in about_training]
        cautions += unusual_doses(timeline, model)
        if model.learns and self._is_in_training_period(record, timeline):
            cautions.append(
                f"model {name} was fitted on the readings that follow this moment, so it may "
                "replay them. To test the model, forecast from after its training period"
            )
        if lacking := [signal for signal in model.used_inputs if not has_input(timeline, signal)]:
            cautions.append(
                f"model {name} was trained with {', '.join(lacking)}, which this data lacks"
            )
        cautions += [f"model {name} {caution}" for caution in self._saved.fit_cautions]

        table = forecast_rows(record.person, timeline.time[origins], model.horizon, forecast)
        rows = table.slice(0, steps).to_pandas()
        rows.insert(3, "minutes", rows["step"] * model.interval)
        rows.insert(4, "time", rows["origin"] + pd.to_timedelta(rows["minutes"], unit="min"))
        rows.attrs["limits"] = dict(model.chance_limits)
        rows.attrs["last_reading"] = float(timeline.glucose[-1])
        rows.attrs["warnings"] = [*record.warnings, *cautions]
        return rows

    def _is_in_training_period(self, record: Record, past: Timeline) -> bool:
        """Return whether the model was trained on the readings that follow the end of `past`."""
        origin, people = past.time[-1], self._saved.card.people
        fingerprints = self._saved.fingerprints
        if self._unfitted.protocol == "leave_one_out" and past.person in people:
            return False  # the fit that serves this person learnt only from other people
        if fingerprints and any(start <= origin < end for start, end in fingerprints.seen_of(past)):
            return True
        learnt = [
            each for each in people.values() if _contains_readings_of(record, each, within=0.01)
        ]
        learnt += [people[past.person]] if past.person in people else []
        return any(origin <= np.datetime64(each.reading[0]) for each in learnt)

    def _identify(self, record: Record) -> tuple[str, bool, list[str]]:
        """Decide whether the record belongs to someone whom the model was fitted on.

        Return the id to use, whether the record holds their training data, and any cautions.
        """
        people, advice = (
            self._saved.card.people,
            "If it is someone else's, give a new id (--person)",
        )
        if known := people.get(record.person):
            recognised = _contains_readings_of(record, known, within=1)
            if recognised or not self._unfitted.learns:
                return record.person, recognised, []
            caution = (
                f"this record is treated as that of {record.person!r}, whom the model was fitted "
                f"on. It has their id, but lacks their training data. {advice}"
            )
            return record.person, False, [caution]
        # In training, an export took its id from its folder. Read alone, it has a pseudonym.
        if is_pseudonym(record.person):
            same = [
                each for each in people if _contains_readings_of(record, people[each], within=0.01)
            ]
            if len(same) == 1:
                caution = (
                    f"this record is treated as that of {same[0]!r}, because it holds readings "
                    f"that the model was fitted on for that person. {advice}"
                )
                return same[0], True, [caution]
        return record.person, False, []

    def _settings_for(
        self, record: Record, minutes: int | None, recognised: bool
    ) -> tuple[Forecaster, int]:
        """Return the unfitted model to use for this record, and the number of steps to show."""
        model = self._unfitted
        furthest = model.horizon * model.interval
        if model.served_intervals:
            interval = model.interval if recognised else served_interval(record, model)
            horizon = (
                -(-furthest // interval)
                if minutes is None
                else _minutes_as_steps(minutes, interval)
            )
            model = model.model_copy(
                update={
                    "interval": interval,
                    "horizon": horizon,
                    "window": _PRETRAINED_MINUTES // interval,
                }
            )
            model.check()
            return model, horizon
        steps = _minutes_as_steps(furthest if minutes is None else minutes, model.interval)
        if steps > model.horizon:
            raise GlycastError(
                f"it was fitted for up to {furthest} minutes ahead, and {minutes} are asked for: "
                "raise `horizon`, or use the model `pretrained`"
            )
        return model, steps

    def _activity_sources(self, person: str) -> list[str]:
        """List the signals that may serve as `activity`: those that did so in training.

        Any other signal has another unit, such as steps in place of heart rate.
        """
        people = self._saved.card.people
        fitted_on = [people[person]] if person in people else people.values()
        seen = {each.activity_source for each in fitted_on}
        return [source for source in ACTIVITY_SOURCES if source in seen]

    def _restored(self, model: Forecaster, person: str) -> Forecaster:
        """Return `model` with the fitted state that serves this person."""
        if not (fits := self._saved.card.fits):
            return type(model)(**dict(model))
        if person not in fits and model.learns and model.protocol in ("personal", "adapted"):
            raise GlycastError(
                f"it is fitted per person, and not for {person!r}. Use a pooled model, or say "
                f"whose data this is (--person): {first_ids(fits)}"
            )
        return model.restored(self._saved.state(person))


def _minutes_as_steps(minutes: int, interval: int) -> int:
    if not isinstance(minutes, int | float | np.number):
        raise GlycastError(f"minutes must be a number, not {minutes!r}")
    if minutes < interval or minutes % interval:
        shorter = int(max(minutes // interval, 1) * interval)
        raise GlycastError(
            f"its steps are {interval} minutes long, and {minutes} minutes are asked for: ask for "
            f"{shorter} or {shorter + interval}"
        )
    return int(minutes // interval)


def _contains_readings_of(record: Record, known: KnownPerson, within: float) -> bool:
    """Return whether the record has the readings that identify `known`, `within` some mg/dL."""
    readings = record.readings
    return known.is_among(readings["time"].to_numpy(), readings["value"].to_numpy(), within)
