"""The stage `plan`, which checks the settings and records what each model's result depends on.

A model's plan holds its settings, and hashes of its code and of the files that it names. DVC
retrains the model when its plan changes.
"""

import shutil
from pathlib import Path
from typing import Any

from glycast import paths
from glycast.custom_code import custom_code_of
from glycast.errors import GlycastError, blamed_on, warn
from glycast.files import expanded, write_json
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import OUTSIDE_READER, Outside, Saved
from glycast.forecasters.registry import check_entry, configure, registered
from glycast.pipeline.frozen import FrozenModel
from glycast.project.fingerprints import write_stage_fingerprints
from glycast.project.inputs import link_forecast_files, prepare_run
from glycast.project.user_files import named_files, refuse_files_in_outputs
from glycast.protocols import held_out_attribute
from glycast.settings import Settings
from glycast.sources import content_hash, describe_code, files_at

# The packages that dvc.yaml lists as dependencies. DVC would miss a change to any other local code.
WATCHED = ("glycast", "stages", paths.CUSTOM_MODELS.name)
_MOST_FILES = 10_000  # a folder that a model's setting names is hashed only up to this size


def start_run(settings: Settings, root: Path) -> None:
    """Run the whole stage: protect the user's files, plan each model, and hash each stage."""
    prepare_run(settings, root)
    shutil.rmtree(root / paths.PLAN, ignore_errors=True)
    models = plan(settings, root)
    table = settings.data.within(root).people_table
    if table and not table.is_file():
        raise GlycastError(f"{paths.PARAMS}: data.people_table: there is no file {table}")
    groups = {name: held_out_attribute(model) for name, model in models.items()}
    write_json(root / paths.PEOPLE_PLAN, {"table": table and content_hash(table), "groups": groups})
    link_forecast_files(settings, root)
    write_stage_fingerprints(root)


def plan(settings: Settings, root: Path, project: Path | None = None) -> dict[str, Forecaster]:
    """Write `data/plan/<model>.json` under `root` for each model in `train`.

    Returns those models by name, unfitted. Custom models and relative paths come from `project`,
    which by default is `root`.
    """
    project = project or root
    check_entry("compare.reference", settings.compare.reference, settings)
    check_entry("report.model", settings.report.model, settings)
    with custom_code_of(project):
        kinds = registered(project)
        models = {
            name: configure(name, settings, kinds)
            for name, entry in settings.models.items()
            # Entries outside `train` are checked too, except those that name a file or a saved
            # model, which may not exist yet.
            if name in settings.train or entry.get("kind", name) not in (Outside.kind, Saved.kind)
        }
        for name in settings.train:
            entry = _plan_of(name, models[name], settings, project)
            write_json(root / paths.PLAN / f"{name}.json", entry)
    return {name: models[name] for name in settings.train}


def _plan_of(name: str, model: Forecaster, settings: Settings, project: Path) -> dict[str, Any]:
    """Check that one model can run, and return the content of its plan."""
    try:
        model.check()
    except GlycastError as error:
        raise GlycastError(
            f"{paths.PARAMS}: model {name}: {error}. Change that, or take it out of `train`"
        ) from None
    if settings.protocol not in ("personal", model.protocol):
        warn(
            f"{name} keeps its own protocol, {model.protocol}: the top-level "
            f"`protocol: {settings.protocol}` does not apply to an entry that sets one"
        )
    values = model.model_dump(mode="json")
    modules = [type(model).__module__, "stages.train"]
    files = named_files(f"models.{name}", values, project)
    refuse_files_in_outputs(files, settings, project)
    if isinstance(model, Outside):
        if not (project / expanded(model.path)).is_file():
            raise GlycastError(f"{paths.PARAMS}: models.{name}.path: there is no file {model.path}")
        modules.append(OUTSIDE_READER)
    if isinstance(model, Saved):
        with blamed_on(f"{paths.PARAMS}: models.{name}"):
            saved = FrozenModel.named_by(model, project).saved
        bases = (base.__module__ for base in type(saved.unfitted).__mro__)
        modules += [module for module in bases if module.startswith("glycast.")]
        if saved.code:
            files[f"models.{name}.code"] = saved.code.project / paths.CUSTOM_MODELS
    code = describe_code(modules, project)
    if unwatched := [each for each in code["sources"] if each.split(".")[0] not in WATCHED]:
        raise GlycastError(
            f"model {name} imports {unwatched[0]}: move that into {paths.CUSTOM_MODELS}/, so "
            "that a change to it retrains the model"
        )
    entry = {"kind": model.kind, "module": type(model).__module__, "settings": values}
    return entry | code | {"files": _hash_files(files, project)}


def _hash_files(files: dict[str, Path], project: Path) -> dict[str, dict[str, str]]:
    """Return the path and the hash of each file or folder that a setting names."""
    hashed = {}
    for setting, path in files.items():
        if len(files_at(place := project / path.expanduser())) > _MOST_FILES:
            warn(
                f"{setting} names a folder of over {_MOST_FILES:,} files, which is too many to "
                "watch: a change to them will not retrain the model"
            )
        else:
            hashed[setting] = {"path": path.as_posix(), "hash": content_hash(place)}
    return hashed
