"""Finds the user's files that a run reads, and refuses those that DVC would delete."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from glycast import paths
from glycast.errors import GlycastError
from glycast.privacy import places_of
from glycast.settings import Settings

_OUR_COMMANDS = ("python -m stages.", "python -m glycast.")
_KINDS_WITH_A_PATH = ("file", "saved")


def health_data(settings: Settings) -> dict[str, Path]:
    """Return the files and folders with health data that a run reads, by their settings' keys."""
    entries = {name: settings.models[name] for name in settings.train}
    files = {
        f"models.{name}.path": Path(str(entry["path"]))
        for name, entry in entries.items()
        if entry.get("kind", name) in _KINDS_WITH_A_PATH and entry.get("path")
    }
    if settings.data.people_table:
        files["data.people_table"] = settings.data.people_table
    if Path(os.path.normpath(settings.data.path)) != paths.SIMULATED:
        files["data.path"] = settings.data.path
    return files


def files_of_entries(settings: Settings, root: Path) -> dict[str, Path]:
    """Return the files and folders that the entries in `train` name, by their settings' keys."""
    found: dict[str, Path] = {}
    for name in settings.train:
        own = {key: value for key, value in settings.models[name].items() if key != "kind"}
        found |= named_files(f"models.{name}", own, root)
    return found


def named_files(key: str, value: Any, root: Path) -> dict[str, Path]:
    """Return the existing files and folders that a setting names, also inside lists and dicts.

    A folder that holds the project or its results, such as `.` or `data`, is left out.
    """
    if isinstance(value, str):
        place = root / os.path.expanduser(value)  # noqa: PTH111, Path.expanduser can raise
        if not os.path.exists(place):  # noqa: PTH110, Path.exists can raise on arbitrary text
            return {}
        outputs = (root / each for each in (paths.PLAN, paths.MODELS, paths.METRICS, paths.REPORTS))
        holds_results = any(each.resolve().is_relative_to(place.resolve()) for each in outputs)
        return {} if holds_results else {key: Path(value)}
    parts = value.items() if isinstance(value, Mapping) else ()
    found: dict[str, Path] = {}
    for name, part in enumerate(value) if isinstance(value, list | tuple) else parts:
        found |= named_files(f"{key}.{name}", part, root)
    return found


def refuse_files_in_outputs(files: Mapping[str, Path], settings: Settings, root: Path) -> None:
    """Raise an error if any of these files lies in a stage's outputs, which DVC deletes."""
    outputs = dict(_outputs(settings, root)) if files else {}
    for key, path in files.items():
        for place in places_of(path, root.resolve()):
            for output in (place, *place.parents):
                is_simulated_cohort = key == "data.path" and _is_simulated(place, root)
                if output in outputs and not is_simulated_cohort:
                    raise _in_an_output(f"{key}: {path}", outputs[output], place.exists())


def _in_an_output(setting: str, stage: str, exists: bool) -> GlycastError:
    gone = "It is not there now: `dvc exp run` clears the outputs before any stage can stop it"
    return GlycastError(
        f"{paths.PARAMS}: {setting} lies in an output of the stage `{stage}`, which DVC deletes "
        "before that stage runs. Keep it elsewhere, such as in data/raw/, and change the setting. "
        + ("Nothing was deleted" if exists else gone)
    )


def _is_simulated(place: Path, root: Path) -> bool:
    """Return whether `place` is the simulated cohort, or a part with only simulated files."""
    if not place.resolve().is_relative_to(simulated := (root / paths.SIMULATED).resolve()):
        return False
    files = [each for each in (place, *place.rglob("*")) if each.is_file()]
    only_ours = all(each.match("simulated-*.xml") for each in files)
    return place.resolve() == simulated or (bool(files) and only_ours)


def _outputs(settings: Settings, root: Path) -> Iterator[tuple[Path, str]]:
    """Yield each output of glycast's own stages, with the stage's name.

    A stage that the user added is left out, since its purpose may be to make their input.
    """
    try:
        stages = YAML(typ="safe").load(root / paths.PIPELINE)["stages"]
    except (OSError, YAMLError, KeyError, TypeError):
        return  # DVC runs nothing here, or says itself what is wrong
    yield root.resolve() / paths.SIMULATED, "simulate"
    for name, stage in stages.items():
        body = stage.get("do", stage)
        if not str(body.get("cmd")).startswith(_OUR_COMMANDS):
            continue
        for output in (*body.get("outs", ()), *body.get("metrics", ())):
            pattern = output if isinstance(output, str) else next(iter(output))
            for item in settings.train if "foreach" in stage else [""]:
                path = root.resolve() / pattern.replace("${item}", item)
                for place in (path, path.parent.resolve() / path.name):
                    yield place, f"{name}@{item}" if item else name
