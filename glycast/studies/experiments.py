"""A study's variations, gathered into as few DVC experiments as its exams allow."""

import json
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from pydantic import ValidationError

from glycast.errors import GlycastError, blamed_on
from glycast.forecasters.base import Forecaster
from glycast.forecasters.registry import configure, registered
from glycast.paths import PARAMS
from glycast.settings import Settings, explain
from glycast.studies.definition import Study, merged

# Varying one of these makes another experiment. Any other key makes another entry of `models`.
_EXAM_WIDE = ("horizon", "interval", "data", "split", "exam", "events")
# All that a study takes from the project's params.yaml.
_FROM_PROJECT: dict[str, Any] = {
    "data": True,
    "simulate": True,
    "split": True,
    "exam": {"allow_leak"},
}


@dataclass(frozen=True)
class Run:
    """One model with one combination of a comparison's values."""

    comparison: str
    labels: dict[str, str]  # the model's name, and each varied setting
    entry: str  # its name in the experiment, which equal runs share


@dataclass
class Experiment:
    exam_settings: dict[str, Any]
    entries: dict[str, dict[str, Any]] = field(default_factory=dict)
    runs: list[Run] = field(default_factory=list)

    @property
    def settings(self) -> Settings:
        return _settings(self.exam_settings, self.entries)


def plan_experiments(study: Study, project: Settings) -> list[Experiment]:
    """Every run is checked against the settings and the registry before anything starts."""
    base = merged(project.model_dump(mode="json", include=_FROM_PROJECT), study.settings)
    kinds = registered()
    experiments: dict[str, Experiment] = {}
    entry_of: dict[tuple[str, str, str], str] = {}
    for comparison, model, values in _variations(study):
        with blamed_on(f"comparisons.{comparison}"):
            exam, own = _split(base, values, project.data.last_days)
            entry = {"kind": model} | study.models[model] | own
            settings = _settings(exam, {model: entry})
            resolved = _configured(model, settings, kinds)
        exam_key = settings.model_dump_json(exclude={"train", "models", "compare"})
        experiment = experiments.setdefault(exam_key, Experiment(exam))
        name = entry_of.setdefault(
            (exam_key, resolved.kind, resolved.model_dump_json()),
            free_name(model, own, experiment.entries),
        )
        experiment.entries.setdefault(name, entry)
        labels = {"model": model} | {key: as_label(value) for key, value in values.items()}
        experiment.runs.append(Run(comparison, labels, name))
    return list(experiments.values())


def as_label(value: object) -> str:
    """A value as YAML writes it."""
    return value if isinstance(value, str) else json.dumps(value, default=str)


def free_name(start: str, values: Mapping[str, Any], taken: Container[str]) -> str:
    """A name for an entry or a file, such as `lstm-window_6`."""
    name = "-".join([start, *(f"{key}_{as_label(value)}" for key, value in values.items())])
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", name)
    while name in taken:
        name += "_"
    return name


def _variations(study: Study) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for name, comparison in study.comparisons.items():
        for model, *values in product(comparison.models, *comparison.vary.values()):
            yield name, model, dict(zip(comparison.vary, values, strict=True))


def _split(
    base: dict[str, Any], values: Mapping[str, Any], most_days: float | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The experiment's settings with `values`, and those of them that are the model's own."""
    exam, own = base, {}
    for key, value in values.items():
        if key.partition(".")[0] in _EXAM_WIDE:
            for part in reversed(key.split(".")):
                value = {part: value}
            exam = merged(exam, value)
        else:
            own[key] = value
    if most_days:
        days = min(most_days, exam["data"]["last_days"] or most_days)
        exam = merged(exam, {"data": {"last_days": days}})
    return exam, own


def _settings(exam: Mapping[str, Any], entries: Mapping[str, dict[str, Any]]) -> Settings:
    reference = "linear_ar" if "linear_ar" in entries else next(iter(entries))
    content = merged({"compare": {"reference": reference}}, exam)
    try:
        return Settings.model_validate(content | {"train": list(entries), "models": entries})
    except ValidationError as error:
        raise GlycastError(explain(error, Settings)) from None


def _configured(name: str, settings: Settings, kinds: Mapping[str, type[Forecaster]]) -> Forecaster:
    try:
        return configure(name, settings, kinds)
    except GlycastError as error:
        raise GlycastError(str(error).removeprefix(f"{PARAMS}: ")) from None
