"""Gather a study's runs into experiments. Runs that sit the same exam share an experiment."""

import json
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from glycast.errors import GlycastError, blamed_on
from glycast.forecasters.base import Forecaster
from glycast.forecasters.registry import configure, registered
from glycast.forecasters.statistical.naive import Naive
from glycast.hints import explain
from glycast.paths import PARAMS
from glycast.settings import Settings, merged, nested
from glycast.studies.definition import WHOLE_RECORD, Selection, Study

NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
# Varying one of these makes another experiment. Any other key makes another entry of `models`.
_EXAM_WIDE = ("horizon", "interval", "data", "split", "exam", "events", WHOLE_RECORD)
# All that a study takes from the project's params.yaml.
_FROM_PROJECT: dict[str, Any] = {
    "data": True,
    "simulate": True,
    "split": True,
    "exam": {"allow_leak", "period"},
}


@dataclass(frozen=True)
class Run:
    """One model with one combination of a comparison's values."""

    comparison: str
    labels: dict[str, str]  # the model's name, and each varied setting
    entry: str  # its name in the experiment, which equal runs share


@dataclass
class Experiment:
    """One exam, and every model of the study that sits it."""

    exam_settings: dict[str, Any]
    entries: dict[str, dict[str, Any]] = field(default_factory=dict)
    models: dict[str, Forecaster] = field(default_factory=dict)  # the entries, unfitted
    runs: list[Run] = field(default_factory=list)
    naive: str = ""  # the entry of the naive forecast, which every winner is held against

    @property
    def whole_record(self) -> bool:
        return bool(self.exam_settings.get(WHOLE_RECORD))

    @property
    def settings(self) -> Settings:
        return _settings(self.exam_settings, self.entries)


def plan_experiments(
    study: Study, project: Settings, root: Path, claims: Sequence[str] = ()
) -> list[Experiment]:
    """Return the study's experiments, with every run's settings checked before anything starts.

    With `claims`, only the runs that those claims read are planned.
    """
    needed = _needed_by(claims, study)
    base = merged(project.model_dump(mode="json", include=_FROM_PROJECT), study.settings)
    kinds = registered(root)
    experiments: dict[str, Experiment] = {}
    entry_of: dict[tuple[str, str, str], str] = {}
    for comparison, model, values in _variations(study):
        labels = {"model": model} | {key: as_label(value) for key, value in values.items()}
        if claims and not any(selects(each, comparison, labels) for each in needed):
            continue
        with blamed_on(f"comparisons.{comparison}"):
            exam, own = _split(base, values, project.data.last_days)
            entry = {"kind": model} | study.models[model] | own
            settings = _settings(exam, {model: entry})
            resolved = _configured(model, settings, kinds)
        exam_key = settings.model_dump_json(exclude={"train", "models", "compare"})
        exam_key += str(bool(exam.get(WHOLE_RECORD)))
        experiment = experiments.setdefault(exam_key, Experiment(exam))
        name = entry_of.setdefault(
            (exam_key, resolved.kind, resolved.model_dump_json()),
            free_name(model, own, experiment.entries),
        )
        experiment.entries.setdefault(name, entry)
        experiment.models.setdefault(name, resolved)
        experiment.runs.append(Run(comparison, labels, name))
    if not experiments:
        raise GlycastError("no comparison has a run that these claims read")
    for experiment in experiments.values():
        _add_naive(experiment, kinds)
    return list(experiments.values())


def selects(selection: Selection, comparison: str, labels: Mapping[str, Any]) -> bool:
    """Return whether a selection takes a result. A key that the labels lack is ignored."""
    labels = {"comparison": comparison, **labels}
    return comparison in selection.comparisons and all(
        labels[key] in map(as_label, allowed)
        for key, allowed in selection.where.items()
        if key in labels
    )


def as_label(value: object) -> str:
    """Return a setting's value as the text that YAML would have for it."""
    return value if isinstance(value, str) else json.dumps(value, default=str)


def describe(keys: Sequence[str], labels: Sequence[str]) -> str:
    """Join labels into a phrase, such as `lasso, horizon 6`. Numbers and switches get their key."""
    words = []
    for key, label in zip(keys, labels, strict=True):
        if key == "minutes":
            words.append(f"{label} min")
        elif NUMBER.fullmatch(label) or label in ("true", "false", "null"):
            words.append(f"{key} {label}")
        elif label:
            words.append(label)
    return ", ".join(words)


def free_name(start: str, values: Mapping[str, Any], taken: Container[str]) -> str:
    """Return an unused name for an entry or a file, such as `lstm-window_6`."""
    name = "-".join([start, *(f"{key}_{as_label(value)}" for key, value in values.items())])
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", name)
    while name in taken:
        name += "_"
    return name


def _add_naive(experiment: Experiment, kinds: Mapping[str, type[Forecaster]]) -> None:
    """Name the experiment's naive forecast, and add one if no run has it."""
    present = [name for name, model in experiment.models.items() if model.kind == Naive.kind]
    name = present[0] if present else free_name(Naive.kind, {}, experiment.entries)
    if not present:
        experiment.entries[name] = {"kind": Naive.kind}
        experiment.models[name] = _configured(name, experiment.settings, kinds)
    experiment.naive = name


def _needed_by(claims: Sequence[str], study: Study) -> list[Selection]:
    """Return the selections of all the runs that these claims read."""
    for name in claims:
        if name not in study.claims:
            known = ", ".join(study.claims) or "none"
            raise GlycastError(f"there is no claim {name!r}. The study's claims: {known}")
    chosen = [study.claims[name] for name in claims]
    chosen += [other for claim in chosen for other in claim.other_readings().values()]
    return [claim.selection(side) for claim in chosen for case in claim.cases() for side in case]


def _variations(study: Study) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield each run as its comparison's name, its model's name and its varied settings."""
    for name, comparison in study.comparisons.items():
        for model, *values in product(comparison.models, *comparison.vary.values()):
            yield name, model, dict(zip(comparison.vary, values, strict=True))


def _split(
    base: dict[str, Any], values: Mapping[str, Any], most_days: float | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Divide a run's varied `values`. Return the exam's settings, and the model's own."""
    exam, own = base, {}
    for key, value in values.items():
        if key.partition(".")[0] in _EXAM_WIDE:
            exam = merged(exam, nested(key, value))
        else:
            own[key] = value
    if most_days:
        days = min(most_days, exam["data"]["last_days"] or most_days)
        exam = merged(exam, {"data": {"last_days": days}})
    return exam, own


def _settings(exam: Mapping[str, Any], entries: Mapping[str, dict[str, Any]]) -> Settings:
    reference = "linear_ar" if "linear_ar" in entries else next(iter(entries))
    content = merged({"compare": {"reference": reference}}, exam)
    if not isinstance(content.pop(WHOLE_RECORD, False), bool):
        raise GlycastError(f"{WHOLE_RECORD}: must be true or false")
    try:
        return Settings.model_validate(content | {"train": list(entries), "models": entries})
    except ValidationError as error:
        raise GlycastError(explain(error, Settings)) from None


def _configured(name: str, settings: Settings, kinds: Mapping[str, type[Forecaster]]) -> Forecaster:
    try:
        return configure(name, settings, kinds)
    except GlycastError as error:
        raise GlycastError(str(error).removeprefix(f"{PARAMS}: ")) from None
