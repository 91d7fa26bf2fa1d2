"""The stage `people`, which gathers each person's attributes, such as cohort, sex or age.

They come from the person's own files, and from the table that `data.people_table` names.
"""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError, logger
from glycast.files import read_json, write_json
from glycast.hints import hint
from glycast.pipeline.data_warnings import keep_warnings
from glycast.readers.attributes.values import short_name, with_one_spelling
from glycast.readers.messages import DataWarning, listed
from glycast.readers.parsing.text import simplify
from glycast.records import read_stored_attributes
from glycast.settings import CompareSettings, DataSettings, Settings
from glycast.timeline.attributes import COHORT, Attributes, write_attributes


def gather_people(settings: Settings, root: Path) -> None:
    """Write the attributes and, for each model, the groups of people that it holds out."""
    held_out = read_json(root / paths.PEOPLE_PLAN)["groups"]
    attributes = describe_people(settings, root, filter(None, held_out.values()))
    # Each model depends on a file of its own. An edit of the people table then retrains only the
    # models whose groups it changes.
    for model, attribute in held_out.items():
        write_json(root / paths.PEOPLE / f"groups/{model}.json", attributes.get(attribute, {}))


def describe_people(settings: Settings, root: Path, groups: Iterable[str] = ()) -> Attributes:
    """Write everyone's attributes under `data/people/`, and return them.

    `groups` names the attributes by which models hold people out. An attribute that is named there
    or under `compare` is stored with exactly that spelling.
    """
    people = dict(map(read_stored_attributes, sorted((root / paths.EVENTS).glob("[!.]*.parquet"))))
    if not people:
        raise GlycastError(f"{root / paths.EVENTS} holds no events: run the ingest stage first")
    attributes: Attributes = defaultdict(dict)
    for person in sorted(people):
        for name, value in people[person].items():
            attributes[name][person] = value
    warnings: list[DataWarning] = []
    if settings.data.people_table:
        cohorts = {person: str(own.get(COHORT, "")) for person, own in people.items()}
        warnings += _add_table(attributes, cohorts, settings.data.within(root))
    for name, values in attributes.items():
        # A cohort's name is part of its people's ids, so it stays as it is.
        if name != COHORT or not any(COHORT in own for own in people.values()):
            attributes[name] = with_one_spelling(name, values, warnings)
    keep_warnings(root / paths.PEOPLE, warnings)
    attributes = {name: own for name, own in attributes.items() if own}
    attributes = _renamed_to_match_settings(settings.compare, groups, attributes)
    _check_bands(settings.compare, attributes)
    write_attributes(root, attributes)
    if attributes:
        logger.info(f"attributes: {', '.join(map(repr, attributes))}")
    return attributes


def _add_table(
    attributes: Attributes, cohorts: dict[str, str], data: DataSettings
) -> list[DataWarning]:
    """Add the people table's attributes to `attributes`, and return the table's warnings.

    `cohorts` gives each person's cohort. Where the table and a person's own files disagree, the
    table's value is used.
    """
    # Imported here since it loads pandas, which a run without a people table does not need.
    from glycast.readers.attributes.table import read_people_table

    assert data.people_table
    warnings: list[DataWarning] = []
    try:
        table = read_people_table(data.people_table, cohorts, data.columns.get("person"), warnings)
    except GlycastError as error:
        raise GlycastError(f"data.people_table: {error}") from error
    for header, values in table.items():
        name = next((name for name in attributes if name.casefold() == header.casefold()), header)
        own = attributes.setdefault(name, {})
        if replaced := tuple(p for p, value in values.items() if own.get(p, value) != value):
            text = f"{header!r} replaces another value in the files, for: {listed(replaced)}"
            warnings.append(DataWarning(text, replaced))
        own.update(values)
    return [DataWarning(f"data.people_table: {each.text}", each.people) for each in warnings]


def _renamed_to_match_settings(
    compare: CompareSettings, groups: Iterable[str], attributes: Attributes
) -> Attributes:
    """Rename attributes to the spelling in the settings, so that later stages can look them up."""
    asked = {"compare.by": compare.by, "compare.bands": tuple(compare.bands)}
    stored = {
        name: _find_attribute(name, attributes, setting)
        for setting, names in asked.items()
        for name in names
    }
    for name in compare.bands:
        for other in compare.by:
            if other != name and stored[other] == stored[name]:
                raise GlycastError(
                    f"compare.bands: {name!r} and {other!r} are the same attribute: write "
                    f"{name!r} as compare.by does, {other!r}"
                )
    # A missing attribute is no error here. The model reports it, if its protocol uses `groups`.
    for name in groups:
        if len(found := _matching_attributes(name, attributes)) == 1:
            stored[name] = found[0]
    renamed = set(stored.values()) - {COHORT}
    kept = {name: values for name, values in attributes.items() if name not in renamed}
    return kept | {name: attributes[own] for name, own in stored.items()}


def _matching_attributes(name: str, attributes: Attributes) -> list[str]:
    """Return the attributes that `name` may mean.

    It first ignores letter case. If nothing matches, it also ignores punctuation, and then a unit
    after the attribute's name.
    """
    return (
        [own for own in attributes if own.casefold() == name.casefold()]
        or [own for own in attributes if simplify(own) == simplify(name)]
        or [own for own in attributes if simplify(short_name(own)) == simplify(name)]
    )


def _find_attribute(name: str, attributes: Attributes, setting: str) -> str:
    """Return the one attribute that `name` means, or raise an error that names `setting`."""
    found = _matching_attributes(name, attributes)
    if len(found) == 1:
        return found[0]
    if found:
        choices = " or ".join(map(repr, found))
        raise GlycastError(f"{setting}: {name!r} could be {choices}: give the full name")
    if name.casefold() == COHORT:
        remedy = ". Name the cohorts' folders in data.cohorts"
    elif set(attributes) <= {COHORT}:
        remedy = ". Set data.people_table to a table with each person's id and that column"
    else:
        close = hint(name.casefold(), (short_name(own).casefold() for own in attributes))
        remedy = f"{close}. The attributes are {', '.join(map(repr, attributes))}"
    raise GlycastError(f"{setting}: nobody has the attribute {name!r}{remedy}")


def _check_bands(compare: CompareSettings, attributes: Attributes) -> None:
    """Raise an error if `compare.bands` names an attribute that is not numeric."""
    for name in compare.bands:
        texts = {value for value in attributes[name].values() if isinstance(value, str)}
        if words := sorted(texts, key=lambda text: (text.replace(".", "").isdigit(), text)):
            raise GlycastError(
                f"compare.bands: {name!r} cannot be cut into bands, since it holds text such as "
                f"{words[0]!r}"
            )
