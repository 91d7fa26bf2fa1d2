"""Using a fitted model on one person's record."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from glycast.api.history import check_history, served_interval, unusual_doses, up_to
from glycast.api.tables import Data, as_path
from glycast.cards import CARD, Card, KnownPerson
from glycast.custom_code import CustomCode
from glycast.errors import GlycastError, blamed_on, file_errors_explained
from glycast.files import expanded
from glycast.forecast_files import forecast_rows
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.pretrained import Pretrained
from glycast.forecasters.outside import Saved
from glycast.protocols import answer
from glycast.readers.cohort import read_people
from glycast.readers.people.names import is_pseudonym
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.saved import SavedModel
from glycast.settings import DataSettings, explain
from glycast.timeline.grid import ACTIVITY_SOURCES, build_timeline
from glycast.timeline.series import Timeline
from glycast.timeline.windows import has_input
from glycast.workers.process import one_thread
from glycast.workers.spawned import kept_workers

_PRETRAINED_MINUTES = 60  # its usual horizon, and the shortest history that it takes


def read_person(path: Data, person: str | None = None, **options: Any) -> Record:
    """Read one person's record.

    Parameters
    ----------
    path
        Any supported file or folder, or a DataFrame in the plain-table layout.
    person
        Picks one of several people, or gives the id of the only one.
    **options
        Keys of `data` in `params.yaml`, such as `timezone`.

    Returns
    -------
    Record
        What `FittedModel.forecast` takes. It passes on the reader's warnings about this person.
    """
    summary, chosen = Summary(), None
    person = None if person is None else str(person)
    with file_errors_explained(), kept_workers(), TemporaryDirectory(prefix="glycast-") as scratch:
        try:
            data = DataSettings(path=as_path(path, Path(scratch), "data"), **options)
        except ValidationError as error:
            raise GlycastError(explain(error, DataSettings)) from None
        for record in read_people(data, summary):
            if chosen is None or record.person == person:
                chosen = record
    if chosen is None or (len(summary.people) > 1 and chosen.person != person):
        raise GlycastError(f"choose a person (--person) from: {_some(summary.people)}")
    warnings = tuple(summary.warnings_about(chosen.person))
    return replace(chosen, person=person or chosen.person, warnings=warnings)


def load_model(folder: str | Path) -> "FittedModel":
    """Open `models/<name>`, or `pretrained`, which comes with the package.

    Load only models that you trust: all but `glycast` and `pretrained` use pickle, and a custom
    kind runs the `custom_models/` of the project that holds the folder.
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
    """A saved model. `card` holds its settings, library versions and data fingerprint."""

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
        """The name of its folder."""
        return self._saved.folder.name

    @property
    def entry(self) -> dict[str, Any]:
        """The entry under `models` in `params.yaml` that has this model sit an exam."""
        if not self._saved.card.fits:
            return {"kind": self._saved.card.kind}
        return {"kind": Saved.kind, "path": str(self._saved.folder)}

    @property
    def marks(self) -> dict[str, bool]:
        """What its forecasts inherit from the project's data, which `pretrained` never learns."""
        inherits = not self._unfitted.ships_weights
        return {mark: inherits and self.card[mark] for mark in ("simulated", "allow_leak")}

    def forecast(
        self, record: Record, at: str | datetime | None = None, minutes: int | None = None
    ) -> pd.DataFrame:
        """Forecast from the last reading of a record.

        Parameters
        ----------
        record
            What `read_person` returned.
        at
            Start from the last reading up to this time, on the source's own clock.
        minutes
            How far ahead: by default the model's horizon, and an hour for `pretrained`.

        Returns
        -------
        pandas.DataFrame
            A row per step, with the columns of `data/forecasts/` in mg/dL, `minutes` and `time`.
            `attrs["warnings"]` lists what the user should know, `attrs["limits"]` gives the
            borders behind the chances, and `attrs["last_reading"]` the last glucose.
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
        timeline = build_timeline(past, settings.interval, activity_sources=self._sources(person))
        cautions += check_history(settings, past, timeline, recognised)
        origins = np.array([len(timeline) - 1])
        # One thread, as in the pipeline: on small matrices, more only wait for each other.
        with blamed_on(f"model {name}"), self._saved.own_code(), one_thread():
            model = self._restored(settings, person)
            about_training = model.notes if model.learns else []
            forecast, _ = answer(model, timeline, origins)
        cautions += [f"model {name}: {note}" for note in model.notes if note not in about_training]
        cautions += unusual_doses(timeline, model)
        if model.learns and self._has_learnt_what_follows(record, timeline):
            cautions.append(
                f"model {name} was fitted on the readings that follow this moment, so it may "
                "replay them: this is no test of the model"
            )
        if lacking := [signal for signal in model.used_inputs if not has_input(timeline, signal)]:
            cautions.append(f"model {name} learnt with {', '.join(lacking)}, which this data lacks")
        cautions += [f"model {name} {caution}" for caution in self._saved.fit_cautions]

        table = forecast_rows(record.person, timeline.time[origins], model.horizon, forecast)
        rows = table.slice(0, steps).to_pandas()
        rows.insert(3, "minutes", rows["step"] * model.interval)
        rows.insert(4, "time", rows["origin"] + pd.to_timedelta(rows["minutes"], unit="min"))
        rows.attrs["limits"] = dict(model.chance_limits)
        rows.attrs["last_reading"] = float(timeline.glucose[-1])
        rows.attrs["warnings"] = [*record.warnings, *cautions]
        return rows

    def _has_learnt_what_follows(self, record: Record, past: Timeline) -> bool:
        """Whether the origin lies in the training period of someone whom the model learnt from."""
        origin, people = past.time[-1], self._saved.card.people
        fingerprints = self._saved.fingerprints
        if self._unfitted.protocol == "leave_one_out" and past.person in people:
            return False  # their fit learnt from the others alone
        if fingerprints and any(start <= origin < end for start, end in fingerprints.seen_of(past)):
            return True
        learnt = [each for each in people.values() if _holds(record, each, within=0.01)]
        learnt += [people[past.person]] if past.person in people else []
        return any(origin <= np.datetime64(each.reading[0]) for each in learnt)

    def _identify(self, record: Record) -> tuple[str, bool, list[str]]:
        """Whom the record is taken for, whether it holds their training data, and any caution."""
        people, advice = self._saved.card.people, "For someone else, give a new id (--person)"
        if known := people.get(record.person):
            if (recognised := _holds(record, known, within=1)) or not self._unfitted.learns:
                return record.person, recognised, []
            caution = (
                f"this is taken for the person {record.person!r} whom the model was fitted on, "
                f"though it lacks their training data. {advice}"
            )
            return record.person, False, [caution]
        # An export that is read alone has lost the id that its folder gave it.
        if is_pseudonym(record.person):
            same = [each for each in people if _holds(record, people[each], within=0.01)]
            if len(same) == 1:
                caution = f"this is taken for {same[0]!r}, since it holds their reading. {advice}"
                return same[0], True, [caution]
        return record.person, False, []

    def _settings_for(
        self, record: Record, minutes: int | None, recognised: bool
    ) -> tuple[Forecaster, int]:
        """The model's settings for this question, and how many of its steps are asked for."""
        model = self._unfitted
        furthest = model.horizon * model.interval
        if model.served_intervals:
            interval = model.interval if recognised else served_interval(record, model)
            horizon = -(-furthest // interval) if minutes is None else _steps(minutes, interval)
            model = model.model_copy(
                update={
                    "interval": interval,
                    "horizon": horizon,
                    "window": _PRETRAINED_MINUTES // interval,
                }
            )
            model.check()
            return model, horizon
        steps = _steps(furthest if minutes is None else minutes, model.interval)
        if steps > model.horizon:
            raise GlycastError(
                f"it was fitted for up to {furthest} minutes ahead, and {minutes} are asked for: "
                "raise `horizon`, or use the model `pretrained`"
            )
        return model, steps

    def _sources(self, person: str) -> list[str]:
        """Activity must come from the kind of signal that the fit saw, or its unit is another."""
        people = self._saved.card.people
        fitted_on = [people[person]] if person in people else people.values()
        seen = {each.activity_source for each in fitted_on}
        return [source for source in ACTIVITY_SOURCES if source in seen]

    def _restored(self, model: Forecaster, person: str) -> Forecaster:
        if not (fits := self._saved.card.fits):
            return type(model)(**dict(model))
        if person not in fits and model.learns and model.protocol in ("personal", "adapted"):
            raise GlycastError(
                f"it is fitted per person, and not for {person!r}. Use a pooled model, or say "
                f"whose data this is (--person): {_some(fits)}"
            )
        return model.restored(self._saved.state(person))


def _steps(minutes: int, interval: int) -> int:
    if not isinstance(minutes, int | float | np.number):
        raise GlycastError(f"minutes must be a number, not {minutes!r}")
    if minutes < interval or minutes % interval:
        shorter = int(max(minutes // interval, 1) * interval)
        raise GlycastError(
            f"its steps are {interval} minutes long, and {minutes} minutes are asked for: ask for "
            f"{shorter} or {shorter + interval}"
        )
    return int(minutes // interval)


def _holds(record: Record, known: KnownPerson, within: float) -> bool:
    readings = record.readings
    return known.is_among(readings["time"].to_numpy(), readings["value"].to_numpy(), within)


def _some(people: Mapping[str, object]) -> str:
    return ", ".join(list(people)[:10]) + (" ..." if len(people) > 10 else "")
