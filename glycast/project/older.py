"""Keeps projects that were made by an earlier release running on today's library.

A project keeps its own dvc.yaml and stages/, whose layout has a number. A setting that needs a
change to either takes the next number, in dvc.yaml and in a row of `NEW_SETTINGS`.

Those scripts call the library by the names that it had then, and `tests/released/` runs them.
Each such project starts with the stage `library`, which runs the checks that its scripts lack.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from glycast.errors import GlycastError, warn
from glycast.paths import PARAMS, PIPELINE, UPGRADE
from glycast.project.stale import mark_out_of_date

if TYPE_CHECKING:
    from glycast.settings import Settings

LAYOUT = 3


class NewSetting(NamedTuple):
    """A setting that the stages of an earlier layout would ignore."""

    key: str  # `models.*.` stands for each entry in `train`
    layout: int  # the first layout whose stages obey the setting
    is_used: Callable[[Any], bool]  # whether a value asks for more than earlier stages do


NEW_SETTINGS = (
    NewSetting("data.people_by", 2, lambda by: by is not None),
    NewSetting("exam.period", 2, lambda period: period != "test"),
    NewSetting("exam.limits", 2, lambda limits: limits != {"low": 70, "high": 180}),
    NewSetting("models.*.seeds", 2, lambda seeds: seeds not in (None, 1)),
    NewSetting("models.*.kind", 2, lambda kind: kind == "file"),
    NewSetting("data.cohorts", 3, bool),
    NewSetting("data.people_table", 3, bool),
    NewSetting("exam.every", 3, lambda every: every != 1),
    NewSetting("exam.at", 3, bool),
    NewSetting("compare.by", 3, bool),
    NewSetting("compare.bands", 3, bool),
    NewSetting("groups", 3, lambda groups: isinstance(groups, str)),
    NewSetting("models.*.groups", 3, lambda groups: isinstance(groups, str)),
    NewSetting("models.*.kind", 3, lambda kind: kind == "saved"),
)


def spare_imports(name: str, root: Path) -> None:
    """Do nothing. The train script of 0.2.0 calls this before it trains a model."""


def layout_of(root: Path) -> int | None:
    """Return the layout number in dvc.yaml, or None if that file cannot be read."""
    try:
        return int(YAML(typ="safe").load(root / PIPELINE)["stages"]["plan"]["meta"]["layout"])
    except (KeyError, TypeError, ValueError):
        return 1
    except (OSError, YAMLError):
        return None


def start_older_run(layout: int, root: Path) -> None:
    """Run the checks that today's plan stage makes, and an older one makes late or never."""
    # Imported here, since the stage `library` of a new project needs none of them.
    from glycast.project.inputs import prepare_run
    from glycast.project.user_files import files_of_entries, health_data, refuse_files_in_outputs
    from glycast.settings import load_settings

    # Older stages do not mark the report. If no stage has to run, DVC restores the unmarked one.
    mark_out_of_date(root)
    settings = load_settings(root / PARAMS)
    _refuse_ignored_settings(settings, layout)
    named = files_of_entries(settings, root)
    refuse_files_in_outputs(named | health_data(settings), settings, root)
    if layout == 1:
        prepare_run(settings, root)
        for setting in named:
            warn(f"this project's stages do not see a change in the file of {setting}: {UPGRADE}")


def _refuse_ignored_settings(settings: "Settings", layout: int) -> None:
    if ignored := [key for key, needed in dict(_used(settings)).items() if needed > layout]:
        raise GlycastError(
            f"params.yaml sets {', '.join(ignored)}, which this project's dvc.yaml and stages/ "
            f"would ignore, as an earlier glycast wrote them: {UPGRADE}"
        )


def _used(settings: "Settings") -> Iterator[tuple[str, int]]:
    """Yield each new setting that is in use, as text, with the layout that it needs."""
    values = settings.model_dump()
    for name, entry in values["models"].items():
        entry.setdefault("kind", name)
    for setting in NEW_SETTINGS:
        for key in dict.fromkeys(setting.key.replace("*", name) for name in settings.train):
            value: Any = values
            for part in key.split("."):
                value = value.get(part)
            if setting.is_used(value):
                yield f"`{key}: {value}`", setting.layout
