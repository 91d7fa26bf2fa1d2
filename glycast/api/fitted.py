"""Using a fitted model on one person's record."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError
from threadpoolctl import threadpool_limits

from glycast.api.history import check_history, served_interval, up_to
from glycast.errors import GlycastError, blamed_on
from glycast.files import check_format, read_json
from glycast.forecast_files import forecast_rows
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.pretrained import Pretrained
from glycast.forecasters.outside import Outside
from glycast.forecasters.registry import registered
from glycast.forecasts import CONSENSUS
from glycast.paths import CUSTOM_MODELS
from glycast.protocols import answer
from glycast.readers.cohort import read_people
from glycast.readers.people.names import is_pseudonym
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.saved import CARD, FORMAT_VERSION
from glycast.settings import DataSettings, Limits, explain
from glycast.timeline.grid import ACTIVITY_SOURCES, build_timeline
from glycast.timeline.windows import has_input

_PRETRAINED_MINUTES = 60  # its usual horizon, and the shortest history that it takes


class _Known(BaseModel):
    reading: tuple[datetime, float]
    activity_source: str | None


class _Card(BaseModel):
    """What a forecast needs of `model.json`."""

    kind: str
    settings: dict[str, Any]
    people: dict[str, _Known]
    fits: dict[str, str]
    simulated: bool
    allow_leak: bool


def read_person(path: str | Path, person: str | None = None, **options: Any) -> Record:
    """One person's record from any supported file or folder.

    `person` picks one of several, or gives the id of the only one. `options` are keys of `data` in
    `params.yaml`, such as `timezone`. The reader's warnings are passed on to the forecast.
    """
    summary = Summary()
    chosen = None
    for record in read_people(DataSettings(path=Path(path), **options), summary):
        if chosen is None or record.person == person:
            chosen = record
    if chosen is None or (len(summary.people) > 1 and chosen.person != person):
        raise GlycastError(f"choose a person (--person) from: {_some(summary.people)}")
    return replace(chosen, person=person or chosen.person, warnings=tuple(summary.warnings))


def load_model(folder: str | Path) -> "FittedModel":
    """Open `models/<name>`, or `pretrained`, which comes with the package.

    Load only models that you trust: all but `glycast` and `pretrained` use pickle.
    """
    folder = Path(folder)
    if str(folder) == Pretrained.kind and not (folder / CARD).exists():
        model = Pretrained(horizon=_PRETRAINED_MINUTES // 5, interval=5)
        shipped = _Card(
            kind=model.kind,
            settings=model.model_dump(mode="json"),
            people={},
            fits={},
            simulated=False,
            allow_leak=False,
        )
        return FittedModel(folder, shipped.model_dump(), model)
    card = _read_card(folder / CARD)
    project = folder.resolve().parent.parent
    kinds = registered(project if (project / CUSTOM_MODELS).is_dir() else Path())
    if card["kind"] not in kinds:
        raise GlycastError(f"{folder / CARD}: kind {card['kind']!r} is not in custom_models/")
    kind = kinds[card["kind"]]
    with blamed_on(str(folder / CARD)):
        try:
            return FittedModel(folder, card, kind(**card["settings"]))
        except ValidationError as error:
            raise GlycastError(explain(error, kind, "settings.")) from None


def _read_card(path: Path) -> dict[str, Any]:
    card = read_json(path)
    try:
        if isinstance(card, dict) and "format_version" in card:
            check_format(path, card["format_version"], FORMAT_VERSION)
        checked = _Card.model_validate(card)
    except ValidationError as error:
        # Without the value at fault, which may be a reading.
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        cause = f"{place}: {fault['msg']}" if place else "it holds no keys and values"
    else:
        if checked.kind == Outside.kind:
            raise GlycastError(f"{path} is of forecasts that were made elsewhere, not of a model")
        if checked.fits and "format_version" in card:
            return card
        cause = "it names no fit" if "format_version" in card else "it has no format_version"
    raise GlycastError(f"{path} is damaged ({cause}): train the model again")


class FittedModel:
    """A saved model. `card` holds its settings, library versions and data fingerprint."""

    def __init__(self, folder: Path, card: Mapping[str, Any], unfitted: Forecaster) -> None:
        self.card = card
        self._folder = folder
        self._unfitted = unfitted

    @property
    def marks(self) -> dict[str, bool]:
        """What its forecasts inherit from the project's data, which `pretrained` never learns."""
        inherits = not isinstance(self._unfitted, Pretrained)
        return {mark: inherits and self.card[mark] for mark in ("simulated", "allow_leak")}

    def forecast(
        self, record: Record, at: str | datetime | None = None, minutes: int | None = None
    ) -> pd.DataFrame:
        """A row per step from the last reading, or from the last one up to `at`.

        `minutes` is how far ahead: by default the model's horizon, and an hour for `pretrained`.
        The columns are those of `data/forecasts/`, in mg/dL, plus `minutes` and `time`. Times are
        on the source's own clock. `attrs["warnings"]` lists what the user should know, and
        `attrs["limits"]` gives the borders behind `p_low` and `p_high`.
        """
        name = self._folder.name
        if self._unfitted.classifier:
            raise GlycastError(f"model {name} is a classifier, and forecasts no glucose values")
        person, recognised, doubts = self._identify(record)
        past = up_to(replace(record, person=person), at, self._unfitted.interval)
        with blamed_on(f"model {name}"):
            settings, steps = self._settings_for(past, minutes, recognised)
        timeline = build_timeline(past, settings.interval, activity_sources=self._sources(person))
        doubts += check_history(settings, past, timeline, recognised)
        origins = np.array([len(timeline) - 1])
        # One thread, as in the pipeline: on small matrices, more only wait for each other.
        with blamed_on(f"model {name}"), threadpool_limits(1):
            model = self._restored(settings, person)
            forecast, _ = answer(model, timeline, origins)
        if not model.learns:  # the notes of a fit are about its training
            doubts += [f"model {name}: {note}" for note in model.notes]
        if lacking := [signal for signal in model.used_inputs if not has_input(timeline, signal)]:
            doubts.append(f"model {name} learnt with {', '.join(lacking)}, which this data lacks")
        if self.marks["simulated"]:
            doubts.append(f"model {name} was fitted on simulated data")
        if self.marks["allow_leak"]:
            doubts.append(f"model {name} was fitted with exam.allow_leak")

        table = forecast_rows(record.person, timeline.time[origins], model.horizon, forecast)
        rows = table.slice(0, steps).to_pandas()
        rows.insert(3, "minutes", rows["step"] * model.interval)
        rows.insert(4, "time", rows["origin"] + pd.to_timedelta(rows["minutes"], unit="min"))
        limits = getattr(model, "limits", None)
        rows.attrs["limits"] = dict(limits if isinstance(limits, Limits) else CONSENSUS)
        rows.attrs["warnings"] = [*record.warnings, *doubts]
        return rows

    def _identify(self, record: Record) -> tuple[str, bool, list[str]]:
        """Whom the record is taken for, whether it holds their training data, and any doubt."""
        people, advice = self.card["people"], "For someone else, give a new id (--person)"
        if known := people.get(record.person):
            if (recognised := _holds(record, known, within=1)) or not self._unfitted.learns:
                return record.person, recognised, []
            doubt = (
                f"this is taken for the person {record.person!r} whom the model was fitted on, "
                f"though it lacks their training data. {advice}"
            )
            return record.person, False, [doubt]
        # An export that is read alone has lost the id that its folder gave it.
        if is_pseudonym(record.person):
            same = [each for each in people if _holds(record, people[each], within=0.01)]
            if len(same) == 1:
                doubt = f"this is taken for {same[0]!r}, since it holds their reading. {advice}"
                return same[0], True, [doubt]
        return record.person, False, []

    def _settings_for(
        self, record: Record, minutes: int | None, recognised: bool
    ) -> tuple[Forecaster, int]:
        """The model's settings for this question, and how many of its steps are asked for."""
        model = self._unfitted
        furthest = model.horizon * model.interval
        if isinstance(model, Pretrained):
            interval = model.interval if recognised else served_interval(record)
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
        if minutes is not None and minutes > furthest:
            raise GlycastError(
                f"it was fitted for up to {furthest} minutes ahead, and {minutes} are asked for: "
                "raise `horizon`, or use the model `pretrained`"
            )
        return model, _steps(furthest if minutes is None else minutes, model.interval)

    def _sources(self, person: str) -> list[str]:
        """Activity must come from the kind of signal that the fit saw, or its unit is another."""
        people = self.card["people"]
        fitted_on = [people[person]] if person in people else people.values()
        seen = {each["activity_source"] for each in fitted_on}
        return [source for source in ACTIVITY_SOURCES if source in seen]

    def _restored(self, model: Forecaster, person: str) -> Forecaster:
        if not (fits := self.card["fits"]):
            return type(model)(**dict(model))
        if person not in fits and model.learns and model.protocol in ("personal", "adapted"):
            raise GlycastError(
                f"it is fitted per person, and not for {person!r}. Use a pooled model, or say "
                f"whose data this is (--person): {_some(fits)}"
            )
        file = self._folder / fits.get(person, next(iter(fits.values())))
        if not file.is_file():
            raise GlycastError(f"{file} is missing: train the model again")
        return model.restored(file.read_bytes())


def _steps(minutes: int, interval: int) -> int:
    if minutes < interval or minutes % interval:
        shorter = int(max(minutes // interval, 1) * interval)
        raise GlycastError(
            f"its steps are {interval} minutes long, and {minutes} minutes are asked for: ask for "
            f"{shorter} or {shorter + interval}"
        )
    return int(minutes // interval)


def _holds(record: Record, known: Mapping[str, Any], within: float) -> bool:
    time, value = known["reading"]
    readings = record.readings
    return bool(((readings["time"] == time) & ((readings["value"] - value).abs() < within)).any())


def _some(people: Mapping[str, object]) -> str:
    return ", ".join(list(people)[:10]) + (" ..." if len(people) > 10 else "")
