"""Finds models by `kind`, in this package and in the project's `custom_models/`."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from glycast.custom_code import custom_code_of, is_custom
from glycast.errors import GlycastError, blamed_on, warn
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import Saved
from glycast.hints import explain, hint
from glycast.paths import HERE, PARAMS
from glycast.settings import HOLDING_OUT, Limits, Settings
from glycast.sources import model_modules

# These kinds were added after 0.2.0. If a project already has a custom kind of the same name, that
# one is used.
NEWER_KINDS = ("chronos", "past_rate", "pooled_boosting", "saved")
# The top-level settings that an entry inherits, unless it sets its own.
INHERITED_KEYS = (
    "seed", "window", "impute", "protocol", "groups", "buffer", "refit_every", "pool_readings",
)  # fmt: skip


def registered(root: Path | None = HERE) -> dict[str, type[Forecaster]]:
    """Return every model class by kind: ours, and those of the project at `root` if there is one.

    Use a custom class inside `custom_code_of(root)`, where its package can be imported.
    """
    kinds: dict[str, type[Forecaster]] = {}
    with custom_code_of(root):
        for module in model_modules(root):
            for kind, model in kinds_in(module, root).items():
                first = kinds.setdefault(kind, model)
                if kind in NEWER_KINDS and is_custom(first.__module__) and not is_custom(module):
                    warn(f"this project defines the kind {kind!r}, which hides glycast's own")
                elif first is not model:
                    raise GlycastError(
                        f"kind {kind!r} is in both {kinds[kind].__module__} and {module}"
                    )
    return kinds


def kinds_in(module: str, root: Path | None = HERE) -> dict[str, type[Forecaster]]:
    """Return the model classes that one module defines."""
    project = root if is_custom(module) else None
    with custom_code_of(project), blamed_on(f"{module.replace('.', '/')}.py"):
        items = vars(importlib.import_module(module)).values()
    return {
        item.kind: item
        for item in items
        if isinstance(item, type)
        and issubclass(item, Forecaster)
        and item.__module__ == module
        and "kind" in vars(item)
    }


def check_entry(key: str, name: str | None, settings: Settings) -> None:
    """Raise `GlycastError` if `name`, the value of the setting `key`, is not under `models`."""
    if name and name not in settings.models:
        raise GlycastError(
            f"{PARAMS}: {key}: no entry {name!r} under models{hint(name, settings.models)}"
        )


def kind_of(
    name: str, settings: Settings, kinds: Mapping[str, type[Forecaster]], file: Path = PARAMS
) -> type[Forecaster]:
    """Return the class of the entry `name`. An error names `file`, which the settings came from."""
    kind = str(settings.models[name].get("kind", name))
    if kind not in kinds:
        raise GlycastError(f"{file}: models.{name}: unknown kind {kind!r}{hint(kind, kinds)}")
    return kinds[kind]


def set_by_the_exam(kind: type[Forecaster], settings: Settings) -> dict[str, Any]:
    """Return the values of the fields that the exam sets, and no model may choose."""
    values: dict[str, Any] = {"horizon": settings.horizon, "interval": settings.interval}
    if "thresholds" in kind.model_fields:
        values["thresholds"] = settings.events.thresholds
    if "limits" in kind.model_fields and kind.model_fields["limits"].annotation is Limits:
        values["limits"] = settings.exam.limits
    return values


def configure(name: str, settings: Settings, kinds: Mapping[str, type[Forecaster]]) -> Forecaster:
    """Build the unfitted model that the entry `name` under `models` describes."""
    check_entry("model", name, settings)
    kind = kind_of(name, settings, kinds)
    entry = {key: value for key, value in settings.models[name].items() if key != "kind"}
    exam = set_by_the_exam(kind, settings)
    if fixed := entry.keys() & exam.keys():
        raise GlycastError(
            f"{PARAMS}: models.{name}.{min(fixed)}: this is the same for every model, so an entry "
            "cannot set it"
        )
    inherited = {key: getattr(settings, key) for key in INHERITED_KEYS}
    if kind is Saved and (others := entry.keys() - {"path"}):
        raise GlycastError(
            f"{PARAMS}: models.{name}.{min(others)}: a saved model keeps its own settings, so the "
            "entry takes only `path`"
        )
    try:
        model = kind(**(inherited | exam | entry))
    except ValidationError as error:
        raise GlycastError(f"{PARAMS}: {explain(error, kind, f'models.{name}.')}") from None
    if isinstance(entry.get("groups"), str) and model.protocol not in HOLDING_OUT:
        raise GlycastError(
            f"{PARAMS}: models.{name}: `groups: {entry['groups']}` holds nobody out under "
            f"`protocol: {model.protocol}`: add `protocol: leave_one_out`"
        )
    return model
