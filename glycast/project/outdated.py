"""Settings that the stages of an earlier project would ignore.

A project keeps its own dvc.yaml and stages/, whose layout has a number. A setting that needs a
change to either takes the next number, in dvc.yaml and in a row here.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from glycast.errors import GlycastError

if TYPE_CHECKING:
    from glycast.settings import Settings

PIPELINE = Path("dvc.yaml")
REMEDY = "run `glycast init --upgrade .` in the project's folder"


class NewSetting(NamedTuple):
    key: str  # `models.*.` stands for each entry in `train`
    layout: int  # the first that follows it
    is_used: Callable[[Any], bool]  # whether a value asks for more than earlier stages do


NEW_SETTINGS = (
    NewSetting("data.people_by", 2, lambda by: by is not None),
    NewSetting("exam.period", 2, lambda period: period != "test"),
    NewSetting("exam.limits", 2, lambda limits: limits != {"low": 70, "high": 180}),
    NewSetting("models.*.seeds", 2, lambda seeds: seeds not in (None, 1)),
    NewSetting("models.*.kind", 2, lambda kind: kind == "file"),
    NewSetting("data.cohorts", 3, bool),
    NewSetting("data.people_table", 3, bool),
    NewSetting("compare.by", 3, bool),
    NewSetting("compare.bands", 3, bool),
)


def layout_of(root: Path) -> int | None:
    """None if no pipeline of ours is there. DVC reports a dvc.yaml that cannot be read."""
    try:
        return int(YAML(typ="safe").load(root / PIPELINE)["stages"]["plan"]["meta"]["layout"])
    except (KeyError, TypeError, ValueError):
        return 1
    except (OSError, YAMLError):
        return None


def refuse_ignored_settings(settings: "Settings", root: Path) -> None:
    used = dict(_used(settings))
    layout = layout_of(root) if used else None
    if layout and (ignored := [key for key, needed in used.items() if needed > layout]):
        raise GlycastError(
            f"params.yaml sets {', '.join(ignored)}, which this project's dvc.yaml and stages/ "
            f"would ignore, as an earlier glycast wrote them: {REMEDY}"
        )


def _used(settings: "Settings") -> Iterator[tuple[str, int]]:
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
