"""Reads `params.yaml` into typed, checked objects. docs/settings.md describes each setting."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from glycast.errors import GlycastError
from glycast.hints import explain, hint
from glycast.paths import PARAMS
from glycast.settings_yaml import decode_yaml, parse_yaml

Count = Annotated[int, Field(strict=True, gt=0)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**31)]
# How people are held out: in this many groups, or by an attribute such as `cohort`.
Groups = Annotated[Count, Field(ge=2)] | Annotated[str, Field(strict=True, min_length=1)]
ProtocolName = Literal["personal", "pooled", "leave_one_out", "adapted", "dynamic"]
HOLDING_OUT = ("leave_one_out", "adapted")  # the protocols that `groups` applies to
Impute = Literal[
    "carry_forward", "growing_mean", "extrapolate", "previous_day", "linear", "pchip", "spline"
]
Unit = Literal["mg/dL", "mmol/L"]
MG_DL_PER_MMOL_L = 18.016
Period = Literal["test", "validation"]
PeopleBy = Literal["folder", "file"]
DateOrder = Literal["day_first", "month_first"]
ColumnRole = Literal["person", "time", "glucose", "bolus", "basal", "carbs", "activity"]
# A list in which a single name needs no brackets.
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda names: (names,) if isinstance(names, str) else names or ()),
]
# A model's name becomes a file name and part of a command.
ModelName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]

_UNITS = {name.lower(): name for name in get_args(Unit)}
UnitInAnyCase = Annotated[Unit, BeforeValidator(lambda unit: _UNITS.get(str(unit).lower(), unit))]
# A border under this must be in mmol/L: no sensor reads so low in mg/dL.
_BORDER_IN_MMOL_L = 20


class Section(BaseModel):
    """A part of the settings. It cannot be changed, and it refuses an unknown key."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        defer_build=True,
    )


def _in_mg_dl(borders: Section) -> Section:
    """Refuse glucose borders that look as if they were given in mmol/L."""
    for name, value in borders:
        if 0 < value < _BORDER_IN_MMOL_L:
            raise ValueError(
                f"{name} looks like mmol/L, and these are always in mg/dL: "
                f"for {value:g} mmol/L write {value * MG_DL_PER_MMOL_L:.0f}"
            )
    return borders


class DataSettings(Section):
    """The section `data`: where the data is, and how to read it."""

    path: Path = Path("data/simulated")
    cohorts: Names = ()
    people_table: Path | None = None
    people: Names = ()
    people_by: PeopleBy | None = None
    last_days: Annotated[float, Field(gt=0)] | None = None
    unit: UnitInAnyCase | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    columns: dict[str, str | None] = {}

    @field_validator("path", mode="before")
    @classmethod
    def _is_given(cls, path: object) -> object:
        if path is None or not str(path).strip():
            raise ValueError("must name a file or folder")
        return path

    @field_validator("path", "people_table")
    @classmethod
    def _home_folder_exists(cls, path: Path | None) -> Path | None:
        try:
            if path:
                path.expanduser()
        except RuntimeError:
            raise ValueError("starts with a `~` that names nobody's home folder") from None
        return path

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        if name and not known_zone(name):
            raise ValueError(
                f"must be a zone such as Europe/London{hint(name, available_timezones())}"
            )
        return known_zone(name) if name else None

    @field_validator("columns", mode="before")
    @classmethod
    def _are_roles(cls, columns: object) -> object:
        roles = get_args(ColumnRole)
        for role in columns if isinstance(columns, dict) else ():
            if role not in roles:
                raise ValueError(f"{role!r} is none of {', '.join(roles)}{hint(str(role), roles)}")
        return columns or {}

    def within(self, root: Path) -> Self:
        """Return these settings with relative paths resolved against the project at `root`."""
        table = self.people_table and root / self.people_table.expanduser()
        return self.model_copy(
            update={"path": root / self.path.expanduser(), "people_table": table}
        )

    def with_full_table_path(self) -> Self:
        """Return these settings with `people_table` as an absolute path, valid in any folder."""
        table = self.people_table and self.people_table.expanduser().absolute()
        return self.model_copy(update={"people_table": table})


class SimulateSettings(Section):
    people: Count = 6
    days: Count = 28
    seed: Seed = 0


class SplitSettings(Section):
    test_fraction: float = Field(default=0.2, gt=0, lt=1)


class Limits(Section):
    """The glucose levels under which a reading is low, and over which it is high.

    The chances `p_low` and `p_high`, the MCC scores and the alarms refer to them. If your model
    gives chances, declare a field `limits: Limits = Limits()`. The exam sets it to `exam.limits`.

    Parameters
    ----------
    low : float, default 70
        The low limit, in mg/dL. A reading of exactly this value is not low.
    high : float, default 180
        The high limit, in mg/dL. A reading of exactly this value is not high.

    Raises
    ------
    pydantic.ValidationError
        If `low` is not under `high`.

    Examples
    --------
    >>> from glycast.base import Limits
    >>> limits = Limits(low=54)
    >>> limits.low, limits.high
    (54.0, 180)
    """

    low: float = 70
    high: float = 180

    @model_validator(mode="after")
    def _must_rise(self) -> Self:
        if not self.low < self.high:
            _in_mg_dl(self)
            raise ValueError("low must be under high")
        return self


