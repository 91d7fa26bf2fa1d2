"""The settings of an exam outside a project: the defaults, with the caller's changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field, ValidationError

from glycast.errors import GlycastError, warn
from glycast.hints import explain
from glycast.pipeline.standalone import Sitting
from glycast.project.template import DEFAULT_PARAMS
from glycast.settings import Period, Settings, load_settings, merged, nested

_USUAL_MINUTES = 30


class _Arguments(BaseModel):
    """The valid values of the three arguments that stand for settings."""

    minutes: int | None = Field(gt=0, le=1440)
    period: Period | None
    interval: int | None = Field(gt=0, le=60)


@dataclass(frozen=True)
class Request:
    """The settings of an exam, before the data is read.

    The interval may be left for the data to decide. The horizon in steps then depends on it too.
    """

    settings: Settings
    changed: Mapping[str, Any]  # what the caller set, nested
    minutes: int | None  # if None, `settings.horizon` gives the number of steps
    interval: int | None  # if None, the data decides
    cohorts: Mapping[str, Path] | None = None  # each cohort's data, in place of `data.path`

    @classmethod
    def of(
        cls,
        base: Mapping[str, Any],
        changes: Mapping[str, Any] | None = None,
        cohorts: Mapping[str, Path] | None = None,
        *,
        minutes: int | None = None,
        period: str | None = None,
        interval: int | None = None,
    ) -> Self:
        """Apply `base`, and then `changes`, to the defaults. Keys of `changes` may be dotted.

        `minutes`, `period` and `interval` are short ways to set `horizon`, `exam.period` and
        `interval`.
        """
        own = _nested(changes)
        try:
            _Arguments.model_validate({"minutes": minutes, "period": period, "interval": interval})
        except ValidationError as error:
            raise GlycastError(explain(error, _Arguments)) from None
        if minutes and "horizon" in own:
            raise GlycastError("give either the minutes ahead or the setting `horizon`, not both")
        for key, value in (("exam.period", period), ("interval", interval)):
            if value is not None and dict(_leaves(own)).get(key, value) != value:
                raise GlycastError(f"`{key}` is given twice, with different values")
            own = own if value is None else merged(own, nested(key, value))
        if "simulate" in own and "simulate" not in base:
            warn("the settings under `simulate` change nothing here: no cohort is simulated")

        # An entry in `base` replaces the default entry whole. One in `changes` is merged into it.
        entries = load_settings(DEFAULT_PARAMS).models | base.get("models", {})
        values = {"train": ["naive"], **base, "models": entries}
        try:
            settings = Settings.model_validate(merged(values, own))
        except ValidationError as error:
            raise GlycastError(explain(error, Settings)) from None
        if minutes is None and "horizon" not in own:
            minutes = base["horizon"] * base["interval"] if "horizon" in base else _USUAL_MINUTES
        knows_interval = "interval" in own or "interval" in base
        interval = settings.interval if knows_interval else None
        return cls(settings, own, minutes, interval, cohorts)

    def set_exam(self, root: Path) -> Sitting:
        """Read the data, and set the exam in the folder `root`."""
        return Sitting.set(self.settings, root, self.minutes, self.interval, self.cohorts)


def _nested(changes: Mapping[str, Any] | None) -> dict[str, Any]:
    """Turn the caller's settings, whose keys may be dotted, into nested dicts."""
    if not isinstance(changes, Mapping | None):
        raise GlycastError('settings must be a dict, such as {"seed": 1}')
    result: dict[str, Any] = {}
    for key, value in (changes or {}).items():
        result = merged(result, nested(str(key), value))
    if "data.path" in dict(_leaves(result)):
        raise GlycastError("the data has its own argument: take `data.path` out of the settings")
    return result


def _leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value in nested dicts, with its dotted key."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
