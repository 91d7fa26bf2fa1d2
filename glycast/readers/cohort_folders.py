"""Turns `data.cohorts` into separate settings for reading each cohort."""

from collections.abc import Mapping
from itertools import permutations
from pathlib import Path, PurePosixPath

from glycast.errors import GlycastError
from glycast.hints import hint
from glycast.readers.messages import message, trusted
from glycast.readers.people import names
from glycast.readers.summary import Summary
from glycast.settings import DataSettings


def settings_by_cohort(
    data: DataSettings, cohorts: Mapping[str, Path] | None, summary: Summary
) -> dict[str, DataSettings]:
    """Return the settings of each cohort that is to be read, by the cohort's name.

    Data without cohorts gives one item, whose name is empty.
    """
    paths = cohorts or _sub_folders(data)
    if not paths:
        return {"": data}
    _check_cohorts(paths)
    _check_people(data.people, paths)
    settings = {}
    for name, path in paths.items():
        asked = [p.removeprefix(f"{name}/") for p in data.people if _is_within(p, name)]
        if data.people and not asked:
            summary.warn(
                message("cohort {} is not read: data.people names nobody in it", trusted(name))
            )
            continue
        if names.is_a_name(name):
            summary.warn(
                message(
                    "the cohort {} is named like a person. Its name is part of each of its ids, "
                    "and ids are written to metrics/, which git tracks. If it is a person's "
                    "name, rename the cohort",
                    trusted(name),
                )
            )
        is_whole = any(person.rstrip("/") == name for person in data.people)
        people = () if is_whole else tuple(asked)
        settings[name] = data.model_copy(update={"path": path, "cohorts": (), "people": people})
    return settings


def _is_within(id_: str, cohort: str) -> bool:
    return f"{id_}/".startswith(f"{cohort}/")


def _sub_folders(data: DataSettings) -> dict[str, Path]:
    """Return the path of each folder in `data.cohorts`, and refuse any that is not there."""
    root, folders = data.path.expanduser(), {}
    for written in data.cohorts:
        relative = PurePosixPath(written)
        if relative.is_absolute() or not relative.parts or ".." in relative.parts:
            raise GlycastError(f"data.cohorts: {written!r} must be a sub-folder of data.path")
        if str(relative) in folders:
            raise GlycastError(f"data.cohorts: {written!r} is listed twice")
        if not root.is_dir():
            raise GlycastError(f"data.cohorts needs a folder at data.path, but {root} is not one")
        if not (root / relative).exists():
            present = [entry.name for entry in root.iterdir() if not names.is_a_name(entry.name)]
            raise GlycastError(
                f"data.cohorts: {root} has no sub-folder {written!r}{hint(written, present)}"
            )
        folders[str(relative)] = root / relative
    return folders


def _check_cohorts(paths: Mapping[str, Path]) -> None:
    """Refuse cohorts that have no usable name or path, or that could share files or ids."""
    for name, path in paths.items():
        if not name.strip() or name != name.strip("/"):
            raise GlycastError(f"{name!r} cannot name a cohort: use a word such as 'bristol'")
        if not path.expanduser().exists():
            raise GlycastError(f"cohort {name}: there is no file or folder {path}")
    for (inner, path), (outer, other) in permutations(paths.items(), 2):
        if path.expanduser().resolve().is_relative_to(other.expanduser().resolve()):
            raise GlycastError(
                f"the files of cohort {inner} are also in cohort {outer}, and the same person in "
                "two cohorts is a leak: give each cohort a folder of its own"
            )
        if _is_within(inner, outer):
            raise GlycastError(
                f"the cohorts {inner} and {outer} could give the same ids: rename one of them"
            )


def _check_people(people: tuple[str, ...], paths: Mapping[str, Path]) -> None:
    """Refuse any id in `data.people` that does not start with a cohort's name."""
    for person in people:
        if not any(_is_within(person, name) for name in paths):
            id_ = person.rpartition("/")[2]
            raise GlycastError(
                f"data.people (--people): {person!r} is in no cohort. Write cohort/id, such as "
                f"{f'{next(iter(paths))}/{id_}'!r}, or a cohort's name for all its people. "
                f"The cohorts are {', '.join(paths)}"
            )
