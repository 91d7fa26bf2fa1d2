"""Guesses which person each file belongs to, from its folder and its name alone."""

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
    """What a device's export says about its wearer, whichever folder it lies in."""

    pseudonym: str
    # Anonymised exports can all hold the same name. Then only `code` and `file` tell them apart.
    code: str  # the person's code in the file's name, as in `p1.csv`
    file: str = ""
    has_name: bool = False  # whether the pseudonym comes from a name inside the export

    @property
    def distinct_pseudonym(self) -> str:
        """A pseudonym that also differs between files that hold the same name."""
        file_marks = f"{self.code}{self.file}"
        return names.pseudonym(f"{self.pseudonym} {file_marks}") if file_marks else self.pseudonym


@dataclass(frozen=True)
class Owner:
    """What is known so far about the person whom some rows belong to.

    `roster.settle_ids` decides the final ids, once all files are read.
    """

    person: str  # the provisional id
    # The id that the file would get if it were read alone. It is preferred if it tells the same
    # people apart.
    own_id: str
    folder: str = ""  # the folder that could stand for the person
    # Whether a folder or a file was assumed to be a person; None if certain.
    assumed: PeopleBy | None = None
    wanted: bool = True  # False if `data.people` certainly leaves the person out
    stated: bool = False  # whether the data itself gives the id
    wearer: Wearer | None = None  # set for a device's export
    folder_has_name: bool = False  # whether the folder's name holds the wearer's name
    # What the file says of the person, such as their cohort, sex or age.
    attributes: Mapping[str, str | float] = field(default_factory=dict, compare=False)


def owners_by_place(paths: Paths, data: DataSettings, top: str = "") -> dict[PurePosixPath, Owner]:
    """Return the owner that each file has if it holds no id.

    `top` is the name of the folder that holds all the files.
    """
    own_ids = _own_ids(paths, data.people_by)
    by_folder = defaultdict(list)
    for path in paths:
        by_folder[_folder_of_a_person(path)].append(path)
    folders_with = Counter(stem for files in by_folder.values() for stem in {p.stem for p in files})
    parents = Counter(folder.rpartition("/")[0] for folder in by_folder if folder)

    one_person, surely_one_person = _holds_one_person(top, paths)
    owners, files_as_people = {}, []
    for folder, files in by_folder.items():
        stems = {path.stem for path in files}
        recurring = {stem for stem in stems if folders_with[stem] > 1}
        by, is_sure = data.people_by, True
        if not by:
            parent, _, name = folder.rpartition("/")
            by, is_sure = _folder_or_file(name, stems, recurring, parents[parent] > 1)
            # Nested folders are uncertain: `2023/s01` and `2024/s01` could be in two studies, and
            # `s1/a` and `s1/b` could be two people at one site.
            is_sure &= by == "file" or len(set(map(_branch, files))) == 1
            is_sure &= bool(folder) or not names.names_a_person(top)
        if data.people_by:
            folder = (folder or top) if by == "folder" else ""
        elif one_person:
            by, folder, is_sure = "folder", top, surely_one_person
        for path in files:
            person = folder if by == "folder" and folder else own_ids[path]
            own_id = (
                person if data.people_by or (one_person and names.is_a_name(top)) else own_ids[path]
            )
            owners[path] = Owner(person, own_id, folder, None if is_sure else by)
        files_as_people += files if by == "file" and not data.people_by else []
    owners |= dict(_joined_by_name({path: owners[path] for path in files_as_people}))

    wanted = {
        owner.person
        for owner in owners.values()
        if may_be_wanted(data, owner.person, owner.own_id, owner.folder)
    }
    return {path: replace(owner, wanted=owner.person in wanted) for path, owner in owners.items()}


