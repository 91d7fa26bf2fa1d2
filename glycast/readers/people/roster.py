"""Decides each person's id once every file is read, and warns of what was assumed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from glycast.errors import GlycastError
from glycast.hints import hint
from glycast.readers.messages import DataWarning, listed, trusted
from glycast.readers.people import names
from glycast.readers.people.places import Owner
from glycast.settings import DataSettings

_SETTING = "data.people_by (--people-by)"


@dataclass(frozen=True)
class StoredPart:
    """Describes a `Part` that is on the shelf, so that ids can be decided without loading it."""

    owner: Owner
    format: str
    has_readings: bool
    file: int  # the file's index among the cohort's files
    place: int | None  # on the shelf; None if `data.people` left the part unread


@dataclass
class Roster:
    """The people of one cohort, each with their stored parts."""

    people: dict[str, list[StoredPart]]
    warnings: list[DataWarning] = field(default_factory=list)
    hidden_folders: dict[str, str] = field(default_factory=dict)  # the pseudonym, by folder
    # The hash of the name in the exports, by id.
    wearers: dict[str, str] = field(default_factory=dict)

    def without_names(self, label: str) -> str:
        """Return a file's label, with a pseudonym in place of a folder named for its wearer."""
        for folder, pseudonym in self.hidden_folders.items():
            if folder and label.startswith(f"{folder}/"):
                return pseudonym + label.removeprefix(folder)
        return label


def settle_ids(parts: list[StoredPart], data: DataSettings, prefix: str = "") -> Roster:
    """Group the parts by person, and return the people that `data.people` asks for.

    An id that holds a name is replaced by a pseudonym. Each id starts with `prefix`, which is
    `cohort/` if there are cohorts.
    """
    parts = parts if data.people_by else list(_split_by_wearer(parts))
    groups = _grouped(_with_logs_assigned(parts), _person)
    file_ids = _file_ids(groups)
    wearers = _unique_values(groups, _name_hash)
    roster, renamed = Roster(defaultdict(list)), set()
    aliases: dict[str, set[str]] = defaultdict(set)
    for person, group in groups.items():
        study, id_ = _study_prefix(group), file_ids.get(person, person)
        others = {person, study[:-1], *(part.owner.own_id for part in group if part.has_readings)}
        named_folders = [part.owner.folder for part in group if part.owner.folder_has_name]
        if names.is_a_name(id_.removeprefix(study)) or named_folders:
            others |= {names.pseudonym_of_id(person), names.pseudonym_of_id(id_)}
            # Prefer the export's own pseudonym, so that the person has the same id when read alone.
            id_ = study + (wearers.get(person) or names.pseudonym_of_id(person))
            roster.hidden_folders |= dict.fromkeys(named_folders, id_)
            renamed.add(prefix + id_)
        aliases[prefix + id_] |= {prefix + alias for alias in (id_, *others)}
        roster.people[prefix + id_] += [part for part in group if part.place is not None]
    chosen = _chosen(aliases, {prefix + person.rstrip("/") for person in data.people})
    roster.people = {id_: roster.people[id_] for id_ in chosen if roster.people[id_]}
    roster.wearers = _unique_values(roster.people, _name_hash)
    roster.warnings += _name_warnings(roster.people, renamed, prefix)
    roster.warnings += _spelling_warnings(roster.people)
    roster.warnings += [] if data.people_by else _layout_warnings(roster.people)
    return roster


def _chosen(aliases: dict[str, set[str]], asked: set[str]) -> list[str]:
    """Return the ids that are asked for by any of their aliases, or all if none is asked for."""
    if unknown := asked.difference(*aliases.values()):
        raise GlycastError(
            f"data.people (--people): nobody has the id {min(unknown)!r}"
            f"{hint(min(unknown), sorted(aliases))}. The ids are {listed(aliases, 20)}"
        )
    return sorted(id_ for id_ in aliases if not asked or asked & aliases[id_])


