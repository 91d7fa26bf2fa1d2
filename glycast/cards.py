"""The card of a fitted model, `models/<model>/model.json`, which says how it was made."""

from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from glycast.errors import GlycastError
from glycast.files import check_format, read_json, write_json

FORMAT_VERSION = 1
CARD = "model.json"

# What a note means for a ranking. Code decides by a note's kind, never by its words.
NoteKind = Literal[
    "remark",  # changes nothing in a ranking
    "budget",  # a limit on rows or gradient steps cut the fit short
    "early_stop",  # training ended because the validation loss stopped falling
    "leak",  # the model used readings that it was asked to forecast
    "not_audited",  # the check for leaks could not run
    "pretrained_on",  # the weights that ship with glycast were trained on this person
    "fitted_on",  # a model from another project was fitted on this person
    "too_good",  # the forecasts follow the later readings too closely
]

# Cards of 0.1.0 and 0.2.0 store no kind for a note, so it is told from the note's first words.
_RELEASED_WORDS: dict[str, NoteKind] = {
    "budget reached: ": "budget",
    "stopped before its ": "early_stop",
    "leak: its forecasts move when only later data changes": "leak",
    "leak: it was trained on readings that it is asked to forecast": "leak",
    "not audited: ": "not_audited",
    "it was trained on part of this person's record": "pretrained_on",
}


class _Part(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Traits(_Part):
    """How a model was trained and checked. None means unknown, as for outside forecasts."""

    protocol: str | None = None
    groups: str | None = None  # the attribute whose groups were held out in turn
    online: bool | None = None
    inputs: list[str] | None = None
    audited: bool | None = None
    fitted_elsewhere: bool = False


class KnownPerson(_Part):
    """A person whom the model was fitted for, and the readings that identify their record."""

    # The time and glucose of their last training origin. An id alone is not enough to identify
    # someone, since many data sets have a person `1`.
    reading: tuple[datetime, float]
    activity_source: str | None
    # The readings just before it, since someone else may match one reading by chance. Releases up
    # to 0.2.0 stored none.
    earlier: list[tuple[datetime, float]] = []

    def is_among(self, times: np.ndarray, glucose: np.ndarray, within: float = 0.01) -> bool:
        """Return whether these readings include all the identifying ones, `within` some mg/dL."""
        return all(
            (np.abs(glucose[times == np.datetime64(time)] - value) < within).any()
            for time, value in (self.reading, *self.earlier)
        )


class Card(_Part):
    """Everything that is stored about a model, apart from its fitted states."""

    format_version: int = FORMAT_VERSION
    glycast_version: str | None = None
    kind: str | None = None
    settings: dict[str, Any] = {}
    libraries: dict[str, str] = {}
    custom_code: str | None = None  # for a custom kind, the hash of `custom_models/`
    data_fingerprint: str | None = None
    simulated: bool = False
    allow_leak: bool = False
    validation: bool = False
    traits: Traits = Traits()
    seeds: list[int] = []  # every seed, if there are several
    people: dict[str, KnownPerson] = {}
    fits: dict[str, str] = {}  # the file of each person's fit, for the first seed
    clipped: dict[str, int] = {}  # how many of each person's forecast values were clipped
    notes: dict[str, list[str]] = {}  # each note's words, and the people whom it concerns
    note_kinds: dict[str, NoteKind] = {}

    @model_validator(mode="after")
    def _give_every_note_a_kind(self) -> Self:
        for note in self.notes:
            kinds = (kind for words, kind in _RELEASED_WORDS.items() if note.startswith(words))
            self.note_kinds.setdefault(note, next(kinds, "remark"))
        return self

    def people_noted(self, kind: NoteKind) -> set[str]:
        """Return the people whom any note of this kind concerns."""
        notes = (note for note in self.notes if self.note_kinds[note] == kind)
        return {person for note in notes for person in self.notes[note]}

    def write(self, folder: Path) -> None:
        write_json(folder / CARD, self.model_dump(mode="json"))

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read and check the card in a model's folder."""
        stored = read_json(path := folder / CARD)
        if isinstance(stored, dict):
            check_format(path, stored.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
        try:
            return cls.model_validate(stored)
        except ValidationError as error:
            # The value at fault is left out, since it may be a reading.
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            cause = f"{place}: {fault['msg']}" if place else "it holds no keys and values"
            raise damaged_card(folder, cause) from None


def damaged_card(folder: Path, cause: str) -> GlycastError:
    """Return the error for a card that cannot be used."""
    return GlycastError(f"{folder / CARD} is damaged ({cause}): train the model again")