def may_be_wanted(data: DataSettings, *ids: str) -> bool:
    """Return whether `data.people` may ask for one of these ids, its cohort or an id below it.

    A pseudonym in `data.people` could be anyone, since it is resolved only once every file is read.
    """
    return not data.people or any(
        names.is_pseudonym(person)
        or f"{person}/".startswith(f"{id_}/")
        or id_.startswith(f"{person.rstrip('/')}/")
        for person in data.people
        for id_ in ids
    )


def folder_of_an_export(path: PurePosixPath) -> str:
    """Return a file's folder, without the sub-folders that an app makes inside its export."""
    return "/".join(
        name for name in path.parent.parts if simplify(name) not in _SUB_FOLDERS_OF_AN_EXPORT
    )


def _folder_of_a_person(path: PurePosixPath) -> str:
    """Return the folder that could stand for the file's person.

    Folders for contents and periods are removed, so `s01/pump/2024/` and `pre/s01/` both give
    `s01`. `clinic/2024/` stays whole, since the number may be a person.
    """
    folders = folder_of_an_export(path).split("/")
    in_a_person = any(map(names.names_a_person, folders))
    coded = any(map(names.code_in, folders[:-1]))
    while len(folders) > 1 and (
        _names_a_portion(folders[-1], years=in_a_person)
        or (coded and not re.search(r"\d", folders[-1]) and not names.is_a_name(folders[-1]))
    ):
        if not in_a_person and names.names_a_group(folders[-2]):
            break
        folders.pop()
    if names.code_in(folders[-1]):
        folders = list(
            dropwhile(lambda name: not names.distinctive_part(name, years=True), folders)
        )
    return "/".join(folders)


def _branch(path: PurePosixPath) -> tuple[str, ...]:
    """Return a file's first folder, and the later ones that could tell people apart."""
    below = PurePosixPath(folder_of_an_export(path)).parts[1:]
    return path.parts[0], *(name for name in below if not _names_a_portion(name, years=True))


def _names_a_portion(folder: str, *, years: bool) -> bool:
    """Return whether a folder is named for a portion of one person's data, as `sensor 2` is."""
    numbered = re.fullmatch(r"(sensor|device|v) ?\d\d?", simplify(folder))
    return bool(numbered) or not names.distinctive_part(folder, years=years)


def _holds_one_person(top: str, paths: Paths) -> tuple[bool, bool]:
    """Return whether the top folder holds a single person, and whether that is certain."""
    parts = {name for path in paths for name in (*_branch(top / path)[1:], path.stem)}
    own = ("", names.distinctive_part(top))
    others = [
        name for name in parts if names.distinctive_part(name, years=not name.isdigit()) not in own
    ]
    # `S1` could also be a site, with its people inside.
    has_people = any(names.names_a_person(name) or re.search(r"\d\d", name) for name in others)
    is_one = not has_people if names.code_in(top) else names.is_a_name(top) and not others
    return is_one, not others


def _own_ids(paths: Paths, people_by: PeopleBy | None) -> dict[PurePosixPath, str]:
    """Return the id that each file has on its own, which is its name without the suffix.

    A name that occurs in several folders gets its folder in front, unless it is a code like `p1`.
    """
    folders = Counter(stem for stem, _ in {(path.stem, path.parent) for path in paths})
    shared = {stem for stem, count in folders.items() if count > 1}
    shared = {stem for stem in shared if people_by == "file" or not re.search(r"\d", stem)}
    return {p: str(p.with_suffix("")) if p.stem in shared else p.stem for p in paths}


