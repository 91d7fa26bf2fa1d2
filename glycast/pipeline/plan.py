"""Check the settings, and write down what each model's result depends on."""

from pathlib import Path
from typing import Any

from glycast import paths
from glycast.errors import GlycastError, warn
from glycast.files import write_json
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import OUTSIDE_READER, Outside
from glycast.forecasters.registry import check_entry, configure, registered
from glycast.settings import Settings
from glycast.sources import describe_code, file_hash

WATCHED = ("glycast", "stages", paths.CUSTOM_MODELS.name)


def plan(settings: Settings, root: Path) -> None:
    check_entry("compare.reference", settings.compare.reference, settings)
    check_entry("report.model", settings.report.model, settings)
    kinds = registered(root)
    models = {
        name: configure(name, settings, kinds)
        for name, entry in settings.models.items()
        # An entry may wait, outside `train`, for a file that is not yet made.
        if name in settings.train or entry.get("kind", name) != Outside.kind
    }
    for name in settings.train:
        model = models[name]
        try:
            model.check()
        except GlycastError as error:
            raise GlycastError(
                f"{paths.PARAMS}: model {name}: {error}. Change that, or take it out of `train`"
            ) from None
        if settings.protocol not in ("personal", model.protocol):
            warn(f"{name} keeps its own protocol, {model.protocol}")
        entry = {
            "kind": model.kind,
            "module": type(model).__module__,
            "settings": model.model_dump(mode="json"),
        }
        write_json(root / paths.PLAN / f"{name}.json", entry | _sources(name, model, root))


def _sources(name: str, model: Forecaster, root: Path) -> dict[str, Any]:
    modules = [type(model).__module__, "stages.train"]
    if isinstance(model, Outside):
        if not (file := root / model.path.expanduser()).is_file():
            raise GlycastError(f"{paths.PARAMS}: models.{name}.path: there is no file {model.path}")
        return describe_code([*modules, OUTSIDE_READER], root) | {"file": file_hash(file)}
    code = describe_code(modules, root)
    if strays := [each for each in code["sources"] if each.split(".")[0] not in WATCHED]:
        raise GlycastError(
            f"model {name} imports {strays[0]}: move that into {paths.CUSTOM_MODELS}/, so "
            "that a change to it retrains the model"
        )
    return code