class ExamSettings(Section):
    period: Period = "test"
    limits: Annotated[Limits, AfterValidator(_in_mg_dl)] = Limits()
    origins: Literal["measured", "all"] = "measured"
    every: Count = 1
    at: str | None = None
    allow_leak: bool = False

    @field_validator("at", mode="before")
    @classmethod
    def _is_a_time_of_day(cls, at: object) -> str | None:
        if at is None:
            return None
        # A number is refused: YAML 1.1 reads 23:00 as 1380, and 2300 could be either.
        if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", str(at))):
            raise ValueError('must be a time of day in quotes, from "00:00" to "23:59"')
        return f"{found[1]:0>2}:{found[2]}"


class Thresholds(Section):
    """The borders of the five glucose classes, in mg/dL."""

    severe_low: float = 50
    low: float = 70
    high: float = 180
    severe_high: float = 250

    @model_validator(mode="after")
    def _must_rise(self) -> Self:
        if not self.severe_low < self.low < self.high < self.severe_high:
            _in_mg_dl(self)
            raise ValueError("must rise from severe_low to severe_high")
        return self


class EventSettings(Section):
    thresholds: Annotated[Thresholds, AfterValidator(_in_mg_dl)] = Thresholds()
    settling_minutes: int = Field(default=30, ge=0)
    tolerance: Count | None = None


class CompareSettings(Section):
    reference: str = "linear_ar"
    resamples: Count = 2000
    by: Names = ()
    bands: dict[str, tuple[float, ...]] = {}

    @field_validator("bands")
    @classmethod
    def _must_rise(cls, bands: dict[str, tuple[float, ...]]) -> dict[str, tuple[float, ...]]:
        for attribute, borders in bands.items():
            if not borders or list(borders) != sorted(set(borders)):
                raise ValueError(f"{attribute} needs rising borders, such as [18, 65]")
        return bands


class ReportSettings(Section):
    unit: UnitInAnyCase = "mg/dL"
    model: str | None = None


class Settings(Section):
    """The whole of `params.yaml`. An entry under `models` is checked later, by its own class."""

    format_version: Literal[1] = 1
    horizon: Count = 6
    window: Count = 12
    interval: Annotated[Count, Field(le=60)] = 5
    impute: Impute = "carry_forward"
    protocol: ProtocolName = "personal"
    groups: Groups | None = None
    buffer: Count = 400
    refit_every: Count = 1
    pool_readings: Count = 2_000_000
    seed: Seed = 0
    data: DataSettings = DataSettings()
    simulate: SimulateSettings = SimulateSettings()
    split: SplitSettings = SplitSettings()
    exam: ExamSettings = ExamSettings()
    events: EventSettings = EventSettings()
    compare: CompareSettings = CompareSettings()
    report: ReportSettings = ReportSettings()
    train: Annotated[tuple[ModelName, ...], Field(min_length=1)]
    models: dict[ModelName, dict[str, Any]]

    @model_validator(mode="after")
    def _train_names_models(self) -> Self:
        for name in self.train:
            if name not in self.models:
                raise ValueError(f"train: no entry {name!r} under models{hint(name, self.models)}")
            if self.train.count(name) > 1:
                raise ValueError(f"train: {name!r} is listed twice")
        return self


def load_settings(path: Path | None = None) -> Settings:
    """Read and check the settings in `path`, which by default is this folder's `params.yaml`."""
    path = path or PARAMS
    try:
        content = parse_yaml(decode_yaml(path.read_bytes()))
        if not isinstance(content, dict):
            raise GlycastError("it holds no settings; each line should read like `horizon: 6`")
        return Settings.model_validate(content)
    except FileNotFoundError:
        raise GlycastError(
            f"there is no {path} here: go to a project's folder, or make one with `glycast init`"
        ) from None
    except MarkedYAMLError as error:
        line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise GlycastError(f"{path} is not valid YAML{line}: {error.problem}") from None
    except (YAMLError, RecursionError) as error:
        raise GlycastError(f"{path} is not valid YAML: {error}") from None
    except ValidationError as error:
        raise GlycastError(f"{path}: {explain(error, Settings)}") from None
    except (GlycastError, ValueError) as error:
        raise GlycastError(f"{path}: {error}") from None


def merged(base: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """Return `base` with `changes`: sections are merged, and anything else is replaced."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both else value
    return result


def nested(key: str, value: Any) -> dict[str, Any]:
    """Turn `a.b` and 1 into {a: {b: 1}}."""
    first, _, rest = key.partition(".")
    return {first: nested(rest, value) if rest else value}


@cache
def known_zone(name: str) -> str | None:
    """Return the proper spelling of a time zone's name, or None if there is no such zone."""
    return {zone.casefold(): zone for zone in available_timezones()}.get(name.strip().casefold())