def _folder_or_file(
    folder: str, stems: set[str], recurring: set[str], has_siblings: bool
) -> tuple[PeopleBy, bool]:
    """Return whether the folder or each file in it is a person, and whether that is certain.

    `stems` are the names of the folder's files, and `recurring` those that other folders have too.
    `has_siblings` says whether there are other such folders beside this one.
    """
    only_periods = not any(
        stem.isdigit() or names.distinctive_part(stem, years=True) for stem in stems
    )
    if folder.isdigit() and not only_periods and not any(map(names.has_a_code, stems)):
        # In `2001/quill.csv` the folder is a person, though its number could be a year. With
        # `2023/ada.csv` beside `2023/bo.csv`, it is not.
        owners = {names.distinctive_part(stem, years=True).partition(" ")[0] for stem in stems} - {
            ""
        }
        if len(owners) == 1 and names.names_a_group(folder):
            return "folder", len(stems) == 1 and not recurring
    if not folder or (names.names_a_group(folder) and not names.is_a_name(folder)):
        # The folder is a person for `child1/jan.csv` or `child1/Quill.csv` beside `child2/`, but
        # not for `site1/559.csv`.
        one_persons_files = only_periods or (len(stems) == 1 and not names.has_a_code(min(stems)))
        numbered = (
            one_persons_files
            and has_siblings
            and bool(re.search(r"\d", names.distinctive_part(folder)))
        )
        return "folder" if numbered else "file", not only_periods or (numbered and len(stems) == 1)
    is_person, own = names.names_a_person(folder), names.distinctive_part(folder)
    own_parts = {
        names.distinctive_part(stem, years=is_person or not stem.isdigit()) for stem in stems
    }
    people = {
        names.distinctive_part(stem, years=True) for stem in stems if names.names_a_person(stem)
    }
    if own_parts <= {"", own}:  # as in `x/jan.csv` or `x/x_cgm.csv`
        return "folder", is_person or not all(map(names.may_be_an_id, stems))
    own_parts.discard("")
    if not names.code_in(folder) and len(stems) > 1 and all(map(names.is_numbered, stems)):
        is_person = False  # as in `Harbour View/001.csv`
    # As in `s01/a.csv`: no file is named for anyone but the folder's person.
    if is_person and all(f"{person} ".startswith(f"{own} ") for person in people):
        return "folder", len(own_parts) == 1
    if len(people) > 1 or (any(map(names.code_in, stems)) and not is_person):  # as in `x/p1.csv`
        return "file", not is_person
    numbered = bool(re.search(r"\d", own))
    signs_of_a_person = (
        is_person or len(own_parts) == 1,
        # `x/sensor1.csv` beside `y/sensor1.csv`
        recurring
        and all(re.fullmatch(r"\D*|\d", names.distinctive_part(stem)) for stem in recurring),
        recurring and folder.isdigit(),
        # `k01/a.csv` beside `k02/b.csv`, but not `ohio2018/559.csv`
        numbered and has_siblings and not re.search(r"\d{3}", " ".join(own_parts)),
        # `k01/k01_a.csv`
        numbered and all(f" {own} " in f" {part} " for part in own_parts),
    )
    return "folder" if any(signs_of_a_person) else "file", False


def _joined_by_name(owners: dict[PurePosixPath, Owner]) -> Iterator[tuple[PurePosixPath, Owner]]:
    """Give one id to files that are named for one person, like `p1_cgm` and `p1_meals`."""

    def group_of(path: PurePosixPath) -> str:
        return "/".join(
            name for name in path.parent.parts if names.distinctive_part(name, years=True)
        )

    alike = defaultdict(list)
    for path in owners:
        own = names.distinctive_part(path.stem, years=names.names_a_person(path.stem))
        # `2001/cgm.csv` and `2002/cgm.csv` have nothing but their folders to tell them apart.
        scope = "" if re.search(r"\d", own) else group_of(path) if own else owners[path].folder
        alike[scope, own].append(path)
    for (scope, own), paths in alike.items():
        reading_files = [path for path in paths if not names.names_a_log(path.stem)] or paths
        ids, stems = (
            {owners[path].own_id for path in reading_files},
            {path.stem for path in reading_files},
        )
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
    """Return the person that all the names start with: `p1` for `p1_jan` and `p1_jun`."""
    starts = {re.sub(r"(?<=\d)[\W_].*", "", stem) for stem in stems}
    return min(starts) if len(starts) == 1 and names.names_a_person(min(starts)) else ""
