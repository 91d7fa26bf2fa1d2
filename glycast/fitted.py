"""Using a fitted model on one person's record."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from glycast.errors import GlycastError, blamed_on
from glycast.files import check_format, read_json
from glycast.forecast_files import forecast_rows
from glycast.forecasters.base import Forecaster
from glycast.forecasters.registry import registered
from glycast.paths import CUSTOM_MODELS
from glycast.protocols import answer
from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.saved import CARD, FORMAT_VERSION
from glycast.settings import DataSettings
from glycast.timeline.grid import ACTIVITY_SOURCES, build_timeline
from glycast.timeline.series import Timeline
from glycast.timeline.windows import has_input

_LONG_GAP_MINUTES = 60
_RECOVERY_MINUTES = 30
_SPACINGS_CHECKED = 24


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
    """Open `models/<name>`. Load only models that you trust: all but `glycast` use pickle."""
    folder = Path(folder)
    card = read_json(folder / CARD)
    check_format(folder / CARD, card.get("format_version"), FORMAT_VERSION)
    project = folder.resolve().parent.parent
    kinds = registered(project if (project / CUSTOM_MODELS).is_dir() else Path())
    if card["kind"] not in kinds:
        raise GlycastError(f"{folder / CARD}: kind {card['kind']!r} is not in custom_models/")
    with blamed_on(str(folder / CARD)):
        return FittedModel(folder, card, kinds[card["kind"]](**card["settings"]))


class FittedModel:
    """A saved model. `card` holds its settings, library versions and data fingerprint."""

    def __init__(self, folder: Path, card: Mapping[str, Any], unfitted: Forecaster) -> None:
        self.card = card
        self._folder = folder
        self._unfitted = unfitted

    def forecast(self, record: Record, at: str | datetime | None = None) -> pd.DataFrame:
        """A row per step from the last reading, or from the last one up to `at`.

        The columns are those of `data/forecasts/`, in mg/dL, plus `minutes` and `time`. Times are
        on the source's own clock. `attrs["warnings"]` lists what the user should know.
        """
        name, settings = self._folder.name, self._unfitted
        if settings.classifier:
            raise GlycastError(f"model {name} is a classifier, and forecasts no glucose values")
        # Activity must come from the kind of signal that the fit saw, or its unit is another.
        known = self.card["people"].get(record.person)
        seen = {
            each["activity_source"] for each in ([known] if known else self.card["people"].values())
        }
        sources = [source for source in ACTIVITY_SOURCES if source in seen]
        past = _up_to(record, at, settings.interval)
        timeline = build_timeline(past, settings.interval, activity_sources=sources)
        recognised = bool(known) and _holds(record, *known["reading"])
        warnings = [*record.warnings, *self._check_history(past, timeline, recognised)]
        if known and not recognised:
            warnings.append(
                f"this is taken for the person {record.person!r} whom the model was fitted on, "
                "though it lacks their training data. For someone else, give a new id (--person)"
            )
        origins = np.array([len(timeline) - 1])
        with blamed_on(f"model {name}"):
            model = settings.restored((self._folder / self._fit_for(record.person)).read_bytes())
            forecast, _ = answer(model, timeline, origins)
        if lacking := [signal for signal in model.used_inputs if not has_input(timeline, signal)]:
            warnings.append(f"model {name} learnt with {', '.join(lacking)}, which this data lacks")
        if self.card["simulated"]:
            warnings.append(f"model {name} was fitted on simulated data")
        if self.card["allow_leak"]:
            warnings.append(f"model {name} was fitted with exam.allow_leak")

        table = forecast_rows(record.person, timeline.time[origins], model.horizon, forecast)
        rows = table.to_pandas()
        rows.insert(3, "minutes", rows["step"] * model.interval)
        rows.insert(4, "time", rows["origin"] + pd.to_timedelta(rows["minutes"], unit="min"))
        rows.attrs["warnings"] = warnings
        return rows

    def _fit_for(self, person: str) -> str:
        fits, model = self.card["fits"], self._unfitted
        if person in fits:
            return fits[person]
        if model.learns and model.protocol in ("personal", "adapted"):
            raise GlycastError(
                f"it is fitted per person, and not for {person!r}. Use a pooled model, or say "
                f"whose data this is (--person): {_some(fits)}"
            )
        return next(iter(fits.values()))

    def _check_history(self, record: Record, timeline: Timeline, recognised: bool) -> list[str]:
        """Refuse a history that the model cannot use; return doubts about one that it can."""
        model, doubts = self._unfitted, []
        origin = timeline.time[-1]
        spacing = (
            record.readings["steady"].diff().dt.total_seconds().tail(_SPACINGS_CHECKED).median()
            / 60
        )
        if abs(spacing / model.interval - 1) > 0.25:
            doubts.append(
                f"readings are {spacing:.0f} minutes apart, and the model's interval is "
                f"{model.interval} minutes"
            )
            # The exam has measured how the model does on such a record only for its own people.
            if not recognised:
                raise GlycastError(f"{doubts[0]}: fit one with `interval: {spacing:.0f}`")
        if len(timeline) < model.window:
            raise GlycastError(
                f"too short a history: {len(timeline)} steps of {model.interval} minutes up to "
                f"{origin}, and the model needs {model.window}"
            )
        minutes = np.flatnonzero(timeline.measured) * model.interval
        gaps = np.diff(minutes)[minutes[-1] - minutes[1:] < _RECOVERY_MINUTES]
        if gaps.max(initial=0) > _LONG_GAP_MINUTES:
            raise GlycastError(
                f"a gap of {gaps.max()} minutes comes just before the last reading, at {origin}: "
                f"a forecast needs {_RECOVERY_MINUTES} minutes of readings after a long gap"
            )
        return doubts


def _up_to(record: Record, at: str | datetime | None, interval: int) -> Record:
    """The record as it stood at its last reading up to `at`."""
    if at is None:
        return record
    try:
        moment = datetime.fromisoformat(at) if isinstance(at, str) else at
    except ValueError:
        raise GlycastError(f"{at!r} is not a time such as 2024-03-01T14:30") from None
    if moment.tzinfo:
        raise GlycastError(f"{at}: give the time on the file's own clock, without an offset")
    readings = record.readings
    known = readings[readings["time"].cummax() <= moment]
    if known.empty:
        raise GlycastError(f"{at} is before the first reading, at {readings['time'].iloc[0]}")
    last = known.iloc[-1]
    age = (moment - last["time"]).total_seconds() / 60
    if age > max(15, 2 * interval):
        raise GlycastError(f"a gap of {age:.0f} minutes since the last reading, at {last['time']}")
    return replace(record, events=record.events[record.events["steady"] <= last["steady"]])


def _holds(record: Record, time: str, value: float) -> bool:
    readings = record.readings
    return bool(((readings["time"] == time) & ((readings["value"] - value).abs() < 1)).any())


def _some(people: Mapping[str, object]) -> str:
    return ", ".join(list(people)[:10]) + (" ..." if len(people) > 10 else "")
