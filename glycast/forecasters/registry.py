"""Finds models by `kind`, in this package and in the project's `custom_models/`."""

import importlib
import pkgutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from glycast.errors import GlycastError, blamed_on
from glycast.forecasters.base import Forecaster
from glycast.paths import CUSTOM_MODELS, PARAMS
from glycast.settings import Settings, explain, hint

# The exam sets these, so an entry may not.
_EXAM_KEYS = ("horizon", "interval", "thresholds")
_INHERITED_KEYS = (
    "horizon", "interval", "seed", "window", "impute",
    "protocol", "groups", "buffer", "refit_every", "pool_readings",
)  # fmt: skip


def registered() -> dict[str, type[Forecaster]]:
    """Every model class, by kind. Sub-packages hold heavy imports and are not searched."""
    kinds: dict[str, type[Forecaster]] = {}
    folders = {"glycast.forecasters": Path(__file__).parent, CUSTOM_MODELS.name: CUSTOM_MODELS}
    for package, folder in folders.items():
        for module in pkgutil.iter_modules([str(folder.resolve())], f"{package}."):
            for kind, model in ({} if module.ispkg else kinds_in(module.name)).items():
                if kinds.setdefault(kind, model) is not model:
                    raise GlycastError(
                        f"kind {kind!r} is in both {kinds[kind].__module__} and {module.name}"
                    )
    return kinds


def kinds_in(module: str) -> dict[str, type[Forecaster]]:
    """The model classes that one module defines."""
    if module.startswith(CUSTOM_MODELS.name) and str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    with blamed_on(f"{module.replace('.', '/')}.py"):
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
    if name and name not in settings.models:
        raise GlycastError(
            f"{PARAMS}: {key}: no entry {name!r} under models{hint(name, settings.models)}"
        )


def configure(name: str, settings: Settings, kinds: Mapping[str, type[Forecaster]]) -> Forecaster:
    """The unfitted model of an entry under `models`."""
    check_entry("model", name, settings)
    entry = dict(settings.models[name])
    kind = str(entry.pop("kind", name))
    if kind not in kinds:
        raise GlycastError(f"{PARAMS}: models.{name}: unknown kind {kind!r}{hint(kind, kinds)}")
    for key in _EXAM_KEYS:
        if key in entry:
            raise GlycastError(f"{PARAMS}: models.{name}.{key}: this is the same for every model")
    inherited: dict[str, Any] = {key: getattr(settings, key) for key in _INHERITED_KEYS}
    if "thresholds" in kinds[kind].model_fields:
        inherited["thresholds"] = settings.events.thresholds
    try:
        return kinds[kind](**(inherited | entry))
    except ValidationError as error:
        raise GlycastError(f"{PARAMS}: {explain(error, kinds[kind], f'models.{name}.')}") from None
