"""How a model sat the exam, from its card: what a reader must know to weigh its scores."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from glycast import paths
from glycast.files import read_json
from glycast.notes import BUDGET, LEAK, NOT_AUDITED, SEEN

Card = Mapping[str, Any]

COLUMNS = (
    "seeds",
    "protocol",
    "online",
    "inputs",
    "budget_reached",
    "audited",
    "leaked",
    "pretrained_on",
)


def read_card(model: str, root: Path = paths.HERE) -> dict[str, Any]:
    """How a model was made; empty for a forecast file that came from elsewhere."""
    path = root / paths.MODELS / model / "model.json"
    return read_json(path) if path.exists() else {}


def facts(card: Card) -> dict[str, Any]:
    """The `COLUMNS`. None is unknown, as for forecasts that were made elsewhere."""
    traits, noted = card.get("traits", {}), card.get("notes", {})
    return {
        "seeds": len(card.get("seeds", ())) or 1,
        "protocol": traits.get("protocol"),
        "online": traits.get("online"),
        "inputs": " ".join(traits.get("inputs") or ()) or None,
        "budget_reached": any(note.startswith(BUDGET) for note in noted),
        "audited": traits.get("audited", None if card else False),
        "leaked": any(note.startswith(LEAK) for note in noted),
        "pretrained_on": len(noted.get(SEEN, ())),
    }


def rests_on_one_seed(card: Card) -> bool:
    """Whether it ran once, and learns something that another seed might change."""
    known = facts(card)
    return bool(known["seeds"] == 1 and known["protocol"] != "none")


def notes(card: Card, people: int) -> Iterator[tuple[str, int]]:
    """Each note, and how many of the `people` it concerns."""
    noted = card.get("notes", {})
    for note, concerned in noted.items():
        yield note, len(concerned)
    if clipped := [count for count in card.get("clipped", {}).values() if count]:
        yield f"{sum(clipped)} forecast value(s) clipped to the sensor's range", len(clipped)
    if facts(card)["audited"] is False and not any(note.startswith(NOT_AUDITED) for note in noted):
        yield f"{NOT_AUDITED}: nothing shows that its forecasts used only the past", people
