"""Read from a model's card, `model.json`, the facts and notes that belong beside its scores."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from glycast import paths
from glycast.cards import CARD, Card, NoteKind, Traits

COLUMNS = (
    "seeds",
    "protocol",
    "online",
    "inputs",
    "budget_reached",
    "audited",
    "leaked",
    "pretrained_on",
    "groups",
    "fitted_elsewhere",
    "seen_people",
)


class NoteRow(NamedTuple):
    """A row of `notes.csv`, without the model's name."""

    note: str
    people: int
    kind: NoteKind


def card_of(model: str, root: Path = paths.HERE) -> Card:
    """Read a model's card. A forecast file that was placed by hand gets an empty card."""
    folder = root / paths.MODELS / model
    return Card.read(folder) if (folder / CARD).exists() else Card(traits=Traits(audited=False))


def facts(card: Card) -> dict[str, Any]:
    """Return the model's value for each of `COLUMNS`.

    None means unknown, as for forecasts that were made outside glycast.
    """
    traits = card.traits
    return {
        "seeds": len(card.seeds) or 1,
        "protocol": traits.protocol,
        "online": traits.online,
        "inputs": " ".join(traits.inputs or ()) or None,
        "budget_reached": bool(card.people_noted("budget")),
        "audited": traits.audited,
        "leaked": bool(card.people_noted("leak")),
        "pretrained_on": len(card.people_noted("pretrained_on")),
        "groups": traits.groups,
        "fitted_elsewhere": traits.fitted_elsewhere,
        "seen_people": len(card.people_noted("fitted_on")),
    }


def rests_on_one_seed(card: Card) -> bool:
    """Say whether the model ran only once, and learns something that another seed might change."""
    return len(card.seeds) <= 1 and card.traits.protocol != "none"


def notes(card: Card, people: int) -> Iterator[NoteRow]:
    """Yield each of the model's notes, with the number of people whom it concerns.

    `people` is the number of people in the run, for notes that concern everyone.
    """
    for note, concerned in card.notes.items():
        yield NoteRow(note, len(concerned), card.note_kinds[note])
    if clipped := [count for count in card.clipped.values() if count]:
        note = f"{sum(clipped)} forecast value(s) clipped to the sensor's range"
        yield NoteRow(note, len(clipped), "remark")
    if card.traits.audited is False and not card.people_noted("not_audited"):
        note = "not audited: nothing shows that its forecasts used only the past"
        yield NoteRow(note, people, "not_audited")
