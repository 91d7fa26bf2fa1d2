"""Check the settings, and write down what each model's result depends on."""

from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError, warn
from glycast.files import write_json
from glycast.forecasters.registry import check_entry, configure, registered
from glycast.settings import Settings
from glycast.sources import describe_code

WATCHED = ("glycast", "stages", paths.CUSTOM_MODELS.name)


def plan(settings: Settings, root: Path) -> None:
    check_entry("compare.reference", settings.compare.reference, settings)
    check_entry("report.model", settings.report.model, settings)
    kinds = registered(root)
    models = {name: configure(name, settings, kinds) for name in settings.models}
    for name in settings.train:
        model, module = models[name], type(models[name]).__module__
        if settings.protocol not in ("personal", model.protocol):
            warn(f"{name} keeps its own protocol, {model.protocol}")
        code = describe_code([module, "stages.train"], root)
        if strays := [each for each in code["sources"] if each.split(".")[0] not in WATCHED]:
            raise GlycastError(
                f"model {name} imports {strays[0]}: move that into {paths.CUSTOM_MODELS}/, so "
                "that a change to it retrains the model"
            )
        plan = {"kind": model.kind, "module": module, "settings": model.model_dump(mode="json")}
        write_json(root / paths.PLAN / f"{name}.json", plan | code)
