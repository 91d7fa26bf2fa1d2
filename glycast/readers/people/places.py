"""Whose a file is, as far as its place and its name tell."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from pathlib import PurePosixPath

from glycast.readers.parsing.text import simplify
from glycast.readers.people import names
from glycast.settings import DataSettings, PeopleBy

Paths = Collection[PurePosixPath]

_SUB_FOLDERS_OF_AN_EXPORT = ("insulin data", "manual data", "apple health export")


@dataclass(frozen=True)
class Wearer:
    """What a device's export tells of its wearer, wherever it lies."""

    pseudonym: str
    # Anonymised exports all have one name, and only the names of files tell them apart.
    code: str  # as in `p1.csv`
    file: str = ""
    signed: bool = False  # the pseudonym comes from a name in the export

    @property
    def distinct_pseudonym(self) -> str:
        marks = f"{self.code}{self.file}"
        return names.pseudonym(f"{self.pseudonym} {marks}") if marks else self.pseudonym


@dataclass(frozen=True)
class Owner:
    """What is known of whose some rows are. `roster` settles the ids once all are read."""

    person: str
    # The id of this file taken alone. It is kept where it tells the same people apart.
    own_id: str
    folder: str = ""  # the folder that could stand for the person
    assumed: PeopleBy | None = None  # what was taken for a person, where the layout leaves it open
    wanted: bool = True  # False where `data.people` surely leaves the person out
    stated: bool = False  # the id is in the file
    wearer: Wearer | None = None
    named: bool = False  # the folder's name holds the wearer's
    # What the file says of the person, such as their cohort, sex or age.
    attributes: Mapping[str, str | float] = field(default_factory=dict, compare=False)


def owners_by_place(paths: Paths, data: DataSettings, top: str = "") -> dict[PurePosixPath, Owner]:
    """The owner of each file, should it hold no id. `top` names the folder that holds them all."""
    own_ids = _own_ids(paths, data.people_by)
    by_folder = defaultdict(list)
    for path in paths:
        by_folder[_folder_of_a_person(path)].append(path)
    folders_with = Counter(stem for files in by_folder.values() for stem in {p.stem for p in files})
    parents = Counter(folder.rpartition("/")[0] for folder in by_folder if folder)

    alone, surely_alone = _is_one_persons(top, paths)
    owners, loose = {}, []
    for folder, files in by_folder.items():
        stems = {path.stem for path in files}
        recurring = {stem for stem in stems if folders_with[stem] > 1}
        by, is_sure = data.people_by, True
        if not by:
            parent, _, name = folder.rpartition("/")
            by, is_sure = _stands_for_a_person(name, stems, recurring, parents[parent] > 1)
            # `2023/s01` and `2024/s01` could be two studies, and `s1/a` and `s1/b` a site's people.
            is_sure &= by == "file" or len(set(map(_branch, files))) == 1
            is_sure &= bool(folder) or not names.names_a_person(top)
        if data.people_by:
            folder = (folder or top) if by == "folder" else ""
        elif alone:
            by, folder, is_sure = "folder", top, surely_alone
        for path in files:
            person = folder if by == "folder" and folder else own_ids[path]
            own_id = person if data.people_by or (alone and names.is_a_name(top)) else own_ids[path]
            owners[path] = Owner(person, own_id, folder, None if is_sure else by)
        loose += files if by == "file" and not data.people_by else []
    owners |= dict(_joined_by_name({path: owners[path] for path in loose}))

    wanted = {
        owner.person
        for owner in owners.values()
        if may_be_wanted(data, owner.person, owner.own_id, owner.folder)
    }
    return {path: replace(owner, wanted=owner.person in wanted) for path, owner in owners.items()}


def may_be_wanted(data: DataSettings, *ids: str) -> bool:
    """Whether `data.people` may ask for one of these ids, for a part of it, or for its cohort.

    Which person a pseudonym stands for is known only once every file is read.
    """
    return not data.people or any(
        names.is_pseudonym(person)
        or f"{person}/".startswith(f"{id_}/")
        or id_.startswith(f"{person.rstrip('/')}/")
        for person in data.people
        for id_ in ids
    )


def folder_of_an_export(path: PurePosixPath) -> str:
    return "/".join(
        name for name in path.parent.parts if simplify(name) not in _SUB_FOLDERS_OF_AN_EXPORT
    )


def _folder_of_a_person(path: PurePosixPath) -> str:
    """`s01/pump/2024/` and `pre/s01/` are s01's. In `clinic/2024/` the number may be a person."""
    folders = folder_of_an_export(path).split("/")
    in_a_person = any(map(names.names_a_person, folders))
    coded = any(map(names.code_in, folders[:-1]))
    while len(folders) > 1 and (
        _is_a_share(folders[-1], years=in_a_person)
        or (coded and not re.search(r"\d", folders[-1]) and not names.is_a_name(folders[-1]))
    ):
        if not in_a_person and names.names_a_group(folders[-2]):
            break
        folders.pop()
    if names.code_in(folders[-1]):
        folders = list(dropwhile(lambda name: not names.own_part(name, years=True), folders))
    return "/".join(folders)


def _branch(path: PurePosixPath) -> tuple[str, ...]:
    """Its first folder, and the others less those for a share of one person's data."""
    below = PurePosixPath(folder_of_an_export(path)).parts[1:]
    return path.parts[0], *(name for name in below if not _is_a_share(name, years=True))


def _is_a_share(folder: str, *, years: bool) -> bool:
    numbered = re.fullmatch(r"(sensor|device|v) ?\d\d?", simplify(folder))
    return bool(numbered) or not names.own_part(folder, years=years)


