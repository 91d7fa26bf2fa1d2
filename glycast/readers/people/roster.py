"""Settles each person's id once every file is read, and says what was assumed."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from glycast.errors import GlycastError
from glycast.readers.people import names
from glycast.readers.people.places import Owner
from glycast.settings import DataSettings, hint

_SETTING = "data.people_by (--people-by)"


@dataclass(frozen=True)
class Entry:
    """One owner's share of one file."""

    owner: Owner
    format: str
    has_readings: bool
    file: int
    place: int | None  # on the shelf; None where `data.people` left it unread


@dataclass
class Roster:
    people: dict[str, list[Entry]]
    warnings: list[str] = field(default_factory=list)
    hidden_folders: dict[str, str] = field(default_factory=dict)  # folder: pseudonym

    def without_names(self, warning: str) -> str:
        """A warning that starts with a file's place, less any folder that names its wearer."""
        for folder, pseudonym in self.hidden_folders.items():
            if folder and warning.startswith(f"{folder}/"):
                return pseudonym + warning.removeprefix(folder)
        return warning


def settle_ids(entries: list[Entry], data: DataSettings) -> Roster:
    """The people that `data.people` asks for, by an id that holds no name."""
    entries = entries if data.people_by else list(_apart_by_wearer(entries))
    groups = _grouped(_with_logs_at_home(entries), _person)
    own_ids = _own_ids(groups)
    wearers = _sole(groups, _signature)
    roster, renamed = Roster(defaultdict(list)), set()
    asked, found, known = set(data.people), set(), set()
    for person, group in groups.items():
        id_ = own_ids.get(person, person)
        aliases = {person, *(entry.owner.own_id for entry in group if entry.has_readings)}
        if names.is_a_name(id_) or any(entry.owner.named for entry in group):
            aliases |= {names.hidden(person), names.hidden(id_)}
            # The export's own pseudonym is the one that it gets when it is read alone.
            id_ = wearers.get(person) or names.hidden(person)
            roster.hidden_folders |= {e.owner.folder: id_ for e in group if e.owner.named}
            renamed.add(id_)
        known.add(id_)
        if not asked or asked & {id_, *aliases}:
            found |= {id_, *aliases}
            roster.people[id_] += [entry for entry in group if entry.place is not None]
    for person in data.people:
        if person not in found:
            raise GlycastError(
                f"data.people (--people): nobody has the id {person!r}"
                f"{hint(person, sorted(known))}. The ids are {_some(known, 20)}"
            )
    roster.people = {id_: group for id_, group in sorted(roster.people.items()) if group}
    roster.warnings += _about_names(roster.people, renamed)
    roster.warnings += _about_spelling(roster.people)
    roster.warnings += [] if data.people_by else _about_layout(roster.people)
    return roster


def _person(entry: Entry) -> str:
    return entry.owner.person


