"""Turns `data.cohorts` into the settings with which each cohort is read on its own."""

from collections.abc import Mapping
from itertools import permutations
from pathlib import Path, PurePosixPath

from glycast.errors import GlycastError
from glycast.readers.messages import message, trusted
from glycast.readers.people import names
from glycast.readers.summary import Summary
from glycast.settings import DataSettings, hint


def settings_by_cohort(
    data: DataSettings, cohorts: Mapping[str, Path] | None, summary: Summary
) -> dict[str, DataSettings]:
    """Return the settings of each cohort that is to be read. Without cohorts, the name is empty."""
    places = cohorts or _sub_folders(data)
    if not places:
        return {"": data}
    _check_apart(places)
    _check_people(data.people, places)
    settings = {}
    for name, path in places.items():
        asked = [p.removeprefix(f"{name}/") for p in data.people if _is_within(p, name)]
        if data.people and not asked:
            summary.warn(
                message("cohort {} is not read: data.people names nobody in it", trusted(name))
            )
            continue
        if names.is_a_name(name):
            summary.warn(
                message(
                    "the cohort {} is named like a person. Its name starts each of its ids, and "
                    "ids reach metrics/, which git tracks",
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
    root, folders = data.path.expanduser(), {}
    for written in data.cohorts:
        below = PurePosixPath(written)
        if below.is_absolute() or not below.parts or ".." in below.parts:
            raise GlycastError(f"data.cohorts: {written!r} must be a sub-folder of data.path")
        if str(below) in folders:
            raise GlycastError(f"data.cohorts: {written!r} is listed twice")
        if not root.is_dir():
            raise GlycastError(f"data.cohorts needs a folder at data.path, and {root} is none")
        if not (root / below).exists():
            present = [entry.name for entry in root.iterdir() if not names.is_a_name(entry.name)]
            raise GlycastError(
                f"data.cohorts: {root} has no sub-folder {written!r}{hint(written, present)}"
            )
        folders[str(below)] = root / below
    return folders


def _check_apart(places: Mapping[str, Path]) -> None:
    for name, path in places.items():
        if not name.strip() or name != name.strip("/"):
            raise GlycastError(f"{name!r} cannot name a cohort: use a word such as 'bristol'")
        if not path.expanduser().exists():
            raise GlycastError(f"cohort {name}: there is no file or folder {path}")
    for (inner, path), (outer, other) in permutations(places.items(), 2):
        if path.expanduser().resolve().is_relative_to(other.expanduser().resolve()):
            raise GlycastError(
                f"the files of cohort {inner} are also in cohort {outer}, and the same person in "
                "two cohorts is a leak: give each cohort a folder of its own"
            )
        if _is_within(inner, outer):
            raise GlycastError(f"the cohorts {inner} and {outer} could give the same ids")


def _check_people(people: tuple[str, ...], places: Mapping[str, Path]) -> None:
    for person in people:
        if not any(_is_within(person, name) for name in places):
            id_ = person.rpartition("/")[2]
            raise GlycastError(
                f"data.people (--people): {person!r} is in no cohort. Write cohort/id, such as "
                f"{f'{next(iter(places))}/{id_}'!r}, or a cohort's name for all its people. "
                f"The cohorts are {', '.join(places)}"
            )
