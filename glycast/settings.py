"""params.yaml as typed, validated objects."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)

from glycast.errors import GlycastError
from glycast.paths import PARAMS

FORMAT_VERSION = 1

Count = Annotated[int, Field(strict=True, gt=0)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**31)]
ProtocolName = Literal["personal", "pooled", "leave_one_out", "adapted", "dynamic"]
Impute = Literal[
    "carry_forward", "growing_mean", "extrapolate", "previous_day", "linear", "pchip", "spline"
]
Unit = Literal["mg/dL", "mmol/L"]
DateOrder = Literal["day_first", "month_first"]
# A model's name becomes a file name and part of a command.
ModelName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class DataSettings(Section):
    path: Path = Path("data/simulated")
    people: tuple[str, ...] = ()
    last_days: Annotated[float, Field(gt=0)] | None = None
    unit: Unit | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    columns: dict[str, str | None] = {}


class SimulateSettings(Section):
    people: Count = 6
    days: Count = 28
    seed: Seed = 0


class SplitSettings(Section):
    test_fraction: float = Field(default=0.2, gt=0, lt=1)


class ExamSettings(Section):
    origins: Literal["measured", "all"] = "measured"
    allow_leak: bool = False


class Thresholds(Section):
    """The borders of the five glucose classes, in mg/dL."""

    severe_low: float = 50
    low: float = 70
    high: float = 180
    severe_high: float = 250

    @model_validator(mode="after")
    def _rise(self) -> Self:
        if not self.severe_low < self.low < self.high < self.severe_high:
            raise ValueError("must rise from severe_low to severe_high")
        return self


class EventSettings(Section):
    thresholds: Thresholds = Thresholds()
    settling_minutes: int = Field(default=30, ge=0)
    tolerance: Count | None = None


class CompareSettings(Section):
    reference: str = "linear_ar"
    resamples: Count = 2000


class ReportSettings(Section):
    unit: Unit = "mg/dL"
    model: str | None = None


class Settings(Section):
    format_version: Literal[1] = 1
    horizon: Count = 6
    window: Count = 12
    interval: Annotated[Count, Field(le=60)] = 5
    impute: Impute = "carry_forward"
    protocol: ProtocolName = "personal"
    groups: Annotated[Count, Field(ge=2)] | None = None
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


def load_settings(path: Path = PARAMS) -> Settings:
    try:
        return Settings.model_validate(yaml.safe_load(path.read_bytes()))
    except yaml.YAMLError as error:
        raise GlycastError(f"{path} is not valid YAML: {error}") from None
    except ValidationError as error:
        raise GlycastError(f"{path}: {explain(error, Settings)}") from None


def explain(error: ValidationError, schema: type[BaseModel], prefix: str = "") -> str:
    """Each fault as `dotted.key: cause`, with the nearest known key for an unknown one."""
    faults = []
    for fault in error.errors():
        key = prefix + ".".join(map(str, fault["loc"]))
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            *section, name = fault["loc"]
            cause = "unknown setting" + hint(str(name), _keys(schema, section))
        elif not isinstance(fault["input"], dict):
            cause += f", not {fault['input']!r}"
        faults.append(f"{key.rstrip('.')}: {cause}" if key else cause)
    return "; ".join(faults)


def hint(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def _keys(schema: Any, section: Iterable[str | int]) -> Iterable[str]:
    for name in section:
        field = getattr(schema, "model_fields", {}).get(name)
        schema = field.annotation if field else None
    return list(getattr(schema, "model_fields", ()))