def _grouped(entries: Iterable[Entry], key: Callable[[Entry], str]) -> dict[str, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return dict(groups)


def _sole(groups: dict[str, list[Entry]], value: Callable[[Owner], str]) -> dict[str, str]:
    """For each person, the value that all their readings have and nobody else's do."""
    values = {
        person: {value(entry.owner) for entry in group if entry.has_readings} - {""}
        for person, group in groups.items()
    }
    holders = Counter(one for each in values.values() for one in each)
    single = {person: min(each) for person, each in values.items() if len(each) == 1}
    return {person: one for person, one in single.items() if holders[one] == 1}


def _own_ids(groups: dict[str, list[Entry]]) -> dict[str, str]:
    """The people who keep the id of their file, since it tells the same people apart.

    One like `s01/jan` says nothing of the person, so it stays only if everyone's can.
    """
    sole = _sole(groups, lambda owner: owner.own_id)
    sole = {person: id_ for person, id_ in sole.items() if id_ == person or id_ not in groups}
    traced = [person for person, group in groups.items() if any(e.has_readings for e in group)]
    everyones = all(person in sole for person in traced)
    return {
        person: id_
        for person, id_ in sole.items()
        if names.own_part(id_.rpartition("/")[2], years=True)
        or (everyones and not names.is_a_name(person))
    }


def _signature(owner: Owner) -> str:
    return owner.wearer.pseudonym if owner.wearer and owner.wearer.signed else ""


def _has_several_wearers(group: list[Entry]) -> bool:
    """Only exports of one format spell a name alike."""
    signed = {(e.format, name) for e in group if (name := _signature(e.owner)) and e.has_readings}
    return len(signed) > len(dict(signed))


def _apart_by_wearer(entries: list[Entry]) -> Iterator[Entry]:
    """A folder is no person if it holds `p1.csv` and `p2.csv`, or a group's several exports."""
    for person, group in _grouped(entries, _person).items():
        codes = {entry.owner.wearer.code for entry in group if entry.owner.wearer} - {""}
        of_a_group = names.names_a_group(person.rpartition("/")[2])
        apart = len(codes) > 1 or (of_a_group and _has_several_wearers(group))
        for entry in group:
            if apart and (wearer := entry.owner.wearer):
                alone = Owner(wearer.distinct_pseudonym, wearer.pseudonym, wearer=wearer)
                entry = replace(entry, owner=alone)
            yield entry


def _with_logs_at_home(entries: list[Entry]) -> Iterator[Entry]:
    """A log in a person's folder is theirs, also where their readings go by another id."""
    traces = [entry for entry in entries if entry.has_readings]
    traced = set(map(_person, traces))
    folders = _grouped(traces, lambda entry: entry.owner.folder)
    residents = {folder: set(map(_person, group)) for folder, group in folders.items() if folder}
    for entry in entries:
        owner, people = entry.owner, residents.get(entry.owner.folder, set())
        if owner.person == owner.folder not in traced and not owner.stated and len(people) == 1:
            entry = replace(entry, owner=replace(owner, person=min(people)))
        yield entry


def _about_names(people: dict[str, list[Entry]], renamed: set[str]) -> Iterator[str]:
    advice = "Ids reach metrics/, which git tracks: use study codes such as p01"
    if hidden := renamed & set(people):
        yield (
            f"ids that look like people's names are replaced by pseudonyms: {_some(hidden)}. "
            f"{advice}"
        )
    if count := sum(names.likeness_to_a_name(person) == "possible" for person in people):
        yield f"{count} of the ids could be people's names, and are kept as they are. {advice}"


def _about_spelling(people: dict[str, list[Entry]]) -> Iterator[str]:
    spellings = defaultdict(list)
    for person, group in people.items():
        words = names.words_of(re.sub(r"\.0$", "", _person(group[0])).casefold())
        spellings[tuple(word.lstrip("0") for word in words)].append(person)
    for alike in spellings.values():
        if len(alike) > 1:
            yield (
                f"the ids {' and '.join(alike[:5])} differ only in letter case or spelling, and "
                "are read as different people: if they are one, spell the id in one way"
            )


def _about_layout(people: dict[str, list[Entry]]) -> Iterator[str]:
    traces = {id_: [e for e in group if e.has_readings] for id_, group in people.items()}
    shared = Counter(key for group in traces.values() for key in set(map(_neighbourhood, group)))
    stems = Counter(stem for group in traces.values() for stem in {e.owner.own_id for e in group})
    joined, apart = set(), set()
    for person, group in traces.items():
        doubtful = [entry for entry in group if entry.owner.assumed]
        unsigned = [entry for entry in doubtful if not _signature(entry.owner)]
        homes = {entry.owner.folder for entry in group if entry.owner.stated}
        if _has_several_wearers(group):
            yield (
                f"person {person}: the exports name different wearers. If they are different "
                f"people, give each a folder, or set {_SETTING} to file"
            )
        elif sum(names.names_a_person(home.rpartition("/")[2]) for home in homes) > 1:
            yield (
                f"person {person}: files in several people's folders hold this id, and are read "
                f"as one person's. If they are not, set {_SETTING} to folder"
            )
        elif doubtful and len({entry.file for entry in group}) > 1:
            joined.add(person)
        elif any(shared[_neighbourhood(e)] > 1 or stems[e.owner.own_id] > 1 for e in unsigned):
            apart.add(person)
    if joined:
        yield (
            f"several files are assumed to be one person's, for: {_some(joined)}. If each file is "
            f"a person, set {_SETTING} to file"
        )
    if apart:
        yield (
            f"these are assumed to be different people: {_some(apart)}. If the files in a folder "
            f"are one person's, set {_SETTING} to folder; if not, to file"
        )


def _neighbourhood(entry: Entry) -> tuple[str, str | None]:
    return entry.owner.folder, entry.owner.assumed


def _some(ids: Iterable[str], most: int = 5) -> str:
    listed = sorted(ids)
    return ", ".join(listed[:most]) + (" ..." if len(listed) > most else "")
