"""Settles each person's id once every file is read, and says what was assumed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from glycast.errors import GlycastError
from glycast.readers.messages import DataWarning, listed, trusted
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
    warnings: list[DataWarning] = field(default_factory=list)
    hidden_folders: dict[str, str] = field(default_factory=dict)  # folder: pseudonym
    wearers: dict[str, str] = field(default_factory=dict)  # id: hash of the name in the exports

    def without_names(self, label: str) -> str:
        """Return a file's label, less any folder that names its wearer."""
        for folder, pseudonym in self.hidden_folders.items():
            if folder and label.startswith(f"{folder}/"):
                return pseudonym + label.removeprefix(folder)
        return label


def settle_ids(entries: list[Entry], data: DataSettings, prefix: str = "") -> Roster:
    """Return the people that `data.people` asks for, by an id that holds no name.

    Each id starts with `prefix`, which is `cohort/` where there are cohorts.
    """
    entries = entries if data.people_by else list(_apart_by_wearer(entries))
    groups = _grouped(_with_logs_at_home(entries), _person)
    file_ids = _file_ids(groups)
    wearers = _sole(groups, _signature)
    roster, renamed = Roster(defaultdict(list)), set()
    aliases: dict[str, set[str]] = defaultdict(set)
    for person, group in groups.items():
        study, id_ = _study(group), file_ids.get(person, person)
        others = {person, study[:-1], *(e.owner.own_id for e in group if e.has_readings)}
        if names.is_a_name(id_.removeprefix(study)) or any(e.owner.named for e in group):
            others |= {names.hidden(person), names.hidden(id_)}
            # The export's own pseudonym is the one that it gets when it is read alone.
            id_ = study + (wearers.get(person) or names.hidden(person))
            roster.hidden_folders |= {e.owner.folder: id_ for e in group if e.owner.named}
            renamed.add(prefix + id_)
        aliases[prefix + id_] |= {prefix + alias for alias in (id_, *others)}
        roster.people[prefix + id_] += [entry for entry in group if entry.place is not None]
    chosen = _chosen(aliases, {prefix + person.rstrip("/") for person in data.people})
    roster.people = {id_: roster.people[id_] for id_ in chosen if roster.people[id_]}
    roster.wearers = _sole(roster.people, _signature)
    roster.warnings += _about_names(roster.people, renamed, prefix)
    roster.warnings += _about_spelling(roster.people)
    roster.warnings += [] if data.people_by else _about_layout(roster.people)
    return roster


def _chosen(aliases: dict[str, set[str]], asked: set[str]) -> list[str]:
    """Return the ids that are asked for by any of their aliases, or all if none is asked for."""
    if unknown := asked.difference(*aliases.values()):
        raise GlycastError(
            f"data.people (--people): nobody has the id {min(unknown)!r}"
            f"{hint(min(unknown), sorted(aliases))}. The ids are {listed(aliases, 20)}"
        )
    return sorted(id_ for id_ in aliases if not asked or asked & aliases[id_])


def _study(group: list[Entry]) -> str:
    """Return how a person's id starts, where a pooled data set gives them a cohort."""
    cohort = group[0].owner.attributes.get("cohort")
    return f"{cohort}/" if cohort and group[0].owner.person.startswith(f"{cohort}/") else ""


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


def _file_ids(groups: dict[str, list[Entry]]) -> dict[str, str]:
    """Return the ids of the people who keep the id that their file has when it is read alone.

    A file's name may hold the wearer's, so it replaces a person's folder in two cases only:

    - It has a code and the folder has none, as in `berlin/559.csv`.
    - Everyone's file has a plain name, as in `a/cgm.csv` and `b/cgm.csv`.
    """
    ids = _sole(groups, lambda owner: owner.own_id)
    ids = {person: id_ for person, id_ in ids.items() if id_ == person or id_ not in groups}
    everyones = all(p in ids for p, group in groups.items() if any(e.has_readings for e in group))
    folders = {entry.owner.folder for group in groups.values() for entry in group}
    housed = {p for p, id_ in ids.items() if p in folders and not names.is_pseudonym(id_)}
    plain = everyones and all(names.adds_only_plain_words(ids[p], p) for p in housed)
    return {
        person: id_
        for person, id_ in ids.items()
        if person not in housed
        or (names.has_a_code(id_) and not names.has_a_code(person))
        or (plain and not names.is_a_name(person))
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


def _warning(text: str, people: Iterable[str]) -> DataWarning:
    """The roster's warnings quote ids and nothing else, so git may track them."""
    return DataWarning(trusted(text), tuple(people))


def _about_names(
    people: dict[str, list[Entry]], renamed: set[str], prefix: str
) -> Iterator[DataWarning]:
    advice = "Ids reach metrics/, which git tracks: use study codes such as p01"
    if hidden := renamed & set(people):
        replaced = "ids that look like people's names are replaced by pseudonyms"
        yield _warning(f"{replaced}: {listed(hidden)}. {advice}", hidden)
    bare = {id_: id_.removeprefix(prefix + _study(group)) for id_, group in people.items()}
    if kept := [id_ for id_ in people if names.likeness_to_a_name(bare[id_]) == "possible"]:
        yield _warning(
            f"{len(kept)} of the ids could be people's names, and are kept as they are. {advice}",
            kept,
        )


def _about_spelling(people: dict[str, list[Entry]]) -> Iterator[DataWarning]:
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


def _about_layout(people: dict[str, list[Entry]]) -> Iterator[DataWarning]:
    traces = {id_: [e for e in group if e.has_readings] for id_, group in people.items()}
    shared = Counter(key for group in traces.values() for key in set(map(_neighbourhood, group)))
    stems = Counter(stem for group in traces.values() for stem in {e.owner.own_id for e in group})
    joined, apart = set(), set()
    for person, group in traces.items():
        doubtful = [entry for entry in group if entry.owner.assumed]
        unsigned = [entry for entry in doubtful if not _signature(entry.owner)]
        homes = {entry.owner.folder for entry in group if entry.owner.stated}
        if _has_several_wearers(group):
            yield _warning(
                f"person {person}: the exports name different wearers. If they are different "
                f"people, give each a folder, or set {_SETTING} to file",
                [person],
            )
        elif sum(names.names_a_person(home.rpartition("/")[2]) for home in homes) > 1:
            yield _warning(
                f"person {person}: files in several people's folders hold this id, and are read "
                f"as one person's. If they are not, set {_SETTING} to folder",
                [person],
            )
        elif doubtful and len({entry.file for entry in group}) > 1:
            joined.add(person)
        elif any(shared[_neighbourhood(e)] > 1 or stems[e.owner.own_id] > 1 for e in unsigned):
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
            f"are one person's, set {_SETTING} to folder; if not, to file",
            apart,
        )


def _neighbourhood(entry: Entry) -> tuple[str, str | None]:
    return entry.owner.folder, entry.owner.assumed
