"""Give a project that an earlier release made this release's stages."""

import io
import re
from pathlib import Path

from ruamel.yaml import YAML

from glycast.errors import GlycastError, blamed_on, warn
from glycast.files import write_bytes
from glycast.paths import PARAMS
from glycast.project.create import project_files
from glycast.project.outdated import NEW_SETTINGS, PIPELINE, REMEDY
from glycast.project.tools import run_git

_IGNORE = Path(".gitignore")
_REPLACED = (PIPELINE.name, ".inputs", "plots", "stages")
# DVC takes these rules to match the folder itself, and so misses the .dvc files in it.
_TOO_WIDE = re.compile(r"(?m)^(/data/(?:raw/)?)\*(?=\r?$)")


def upgrade_project(folder: Path) -> list[Path]:
    """The files that changed. Settings keep their values, and stages of the user's own stay."""
    if not all((folder / path).is_file() for path in (PIPELINE, PARAMS, "stages/plan.py")):
        raise GlycastError(f"{folder} is not a project's top folder")
    if (folder / "glycast/__init__.py").is_file():
        raise GlycastError(f"{folder} is a checkout of glycast, which `git pull` upgrades")
    template = project_files()
    files = {path: content for path, content in template.items() if path.parts[0] in _REPLACED}
    with blamed_on(str(folder / PIPELINE)):
        files[PIPELINE] = _with_own_parts(files[PIPELINE], (folder / PIPELINE).read_bytes())
    replaced = [path for path in files if _read(folder / path) not in (b"", files[path])]
    _check_in_git(folder, replaced)

    params = _with_new_keys(_read(folder / PARAMS).decode(), template[PARAMS].decode())
    files[PARAMS] = params.encode()
    files[_IGNORE] = _TOO_WIDE.sub(r"\1?*", _read(folder / _IGNORE).decode()).encode()
    changed = [path for path in files if _read(folder / path) != files[path]]
    for path in changed:
        write_bytes(folder / path, files[path])
    for path in replaced:
        if int(run_git(folder, "rev-list", "--count", "HEAD", "--", path)) > 1:
            warn(f"{path} had changed since `init`: look in `git diff` for edits to make again")
    return changed


def check_ignore_rules(root: Path) -> None:
    hidden = [*root.glob("data/*.dvc"), *root.glob("data/raw/*.dvc")]
    if hidden and _TOO_WIDE.search(_read(root / _IGNORE).decode(errors="replace")):
        warn(
            "`/data/*` in .gitignore hides the .dvc files under data/ from DVC: write `/data/?*` "
            f"and `/data/raw/?*`, or {REMEDY}"
        )


def _check_in_git(folder: Path, paths: list[Path]) -> None:
    unsaved = [path for path in paths if run_git(folder, "status", "--short", "--ignored", path)]
    if unsaved:
        raise GlycastError(
            f"an upgrade replaces {', '.join(map(str, unsaved))}: commit them first, so that git "
            "keeps what they hold now. Nothing was changed"
        )


def _with_own_parts(new: bytes, old: bytes) -> bytes:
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
    """At their defaults, since `dvc exp run -S` refuses a key that is not in the file."""
    for section, key in (each.key.split(".") for each in NEW_SETTINGS if "*" not in each.key):
        start = re.search(rf"(?m)^{section}:[ \t]*(#.*)?\r?\n( +)", params)
        line = re.search(rf"(?m)^ +({key}:.*\n)", template)
        if start and line and not re.search(rf"(?m)^ +{key}:", params):
            params = f"{params[: start.end()]}{line[1]}{start[2]}{params[start.end() :]}"
    return params


def _read(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