def _study_prefix(group: list[StoredPart]) -> str:
    """Return the `study/` that starts a person's id in a pooled data set, or an empty string."""
    cohort = group[0].owner.attributes.get("cohort")
    return f"{cohort}/" if cohort and group[0].owner.person.startswith(f"{cohort}/") else ""


def _person(part: StoredPart) -> str:
    return part.owner.person


def _grouped(
    parts: Iterable[StoredPart], key: Callable[[StoredPart], str]
) -> dict[str, list[StoredPart]]:
    groups = defaultdict(list)
    for part in parts:
        groups[key(part)].append(part)
    return dict(groups)


def _unique_values(
    groups: dict[str, list[StoredPart]], value: Callable[[Owner], str]
) -> dict[str, str]:
    """Return, for each person, the value that all their readings have and nobody else's do.

    People who have no such value are left out.
    """
    values = {
        person: {value(part.owner) for part in group if part.has_readings} - {""}
        for person, group in groups.items()
    }
    holders = Counter(one for each in values.values() for one in each)
    single = {person: min(each) for person, each in values.items() if len(each) == 1}
    return {person: one for person, one in single.items() if holders[one] == 1}


def _file_ids(groups: dict[str, list[StoredPart]]) -> dict[str, str]:
    """Return the new id of each person who keeps the id that their file has when read alone.

    A file's name may hold the wearer's name, so it replaces a person's folder in two cases only:

    - The file has a code and the folder has none, as in `berlin/559.csv`.
    - Everyone's file has a generic name, as in `a/cgm.csv` and `b/cgm.csv`.
    """
    ids = _unique_values(groups, lambda owner: owner.own_id)
    ids = {person: id_ for person, id_ in ids.items() if id_ == person or id_ not in groups}
    everyone_has_one = all(
        p in ids for p, group in groups.items() if any(part.has_readings for part in group)
    )
    folders = {part.owner.folder for group in groups.values() for part in group}
    in_own_folder = {p for p, id_ in ids.items() if p in folders and not names.is_pseudonym(id_)}
    all_generic = everyone_has_one and all(
        names.adds_only_plain_words(ids[p], p) for p in in_own_folder
    )
    return {
        person: id_
        for person, id_ in ids.items()
        if person not in in_own_folder
        or (names.has_a_code(id_) and not names.has_a_code(person))
        or (all_generic and not names.is_a_name(person))
    }


def _name_hash(owner: Owner) -> str:
    """Return the hash of the name inside the owner's export, or an empty string."""
    return owner.wearer.pseudonym if owner.wearer and owner.wearer.has_name else ""


def _has_several_wearers(group: list[StoredPart]) -> bool:
    """Return whether two exports of the same format name different wearers.

    Formats spell one name in different ways, so names are compared only within a format.
    """
    format_and_name = {
        (part.format, name)
        for part in group
        if (name := _name_hash(part.owner)) and part.has_readings
    }
    return len(format_and_name) > len(dict(format_and_name))


def _split_by_wearer(parts: list[StoredPart]) -> Iterator[StoredPart]:
    """Give each export its own owner, where their folder turns out to hold several people.

    That is so if it holds `p1.csv` and `p2.csv`, or is named for a group and has several wearers.
    """
    for person, group in _grouped(parts, _person).items():
        codes = {part.owner.wearer.code for part in group if part.owner.wearer} - {""}
        of_a_group = names.names_a_group(person.rpartition("/")[2])
        apart = len(codes) > 1 or (of_a_group and _has_several_wearers(group))
        for part in group:
            if apart and (wearer := part.owner.wearer):
                alone = Owner(wearer.distinct_pseudonym, wearer.pseudonym, wearer=wearer)
                part = replace(part, owner=alone)
            yield part


def _with_logs_assigned(parts: list[StoredPart]) -> Iterator[StoredPart]:
    """Give a log in a person's folder to that person, even if their readings have another id."""
    with_readings = [part for part in parts if part.has_readings]
    people_with_readings = set(map(_person, with_readings))
    folders = _grouped(with_readings, lambda part: part.owner.folder)
    people_by_folder = {
        folder: set(map(_person, group)) for folder, group in folders.items() if folder
    }
    for part in parts:
        owner, people = part.owner, people_by_folder.get(part.owner.folder, set())
        is_unassigned = owner.person == owner.folder and owner.folder not in people_with_readings
        if is_unassigned and not owner.stated and len(people) == 1:
            part = replace(part, owner=replace(owner, person=min(people)))
        yield part


