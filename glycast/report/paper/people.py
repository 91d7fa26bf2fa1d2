"""The paper's table of the people who were analysed: a column for each cohort, and one for all.

It holds counts, and summaries of at least `FEWEST_PEOPLE` people. Nothing in it describes a single
person.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from glycast.report.cells import DASH, Cell, Table
from glycast.report.chart import MG_PER_UNIT
from glycast.report.paper.table import PaperTable
from glycast.report.people import Profile, range_names
from glycast.scoring.groups import FEWEST_PEOPLE, RARE, UNKNOWN
from glycast.settings import Unit
from glycast.timeline.attributes import COHORT, Attributes

EVERYONE = "All"
_RANGES = ("very_low", "low", "in_range", "high", "very_high")
_COLUMNS = ["cohort", "measure", "level", "people", "mean", "sd"]

Cohorts = Sequence[tuple[str, Sequence[str]]]  # each column's name and people; everyone is last
Summary = dict[str, Any]  # a row of `_COLUMNS`


def people_table(
    profiles: Sequence[Profile], attributes: Attributes, unit: Unit, validation: bool
) -> PaperTable:
    """Return the table: the number of people, their glucose statistics, and their attributes.

    `validation` says that the run scored the validation period, so that the profiles end before the
    test period.
    """
    cohorts = _cohorts([profile.person for profile in profiles], attributes.get(COHORT, {}))
    sizes = [{"cohort": name, "measure": "people", "people": len(each)} for name, each in cohorts]
    rows, numbers = [[Cell("People"), *(Cell(f"{size['people']:,}") for size in sizes)]], sizes

    for measure, label, values in _glucose_measures(profiles, unit):
        summaries = _means(measure, values, cohorts)
        scale = MG_PER_UNIT[unit] if measure == "mean_glucose" else 1
        rows.append([Cell(label), *(_mean_cell(summary, scale) for summary in summaries)])
        numbers += summaries

    for attribute, known in attributes.items():
        analysed = {person: known[person] for person in cohorts[-1][1] if person in known}
        if attribute == COHORT or not analysed:
            continue
        if any(isinstance(value, str) for value in analysed.values()):
            levels = _levels(analysed)
        else:
            levels = dict.fromkeys(analysed, "")
            summaries = _means(attribute, analysed, cohorts)
            # Small numbers, such as heights in metres, need a second decimal.
            decimals = 2 if all(abs(float(value)) < 10 for value in analysed.values()) else 1
            rows.append([Cell(attribute), *(_mean_cell(each, 1, decimals) for each in summaries)])
            numbers += summaries
        for level, summaries in _counts(attribute, levels, cohorts):
            cells = (_count_cell(s, len(c)) for s, (_, c) in zip(summaries, cohorts, strict=True))
            rows.append([Cell(f"{attribute}: {level}"), *cells])
            numbers += summaries

    period = "record before the test period" if validation else "training and test periods"
    notes = [
        f"The figures cover each scored person's {period}, as analysed. Time in a range is a share "
        "of the time that the sensor was worn. CV is the coefficient of variation."
    ]
    if any(cell.text == DASH for row in rows for cell in row):
        notes.append(
            f"A dash withholds a figure that would describe fewer than {FEWEST_PEOPLE} people, "
            "by itself or by subtraction."
        )
    return PaperTable(
        "The people: mean (SD) over people, or a count (share).",
        Table(["", *(name for name, _ in cohorts)], rows),
        pd.DataFrame(numbers, columns=_COLUMNS).astype({"people": "Int64"}),
        notes,
    )


def _cohorts(people: Sequence[str], cohort_of: Mapping[str, str | float]) -> Cohorts:
    """Return the table's columns: each cohort if there are several, and then everyone."""
    members: dict[str, list[str]] = {}
    for person in people:
        members.setdefault(str(cohort_of.get(person, UNKNOWN)), []).append(person)
    return [*(sorted(members.items()) if len(members) > 1 else ()), (EVERYONE, people)]


def _glucose_measures(
    profiles: Sequence[Profile], unit: Unit
) -> Iterator[tuple[str, str, dict[str, float]]]:
    """Yield each measure's name, its label, and each person's value."""
    yield "days", "Days", {each.person: each.days for each in profiles}
    yield "wear", "Sensor wear (%)", {each.person: each.coverage for each in profiles}
    yield "mean_glucose", f"Mean glucose ({unit})", {each.person: each.mean for each in profiles}
    yield "cv", "CV (%)", {each.person: each.variation for each in profiles}
    for at, (name, borders) in enumerate(zip(_RANGES, range_names(unit), strict=True)):
        shares = {each.person: each.in_ranges[at] for each in profiles}
        yield f"time_{name}", f"Time {borders} {unit} (%)", shares


def _disclosable(sizes: Sequence[int]) -> list[bool]:
    """Say which columns may be shown, given the number of people that each describes.

    The last column describes everyone. A reader could subtract the cohorts that are shown from it,
    and so learn about the hidden ones. It is therefore hidden too if those hold too few people.
    """
    *cohorts, everyone = sizes
    hidden = sum(size for size in cohorts if size < FEWEST_PEOPLE)
    shown = [size >= FEWEST_PEOPLE for size in cohorts]
    return [*shown, everyone >= FEWEST_PEOPLE and not 0 < hidden < FEWEST_PEOPLE]


def _means(measure: str, values: Mapping[str, Any], cohorts: Cohorts) -> list[Summary]:
    """Return each column's mean and standard deviation, where they may be shown."""
    samples = [pd.Series([values[p] for p in people if p in values]) for _, people in cohorts]
    allowed = _disclosable([len(sample) for sample in samples])
    return [
        {"cohort": name, "measure": measure, "people": len(sample)}
        | ({"mean": sample.mean(), "sd": sample.std()} if shown else {})
        for (name, _), sample, shown in zip(cohorts, samples, allowed, strict=True)
    ]


def _levels(values: Mapping[str, str | float]) -> dict[str, str]:
    """Return each person's level of a text attribute.

    A rare value becomes `RARE`, since it could be a name or a date.
    """
    counts = Counter(values.values())
    return {p: str(v) if counts[v] >= FEWEST_PEOPLE else RARE for p, v in values.items()}


def _counts(
    attribute: str, levels: Mapping[str, str], cohorts: Cohorts
) -> Iterator[tuple[str, list[Summary]]]:
    """Yield each level of an attribute, with its count in each column.

    The level "" stands for a known number, which has a mean instead, so it gets no row.
    """
    counts = [Counter(levels.get(person, UNKNOWN) for person in people) for _, people in cohorts]
    allowed = _disclosable([len(people) for _, people in cohorts])
    for level in sorted(filter(None, counts[-1]), key=lambda at: (at == UNKNOWN, at == RARE, at)):
        summaries = [
            {"cohort": name, "measure": attribute, "level": level}
            | ({"people": count[level]} if shown else {})
            for (name, _), count, shown in zip(cohorts, counts, allowed, strict=True)
        ]
        yield level, summaries


def _mean_cell(summary: Summary, scale: float = 1, decimals: int = 1) -> Cell:
    if "mean" not in summary:
        return Cell(DASH)
    mean, sd = summary["mean"] / scale, summary["sd"] / scale
    return Cell(f"{mean:z.{decimals}f}", mean, f"({sd:.{decimals}f})")


def _count_cell(summary: Summary, people: int) -> Cell:
    if "people" not in summary:
        return Cell(DASH)
    return Cell(f"{summary['people']:,}", aside=f"({summary['people'] / people:.0%})")
