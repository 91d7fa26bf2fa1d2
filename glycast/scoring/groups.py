"""Sort people into the groups of `compare.by`.

Group names reach `metrics/`, so a name never reveals a value that only one or two people have.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from glycast.settings import CompareSettings
from glycast.timeline.attributes import COHORT, Attributes
from glycast.timeline.series import Floats

FEWEST_PEOPLE = 3  # a smaller group gets a count and no score
RARE, UNKNOWN, ANY_VALUE = "rarer values", "not known", "any value"
# A numeric attribute with this many values or fewer is a code, such as the type of diabetes.
_MOST_CODES = 4
_PEOPLE_FOR_THIRDS = 15
_FINEST_STEP = 1 / 20  # the least spacing of borders, as a share of the middle 80% of the values

Groups = dict[str, dict[str, list[str]]]  # the people by attribute and group, in the order to show


def group_people(people: Sequence[str], attributes: Attributes, compare: CompareSettings) -> Groups:
    """Return the people in each group of `cohort` and of every attribute in `compare.by`.

    A group without people is left out.
    """
    names: dict[str, str] = {}
    for name in (COHORT, *compare.by):
        if name in attributes:
            names.setdefault(name.casefold(), name)
    groups: Groups = {}
    for name in names.values():
        values = attributes[name]
        known = {person: values[person] for person in people if person in values}
        named = _groups_of(known, name, compare.bands.get(name))
        named.setdefault(UNKNOWN, []).extend(person for person in people if person not in known)
        groups[name] = {group: members for group, members in named.items() if members}
    return groups


def default_borders(values: Floats) -> list[float]:
    """Return the roundest borders that cut the values roughly into thirds, or else into halves.

    A border is never a value that only one or two people have. The list is empty if none fit.
    """
    distinct, counts = np.unique(values, return_counts=True)
    rare = distinct[counts < FEWEST_PEOPLE]
    for bands in (3, 2) if len(values) >= _PEOPLE_FOR_THIRDS else (2,):
        fewest = max(FEWEST_PEOPLE, len(values) / bands / 1.5)
        for multiples in _round_numbers(*np.quantile(values, [0.1, 0.9])):
            allowed = multiples[~np.isin(multiples, rare)]
            if not len(allowed):
                continue
            below = np.searchsorted(np.sort(values), allowed)
            nearest = [abs(below - len(values) * cut / bands).argmin() for cut in range(1, bands)]
            if np.diff([0, *below[nearest], len(values)]).min() >= fewest:
                return allowed[nearest].tolist()
    return []


def _round_numbers(least: float, most: float) -> Iterator[Floats]:
    """Yield the multiples of ever finer round steps, such as 10, 5, 2 and 1, in this range."""
    if not math.isfinite(span := most - least) or not span:
        return
    for power in range(math.ceil(math.log10(span)), math.floor(math.log10(span)) - 3, -1):
        for step in (5 * 10.0**power, 2 * 10.0**power, 10.0**power):
            if step >= span * _FINEST_STEP:
                multiples = np.arange(math.ceil(least / step), math.floor(most / step) + 1)
                yield np.round(multiples * step, -power)


def _groups_of(
    values: Mapping[str, str | float], attribute: str, borders: Sequence[float] | None
) -> dict[str, list[str]]:
    """Group people by value if the attribute is text or a code, and otherwise into bands."""
    if borders is None:
        distinct = set(values.values())
        if len(distinct) <= _MOST_CODES or any(isinstance(value, str) for value in distinct):
            return _by_value(values, attribute)
        borders = default_borders(np.array(list(values.values()), float))
    names = _band_names(borders)
    groups: dict[str, list[str]] = {name: [] for name in names}
    for person, value in values.items():
        groups[names[np.searchsorted(borders, float(value), side="right")]].append(person)
    return groups


def _by_value(values: Mapping[str, str | float], attribute: str) -> dict[str, list[str]]:
    """Make a group of each value. Values that only one or two people have share the group `RARE`.

    A small cohort keeps its name if that name is already part of its people's ids.
    """
    counts, groups, rare = Counter(values.values()), dict[str, list[str]](), []
    for person, value in sorted(values.items(), key=lambda item: item[1]):
        in_the_id = attribute == COHORT and person.startswith(f"{value}/")
        if counts[value] >= FEWEST_PEOPLE or in_the_id:
            groups.setdefault(_as_text(value), []).append(person)
        else:
            rare.append(person)
    groups.setdefault(RARE, []).extend(rare)
    return groups


def _band_names(borders: Sequence[float]) -> list[str]:
    if not (texts := [_as_text(border) for border in borders]):
        return [ANY_VALUE]
    between = (f"{start} to under {end}" for start, end in pairwise(texts))
    return [f"under {texts[0]}", *between, f"{texts[-1]} and over"]


def _as_text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:z.15g}"