def _warning(text: str, people: Iterable[str]) -> DataWarning:
    """Return a warning that git may track. `text` must quote nothing but ids."""
    return DataWarning(trusted(text), tuple(people))


def _name_warnings(
    people: dict[str, list[StoredPart]], renamed: set[str], prefix: str
) -> Iterator[DataWarning]:
    """Warn of ids that were replaced by pseudonyms, and of ids that might be names."""
    advice = "Ids are written to metrics/, which git tracks: use study codes such as p01"
    if hidden := renamed & set(people):
        replaced = "ids that look like people's names are replaced by pseudonyms"
        yield _warning(f"{replaced}: {listed(hidden)}. {advice}", hidden)
    bare = {id_: id_.removeprefix(prefix + _study_prefix(group)) for id_, group in people.items()}
    if kept := [id_ for id_ in people if names.likeness_to_a_name(bare[id_]) == "possible"]:
        yield _warning(
            f"{len(kept)} of the ids could be people's names, and are kept as they are. {advice}",
            kept,
        )


def _spelling_warnings(people: dict[str, list[StoredPart]]) -> Iterator[DataWarning]:
    """Warn of ids that differ only in case, punctuation or leading zeros."""
    spellings = defaultdict(list)
    for person, group in people.items():
        spellings[names.loose_spelling(_person(group[0]))].append(person)
    for alike in spellings.values():
        if len(alike) > 1:
            yield _warning(
                f"the ids {' and '.join(alike[:5])} differ only in letter case or spelling, and "
                "are read as different people: if they are one, spell the id in one way",
                alike,
            )


def _layout_warnings(people: dict[str, list[StoredPart]]) -> Iterator[DataWarning]:
    """Warn where the layout left it open which files are the same person's."""
    with_readings = {
        id_: [part for part in group if part.has_readings] for id_, group in people.items()
    }
    shared = Counter(
        key for group in with_readings.values() for key in set(map(_folder_and_assumption, group))
    )
    stems = Counter(
        stem for group in with_readings.values() for stem in {part.owner.own_id for part in group}
    )
    joined, apart = set(), set()
    for person, group in with_readings.items():
        uncertain = [part for part in group if part.owner.assumed]
        nameless = [part for part in uncertain if not _name_hash(part.owner)]
        folders = {part.owner.folder for part in group if part.owner.stated}
        if _has_several_wearers(group):
            yield _warning(
                f"person {person}: the exports name different wearers. If they are different "
                f"people, give each a folder, or set {_SETTING} to file",
                [person],
            )
        elif sum(names.names_a_person(folder.rpartition("/")[2]) for folder in folders) > 1:
            yield _warning(
                f"person {person}: files in several people's folders hold this id, and are read "
                f"as one person's. If they are not, set {_SETTING} to folder",
                [person],
            )
        elif uncertain and len({part.file for part in group}) > 1:
            joined.add(person)
        elif any(
            shared[_folder_and_assumption(part)] > 1 or stems[part.owner.own_id] > 1
            for part in nameless
        ):
            apart.add(person)
    if joined:
        yield _warning(
            f"several files are assumed to be one person's, for: {listed(joined)}. If each file "
            f"is a person, set {_SETTING} to file",
            joined,
        )
    if apart:
        yield _warning(
            f"these are assumed to be different people: {listed(apart)}. If the files in a folder "
            f"are one person's, set {_SETTING} to folder. If each file is a person, use file",
            apart,
        )


def _folder_and_assumption(part: StoredPart) -> tuple[str, str | None]:
    """Return a key that is equal for parts in one folder that rest on the same assumption."""
    return part.owner.folder, part.owner.assumed