def _is_one_persons(top: str, paths: Paths) -> tuple[bool, bool]:
    """Whether the folder that is read is itself a person's, and whether that is sure."""
    parts = {name for path in paths for name in (*_branch(top / path)[1:], path.stem)}
    own = ("", names.own_part(top))
    others = [name for name in parts if names.own_part(name, years=not name.isdigit()) not in own]
    # `S1` could also be a site, with its people inside.
    has_people = any(names.names_a_person(name) or re.search(r"\d\d", name) for name in others)
    is_one = not has_people if names.code_in(top) else names.is_a_name(top) and not others
    return is_one, not others


def _own_ids(paths: Paths, people_by: PeopleBy | None) -> dict[PurePosixPath, str]:
    """The stem. One that several folders have gets its folder too, unless it is like `p1`."""
    folders = Counter(stem for stem, _ in {(path.stem, path.parent) for path in paths})
    shared = {stem for stem, count in folders.items() if count > 1}
    shared = {stem for stem in shared if people_by == "file" or not re.search(r"\d", stem)}
    return {p: str(p.with_suffix("")) if p.stem in shared else p.stem for p in paths}


def _stands_for_a_person(
    folder: str, stems: set[str], recurring: set[str], has_siblings: bool
) -> tuple[PeopleBy, bool]:
    """Whether the folder or each file in it is a person, and whether that is sure.

    `recurring` are the stems that other folders have too.
    """
    periods = not any(stem.isdigit() or names.own_part(stem, years=True) for stem in stems)
    if folder.isdigit() and not periods and not any(map(names.has_a_code, stems)):
        # `2001/quill.csv` is a person's, though the number could be a year. `2023/ada.csv` beside
        # `2023/bo.csv` is not.
        owners = {names.own_part(stem, years=True).partition(" ")[0] for stem in stems} - {""}
        if len(owners) == 1 and names.names_a_group(folder):
            return "folder", len(stems) == 1 and not recurring
    if not folder or (names.names_a_group(folder) and not names.is_a_name(folder)):
        # `child1/jan.csv` or `child1/Quill.csv` beside `child2/`, but not `site1/559.csv`
        ones_own = periods or (len(stems) == 1 and not names.has_a_code(min(stems)))
        numbered = ones_own and has_siblings and bool(re.search(r"\d", names.own_part(folder)))
        return "folder" if numbered else "file", not periods or (numbered and len(stems) == 1)
    is_person, own = names.names_a_person(folder), names.own_part(folder)
    own_parts = {names.own_part(stem, years=is_person or not stem.isdigit()) for stem in stems}
    people = {names.own_part(stem, years=True) for stem in stems if names.names_a_person(stem)}
    if own_parts <= {"", own}:  # `x/jan.csv`, `x/x_cgm.csv`
        return "folder", is_person or not all(map(names.may_be_an_id, stems))
    own_parts.discard("")
    if not names.code_in(folder) and len(stems) > 1 and all(map(names.is_numbered, stems)):
        is_person = False  # `Harbour View/001.csv`
    if is_person and all(f"{person} ".startswith(f"{own} ") for person in people):  # `s01/a.csv`
        return "folder", len(own_parts) == 1
    if len(people) > 1 or (any(map(names.code_in, stems)) and not is_person):  # `x/p1.csv`
        return "file", not is_person
    numbered = bool(re.search(r"\d", own))
    signs_of_a_person = (
        is_person or len(own_parts) == 1,
        # `x/sensor1.csv` beside `y/sensor1.csv`
        recurring and all(re.fullmatch(r"\D*|\d", names.own_part(stem)) for stem in recurring),
        recurring and folder.isdigit(),
        # `k01/a.csv` beside `k02/b.csv`, but not `ohio2018/559.csv`
        numbered and has_siblings and not re.search(r"\d{3}", " ".join(own_parts)),
        # `k01/k01_a.csv`
        numbered and all(f" {own} " in f" {part} " for part in own_parts),
    )
    return "folder" if any(signs_of_a_person) else "file", False


def _joined_by_name(owners: dict[PurePosixPath, Owner]) -> Iterator[tuple[PurePosixPath, Owner]]:
    """Files that are named for one person, as `p1_cgm.csv` and `p1_meals.csv` are."""

    def group_of(path: PurePosixPath) -> str:
        return "/".join(name for name in path.parent.parts if names.own_part(name, years=True))

    alike = defaultdict(list)
    for path in owners:
        own = names.own_part(path.stem, years=names.names_a_person(path.stem))
        # `2001/cgm.csv` and `2002/cgm.csv` have nothing but their folders to tell them apart.
        scope = "" if re.search(r"\d", own) else group_of(path) if own else owners[path].folder
        alike[scope, own].append(path)
    for (scope, own), paths in alike.items():
        traces = [path for path in paths if not names.names_a_log(path.stem)] or paths
        ids, stems = {owners[path].own_id for path in traces}, {path.stem for path in traces}
        dated = not own and all(map(names.names_a_date, stems))
        if len(ids) > 1 and not dated and not all(map(names.names_a_person, stems)):
            yield from ((path, replace(owners[path], assumed="file")) for path in paths)
            continue
        person = min(ids) if len(ids) == 1 else _common_start(stems) or scope or min(ids)
        is_sure = len({(group_of(path), owners[path].own_id) for path in paths}) == 1
        for path in paths:
            assumed = owners[path].assumed if is_sure else "file"
            yield path, replace(owners[path], person=person, assumed=assumed)


def _common_start(stems: set[str]) -> str:
    """`p1` of `p1_jan` and `p1_jun`."""
    starts = {re.sub(r"(?<=\d)[\W_].*", "", stem) for stem in stems}
    return min(starts) if len(starts) == 1 and names.names_a_person(min(starts)) else ""
