"""What the page says about the data: each person's record, what was cleaned, and every warning."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glycast import paths
from glycast.cards import Card
from glycast.files import read_json
from glycast.report.cells import Cell, Table, people_count
from glycast.report.chart import MG_PER_UNIT
from glycast.report.contents import ReportContents
from glycast.report.people import Profile, range_names
from glycast.report.tables import Tabulator
from glycast.scoring import provenance

_ACTIONS = ("merged", "dropped", "flagged")
_SAME_SLOT = "another reading is nearer the time of their slot"
_MOST_NAMED = 20  # a list of people names this many, and counts the rest

# The number of readings that were merged, dropped or flagged: by person, then by (action, reason).
Repairs = dict[str, dict[tuple[str, str], int]]


def read_repairs(root: Path) -> Repairs:
    """Read from `data.json` and `exam.json` how many readings were merged, dropped or flagged."""
    repairs = {
        person: {
            (action, reason): count
            for action in _ACTIONS
            for reason, count in about.get(action, {}).get("glucose", {}).items()
        }
        for person, about in _people_in(root / paths.METRICS / "data.json").items()
    }
    for person, counts in _people_in(root / paths.METRICS / "exam.json").items():
        if (surplus := counts["readings"] - counts["readings_on_grid"]) > 0:
            repairs.setdefault(person, {})["merged", _SAME_SLOT] = surplus
    return repairs


def _people_in(path: Path) -> dict[str, Any]:
    return read_json(path).get("people", {}) if path.exists() else {}


@dataclass(frozen=True)
class DataNotes:
    """The warnings and repairs of the stages that come before training."""

    warnings: Sequence[str]
    repairs: Repairs

    def repairs_table(self) -> Table:
        """Return a row for each reason why readings were merged, dropped or flagged."""
        by_reason: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for person, repairs in self.repairs.items():
            for repair, count in repairs.items():
                by_reason[repair][person] = count
        rows = []
        for (action, reason), counts in sorted(by_reason.items()):
            total, most_first = sum(counts.values()), sorted(counts, key=lambda p: -counts[p])
            whose = _listed([f"{person} ({counts[person]:,})" for person in most_first])
            rows.append(
                [Cell(action.capitalize()), Cell(f"{total:,}", total), Cell(reason), Cell(whose)]
            )
        return Table(["Readings", "Count", "Why", "People"], rows, numbers_end=2)

    def people_table(self, tabulator: Tabulator, profiles: Sequence[Profile]) -> Table:
        """Return a row for each person, which describes their record."""
        number, unit = tabulator.number, tabulator.unit
        mean_form = "{:.0f}" if unit == "mg/dL" else "{:.1f}"
        rows = [
            [
                Cell(profile.person),
                number(profile.days, "{:.1f}"),
                number(profile.readings, "{:,}"),
                *(number(self._count(profile.person, action), "{:,}") for action in _ACTIONS),
                number(profile.spacing, "{:g} min"),
                number(profile.coverage, "{:.0f}%"),
                number(profile.mean / MG_PER_UNIT[unit], mean_form),
                number(profile.variation, "{:.0f}%"),
                *(number(share, "{:.1f}%") for share in profile.in_ranges),
                number(len(profile.signals), "{}", hint=", ".join(profile.signals)),
            ]
            for profile in profiles
        ]
        headings = ["Person", "Days", "Readings", *map(str.capitalize, _ACTIONS), "Spacing", "Wear"]
        return Table([*headings, f"Mean ({unit})", "CV", *range_names(unit), "Other signals"], rows)

    def _count(self, person: str, action: str) -> int:
        repairs = self.repairs.get(person, {})
        return sum(count for (done, _), count in repairs.items() if done == action)


def model_warnings(contents: ReportContents) -> Iterator[tuple[str, str, str]]:
    """Yield each note of `notes.csv` as its model, its text, and the people whom it concerns."""
    everyone = len(contents.results.cohort.people)
    for row in contents.results.tables["notes"].to_dict("records"):
        model, note, count = row["model"], row["note"], row["people"]
        if count == everyone > 1:
            whom = f"all {people_count(count)}"
        elif people := _concerned(contents.cards[model], note):
            whom = f"{'person' if len(people) == 1 else 'people'} {_listed(people)}"
        else:
            whom = people_count(count)
        yield model, note, whom


def _concerned(card: Card, note: str) -> list[str]:
    """Return the people whom a note concerns, or none if the model's card does not say."""
    if note in card.notes:
        return card.notes[note]
    # The one remark that scoring derives from a card is that of clipped values.
    if any(row.note == note and row.kind == "remark" for row in provenance.notes(card, 0)):
        return [person for person, count in card.clipped.items() if count]
    return []


def _listed(names: Sequence[str]) -> str:
    """Join up to `_MOST_NAMED` names with commas, and count the rest."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
