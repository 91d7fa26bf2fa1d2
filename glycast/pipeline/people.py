"""Gather each person's attributes, from their own files and from `data.people_table`."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError, logger
from glycast.files import read_json, write_json
from glycast.pipeline.data_warnings import keep_warnings
from glycast.readers.attributes.values import short_name, with_one_spelling
from glycast.readers.messages import DataWarning, listed
from glycast.readers.parsing.text import simplify
from glycast.records import read_stored_attributes
from glycast.settings import CompareSettings, DataSettings, Settings, hint
from glycast.timeline.attributes import COHORT, Attributes, write_attributes


def gather_people(settings: Settings, root: Path) -> None:
    """Do the whole stage: write the attributes, and a file of those that each model depends on."""
    held_out = read_json(root / paths.PEOPLE_PLAN)["groups"]
    attributes = describe_people(settings, root, filter(None, held_out.values()))
    # So that an edit of the people table retrains only a model whose groups it changes.
    for model, attribute in held_out.items():
        write_json(root / paths.PEOPLE / f"groups/{model}.json", attributes.get(attribute, {}))


def describe_people(settings: Settings, root: Path, groups: Iterable[str] = ()) -> Attributes:
    """Write the attributes, each under the name that `compare` or a model's `groups` uses."""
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
    attributes = _named_as_in(settings.compare, groups, attributes)
    _check_bands(settings.compare, attributes)
    write_attributes(root, attributes)
    if attributes:
        logger.info(f"attributes: {', '.join(map(repr, attributes))}")
    return attributes


def _add_table(
    attributes: Attributes, cohorts: dict[str, str], data: DataSettings
) -> list[DataWarning]:
    """Add the table's attributes, and return its warnings. It wins over the people's own files."""
    # This loads pandas, which a run without a table does not need.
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


def _named_as_in(
    compare: CompareSettings, groups: Iterable[str], attributes: Attributes
) -> Attributes:
    """Rename the attributes that the settings use, so that later stages find them exactly."""
    asked = {"compare.by": compare.by, "compare.bands": tuple(compare.bands)}
    stored = {
        name: _attribute_called(name, attributes, setting)
        for setting, names in asked.items()
        for name in names
    }
    for name in compare.bands:
        for other in compare.by:
            if other != name and stored[other] == stored[name]:
                raise GlycastError(f"compare.bands: write {name!r} as compare.by does, {other!r}")
    # A model that cannot have its `groups` says so itself, if its protocol uses them at all.
    for name in groups:
        if len(found := _attributes_like(name, attributes)) == 1:
            stored[name] = found[0]
    renamed = set(stored.values()) - {COHORT}
    kept = {name: values for name, values in attributes.items() if name not in renamed}
    return kept | {name: attributes[own] for name, own in stored.items()}


def _attributes_like(name: str, attributes: Attributes) -> list[str]:
    """Return the attributes of this name in any letter case, or else with a unit after it."""
    return (
        [own for own in attributes if own.casefold() == name.casefold()]
        or [own for own in attributes if simplify(own) == simplify(name)]
        or [own for own in attributes if simplify(short_name(own)) == simplify(name)]
    )


def _attribute_called(name: str, attributes: Attributes, setting: str) -> str:
    found = _attributes_like(name, attributes)
    if len(found) == 1:
        return found[0]
    if found:
        raise GlycastError(f"{setting}: {name!r} could be {' or '.join(map(repr, found))}")
    if name.casefold() == COHORT:
        remedy = ". Name the cohorts' folders in data.cohorts"
    elif set(attributes) <= {COHORT}:
        remedy = ". Give data.people_table a table with an id and that column"
    else:
        close = hint(name.casefold(), (short_name(own).casefold() for own in attributes))
        remedy = f"{close}. The attributes are {', '.join(map(repr, attributes))}"
    raise GlycastError(f"{setting}: nobody has the attribute {name!r}{remedy}")


def _check_bands(compare: CompareSettings, attributes: Attributes) -> None:
    for name in compare.bands:
        texts = {value for value in attributes[name].values() if isinstance(value, str)}
        if words := sorted(texts, key=lambda text: (text.replace(".", "").isdigit(), text)):
            raise GlycastError(
                f"compare.bands: {name!r} cannot be cut into bands, since it holds text such as "
                f"{words[0]!r}"
            )
