"""Finds the person whom each row of the people table describes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from glycast.errors import GlycastError
from glycast.readers.messages import DataWarning, listed
from glycast.readers.parsing.text import simplify
from glycast.readers.people import names

_EXAMPLES = 5


class IdIndex:
    """Looks up people by the ids that a table may give them."""

    def __init__(self, cohorts: Mapping[str, str]) -> None:
        """Index the people in `cohorts`, which gives each one's cohort or an empty string."""
        self.cohorts = cohorts
        self._by_id: dict[str, set[str]] = defaultdict(set)
        self._by_spelling: dict[tuple[str, ...], set[str]] = defaultdict(set)
        self._has_pseudonyms = any(names.is_pseudonym(p.rpartition("/")[2]) for p in cohorts)
        for person in cohorts:
            for id_ in _short_ids(person):
                self._by_id[id_].add(person)
                self._by_spelling[names.loose_spelling(id_)].add(person)

    def exactly(self, id_: str, cohort: str = "") -> set[str]:
        """Return the people who have this id, with or without its leading folders."""
        found = self._by_id.get(id_, set())
        if not found and self._has_pseudonyms and names.is_a_name(id_):
            found = self._by_id.get(names.pseudonym_of_id(id_), set())
        found = self.within(cohort, found)
        return found & {id_} or found

    def loosely(self, id_: str, cohort: str = "") -> set[str]:
        """Return the people who have this id, ignoring case, punctuation and leading zeros."""
        spelling = names.loose_spelling(id_)
        return self.within(cohort, self._by_spelling.get(spelling, set())) if spelling else set()

    def find(self, id_: str) -> set[str]:
        return self.exactly(id_) or self.loosely(id_)

    def count(self, ids: Iterable[str]) -> int:
        """Return how many different ids among these belong to somebody."""
        return sum(bool(self.find(id_)) for id_ in set(ids))

    def within(self, cohort: str, people: set[str]) -> set[str]:
        """Return those of `people` who may be in this cohort. An empty name allows everyone."""
        wanted = simplify(cohort)
        return {
            person
            for person in people
            if not wanted or wanted in map(simplify, _endings(self.cohorts[person]))
        }


def _endings(path: str) -> list[str]:
    """Return a path with each number of leading parts removed: `a/b` gives `a/b` and `b`."""
    parts = path.split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


def _short_ids(person: str) -> Iterator[str]:
    """Yield the shorter ids that a table may use: `s01` for `s01/cgm` or `s01_cgm`."""
    yield from _endings(person)
    folder, _, name = person.rpartition("/")
    start = re.sub(r"([\W_]+[^\W\d_]+)+$", "", name)
    if folder and names.adds_only_plain_words(name, ""):
        yield from _endings(folder)
    elif names.adds_only_plain_words(name, start):
        yield from _endings(f"{folder}/{start}" if folder else start)


def match_rows(
    ids: Sequence[str],
    cohorts: Sequence[str],
    cells: Sequence[Sequence[str]],
    id_place: int,
    index: IdIndex,
    warnings: list[DataWarning],
) -> dict[str, int]:
    """Return the index of each person's row, and warn of rows and people that match nothing.

    `ids`, `cohorts` and `cells` have an item for each row. `id_place` is the index of the id
    column.
    """
    everyone = set(index.cohorts)
    if any(cohorts) and not any(index.within(name, everyone) for name in set(cohorts) - {""}):
        raise GlycastError(
            "its column cohort names none of the data's cohorts, which are "
            f"{listed(set(index.cohorts.values()) - {''})}: use these, or rename the column"
        )
    exact = [index.exactly(id_, cohort) for id_, cohort in zip(ids, cohorts, strict=True)]
    taken = {person for people in exact for person in people}
    rows, loose_matches, unmatched = defaultdict(list), {}, []
    for row, (id_, cohort) in enumerate(zip(ids, cohorts, strict=True)):
        people = exact[row] or index.loosely(id_, cohort) - taken
        if len(people) > 1:
            raise GlycastError(
                f"the id in data row {row + 1} could be any of {listed(people)}: write it in "
                "full, or add a column `cohort`"
            )
        if not people:
            unmatched.append(row)
            continue
        rows[person := min(people)].append(row)
        if not exact[row]:
            loose_matches[person] = id_
    warnings += _repeat_warnings(rows, cells, id_place)
    warnings += _match_warnings(loose_matches, everyone - set(rows))
    if unmatched:
        examples = ", ".join(_row_label(ids[row], row) for row in unmatched[:_EXAMPLES])
        more = " ..." if len(unmatched) > _EXAMPLES else ""
        subject = "1 row matches" if len(unmatched) == 1 else f"{len(unmatched):,} rows match"
        warnings.append(DataWarning(f"{subject} nobody who was read: {examples}{more}"))
    return {person: own_rows[0] for person, own_rows in rows.items()}


def _row_label(id_: str, row: int) -> str:
    """Return what a message calls a row. Its id is quoted only if it is a code, not a name."""
    code = r"([\w-]+/)*([^\W\d_]{0,4}|subject|patient|participant)[\W_]?\d{1,6}(-\d+)*[^\W\d]?"
    is_code = re.fullmatch(code, id_, re.IGNORECASE)
    return repr(id_) if is_code else f"data row {row + 1}"


def _repeat_warnings(
    rows: Mapping[str, list[int]], cells: Sequence[Sequence[str]], id_place: int
) -> Iterator[DataWarning]:
    """Warn of people whose row is repeated, or raise if the repeated rows differ."""
    repeated = [person for person, own_rows in rows.items() if len(own_rows) > 1]
    for person in repeated:
        if len({(*cells[row][:id_place], *cells[row][id_place + 1 :]) for row in rows[person]}) > 1:
            numbers = " and ".join(str(row + 1) for row in rows[person][:_EXAMPLES])
            raise GlycastError(
                f"the id of person {person} is repeated, in data rows {numbers}, and the rows "
                "differ: keep one row for each person"
            )
    if repeated:
        text = f"the same row is repeated, and counts once, for: {listed(repeated)}"
        yield DataWarning(text, tuple(repeated))


def _match_warnings(loose_matches: Mapping[str, str], absent: set[str]) -> Iterator[DataWarning]:
    """Warn of ids that matched only loosely, and of people who have no row."""
    if loose_matches:
        pairs = listed((f"{id_!r} is taken for {p}" for p, id_ in loose_matches.items()), _EXAMPLES)
        yield DataWarning(
            "some ids match only apart from letter case, punctuation or leading zeros, which a "
            f"spreadsheet may have dropped: {pairs}",
            tuple(loose_matches),
        )
    if absent:
        subject = "1 person has" if len(absent) == 1 else f"{len(absent):,} people have"
        yield DataWarning(f"{subject} no row: {listed(absent)}", tuple(sorted(absent)))
