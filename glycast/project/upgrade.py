"""Give a project that an earlier release made this release's stages."""

import io
import re
from pathlib import Path

from ruamel.yaml import YAML

from glycast.errors import GlycastError, blamed_on, warn
from glycast.files import write_bytes
from glycast.paths import CUSTOM_MODELS, PARAMS, PEOPLE, PIPELINE, REPORTS
from glycast.privacy import IGNORE_FILE, TOO_WIDE_RULE
from glycast.project.create import project_files
from glycast.project.older import LAYOUT, NEW_SETTINGS, layout_of
from glycast.project.tools import run_git
from glycast.sources import files_at

_REPLACED = (PIPELINE.name, ".inputs", "plots", "stages")
_NEW_PATHS = (PEOPLE, REPORTS / "tables", Path("stages/people.py"))


def upgrade_project(folder: Path) -> list[Path]:
    """Upgrade the project in `folder`, and return the files that changed.

    Settings keep their values, and stages that the user added stay.
    """
    if not all((folder / path).is_file() for path in (PIPELINE, PARAMS, "stages/plan.py")):
        raise GlycastError(f"{folder} is not a project's top folder")
    if (folder / "glycast/__init__.py").is_file():
        raise GlycastError(f"{folder} is a checkout of glycast, which `git pull` upgrades")
    if (layout_of(folder) or LAYOUT) < LAYOUT:
        _check_room_for_new_parts(folder)
    template = project_files()
    files = {path: content for path, content in template.items() if path.parts[0] in _REPLACED}
    with blamed_on(str(folder / PIPELINE)):
        files[PIPELINE] = _with_own_parts(files[PIPELINE], (folder / PIPELINE).read_bytes())
    replaced = [path for path in files if _read(folder / path) not in (b"", files[path])]
    _check_in_git(folder, replaced)

    params = _with_new_keys(_read(folder / PARAMS).decode(), template[PARAMS].decode())
    files[PARAMS] = params.encode()
    rules = TOO_WIDE_RULE.sub(r"\1?*", _read(folder / IGNORE_FILE).decode())
    files[IGNORE_FILE] = _with_new_rules(rules, template[IGNORE_FILE].decode()).encode()
    changed = [path for path in files if _read(folder / path) != files[path]]
    for path in changed:
        write_bytes(folder / path, files[path])
    for path in replaced:
        if int(run_git(folder, "rev-list", "--count", "HEAD", "--", path)) > 1:
            warn(f"{path} had changed since `init`: look in `git diff` for edits to make again")
    return changed


def _check_room_for_new_parts(folder: Path) -> None:
    """Refuse to hand DVC a folder of the user's as an output, or to replace a stage of theirs."""
    taken = [path.as_posix() for path in _NEW_PATHS if files_at(folder / path)]
    if "people" in YAML(typ="safe").load(folder / PIPELINE)["stages"]:
        taken.append("a stage called `people`")
    if taken:
        raise GlycastError(
            f"{folder} has {', '.join(taken)}, which this release's pipeline would replace: move "
            "or rename that first. Nothing was changed"
        )


def _check_in_git(folder: Path, paths: list[Path]) -> None:
    unsaved = [path for path in paths if run_git(folder, "status", "--short", "--ignored", path)]
    if unsaved:
        raise GlycastError(
            f"an upgrade replaces {', '.join(map(str, unsaved))}: commit them first, so that git "
            "keeps what they hold now. Nothing was changed"
        )


def _with_own_parts(new: bytes, old: bytes) -> bytes:
    """Return the new dvc.yaml, with the stages, plots and keys that the user added to the old."""
    yaml = YAML()
    yaml.indent(sequence=4, offset=2)
    yaml.width = 200
    ours, theirs = yaml.load(new), yaml.load(old)
    for name, stage in theirs.pop("stages").items():
        ours["stages"].setdefault(name, stage)
    ours["plots"] += [plot for plot in theirs.pop("plots", []) if plot not in ours["plots"]]
    ours.update(theirs)
    for text in (new, old):
        if ours == yaml.load(text):
            return text
    merged = io.BytesIO()
    yaml.dump(ours, merged)
    return merged.getvalue()


def _with_new_keys(params: str, template: str) -> str:
    """Add the new settings at their defaults, since `dvc exp run -S` refuses a missing key."""
    for section, key in (each.key.split(".") for each in NEW_SETTINGS if each.key.count(".") == 1):
        start = re.search(rf"(?m)^{section}:[ \t]*(#.*)?\r?\n( +)", params)
        line = re.search(rf"(?m)^ +({key}:.*\n)", template)
        if start and line and not re.search(rf"(?m)^ +{key}:", params):
            params = f"{params[: start.end()]}{line[1]}{start[2]}{params[start.end() :]}"
    return params


def _with_new_rules(rules: str, template: str) -> str:
    """Add the template's paragraph on `custom_models/`, if the project has no rule on it."""
    if CUSTOM_MODELS.name in rules:
        return rules
    paragraph = next(each for each in template.split("\n\n") if CUSTOM_MODELS.name in each)
    return f"{rules.rstrip()}\n\n{paragraph}\n"


def _read(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
