"""`models/<model>/`: writing a model's fitted states and its card, and opening them again."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from glycast import __version__
from glycast.cards import CARD, Card, KnownPerson, NoteKind, Traits, damaged_card
from glycast.custom_code import PACKAGE, CustomCode, is_custom
from glycast.errors import GlycastError, blamed_on
from glycast.files import atomic, file_stem, write_bytes, write_rows
from glycast.forecasters.base import Forecaster, Rows
from glycast.forecasters.outside import Outside
from glycast.forecasters.registry import NEWER_KINDS, registered
from glycast.hints import explain
from glycast.paths import CUSTOM_MODELS, HERE
from glycast.protocols import Answer, Fit
from glycast.sources import content_hash
from glycast.timeline.exam import Exam
from glycast.timeline.fingerprints import Fingerprints
from glycast.timeline.store import Cohort

# The card keeps this many of each person's readings, to tell them from another with the same id.
_READINGS_KEPT = 8
_FINGERPRINTS = "fingerprints.npz"
# Under these protocols, a fit can forecast for people whom it was not trained on.
_SHARED_PROTOCOLS = ("pooled", "leave_one_out")


class ModelWriter:
    """Saves a model's fits as they arrive. A folder is unfinished until it has its card."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes: dict[str, list[str]] = defaultdict(list)
        self.traits = Traits()
        self.seeds: list[int] = []  # every seed, if there are several
        self.clipped: dict[str, int] = {}
        self.people: dict[str, KnownPerson] = {}
        self.fingerprints: list[Fingerprints] = []
        # For a saved model: the marks, such as `simulated`, of the project that fitted it.
        self.inherited_marks: dict[str, bool] = {}
        self._note_kinds: dict[str, NoteKind] = {}
        self._fits: dict[str, str] = {}
        self._tables: dict[str, Rows] = defaultdict(list)
        shutil.rmtree(folder, ignore_errors=True)

    def add(self, exam: Exam, answer: Answer) -> None:
        """Save the fit that served one person, and record its notes."""
        person, fit, timeline = exam.person, answer.fit, exam.timeline
        if not fit.traits.fitted_elsewhere:
            *earlier, last = (
                (timeline.time[slot].item(), float(timeline.glucose[slot]))
                for slot in exam.training_origins[-_READINGS_KEPT:]
            )
            self.people[person] = KnownPerson(
                reading=last, earlier=earlier, activity_source=timeline.activity_source
            )
            if fit.traits.protocol in _SHARED_PROTOCOLS:
                self.fingerprints.append(Fingerprints.of([timeline], seed=0))
        if not (path := self.folder / _file_of(fit)).exists():
            write_bytes(path, fit.state)
            for name, rows in fit.tables.items():
                self._tables[name] += [{"fit": fit.name} | row for row in rows]
        inputs = dict.fromkeys([*(self.traits.inputs or ()), *(fit.traits.inputs or ())])
        self.traits = fit.traits.model_copy(update={"inputs": list(inputs)})
        self._fits[person] = _file_of(fit)
        self.clipped[person] = answer.clipped
        for note, kind in fit.notes.items():
            self.note(note, kind, [person])

    def add_seed(self, seed: int, fit: Fit) -> None:
        """Save the fit of a seed after the first, if another project could use that fit."""
        path = _seed_folder(self.folder, seed) / _file_of(fit)
        if fit.traits.protocol in (*_SHARED_PROTOCOLS, "none") and not path.exists():
            write_bytes(path, fit.state)

    def note(self, note: str, kind: NoteKind, people: Iterable[str]) -> None:
        """Record a note, and the people whom it concerns."""
        self.notes[note] += people
        self._note_kinds[note] = kind

    def state_of(self, person: str) -> bytes:
        """Return the saved state of the fit that served this person."""
        return (self.folder / self._fits[person]).read_bytes()

    def finish(self, plan: Mapping[str, Any], cohort: Cohort) -> Card:
        """Write the card. `plan` has the `kind` and `settings`, and what `describe_code` gave."""
        for name, rows in self._tables.items():
            write_rows(self.folder / f"{name}.csv", [row | cohort.marks for row in rows])
        if self.fingerprints:
            with atomic(self.folder / _FINGERPRINTS) as scratch:
                np.savez(scratch, **vars(Fingerprints.joined(self.fingerprints)))
        card = Card(
            glycast_version=__version__,
            kind=plan["kind"],
            settings=plan["settings"],
            libraries=plan["libraries"],
            custom_code=plan.get("data", {}).get(PACKAGE),
            data_fingerprint=cohort.fingerprint,
            **cohort.marks | self.inherited_marks,
            traits=self.traits,
            seeds=self.seeds,
            people=self.people,
            fits=self._fits,
            clipped=self.clipped,
            notes=self.notes,
            note_kinds=self._note_kinds,
        )
        card.write(self.folder)
        return card


@dataclass(frozen=True)
class SavedModel:
    """An opened `models/<model>/` folder, from which fitted states are read when needed."""

    folder: Path
    card: Card
    unfitted: Forecaster  # with the settings that it was fitted with
    code: CustomCode | None = None  # for a custom kind

    @classmethod
    def open(cls, folder: Path, project: Path = HERE) -> Self:
        """Open a model's folder.

        A custom kind is looked for in the project that holds the folder, and then in `project`.
        """
        if not (folder / CARD).is_file():
            raise GlycastError(f"{folder} is no fitted model's folder: it has no {CARD}")
        card = _complete_card(folder)
        kind, code = _find_kind(card, folder, project)
        with blamed_on(str(folder / CARD)), code.imported() if code else nullcontext():
            try:
                return cls(folder, card, kind(**card.settings), code)
            except ValidationError as error:
                raise GlycastError(explain(error, kind, "settings.")) from None

    def own_code(self) -> AbstractContextManager[None]:
        """Make the model's custom code importable, for a block that restores or runs it."""
        return self.code.imported() if self.code else nullcontext()

    @property
    def is_per_person(self) -> bool:
        """Whether each fit was made for one person, and so cannot serve anyone new."""
        return self.unfitted.learns and self.unfitted.protocol not in _SHARED_PROTOCOLS

    @property
    def fit_cautions(self) -> list[str]:
        """What a user should know about its training. Each phrase follows "the model"."""
        inherits = not self.unfitted.ships_weights
        code = self.code and content_hash(self.code.project / CUSTOM_MODELS)
        cautions = {
            "was fitted on simulated data": inherits and self.card.simulated,
            "was fitted with exam.allow_leak": inherits and self.card.allow_leak,
            f"was fitted with other files in {CUSTOM_MODELS}/ than are there now": (
                self.card.custom_code not in (None, code)
            ),
        }
        return [caution for caution, holds in cautions.items() if holds]

    @property
    def fingerprints(self) -> Fingerprints | None:
        """The fingerprints of the records that a shared fit learnt from, if it has any."""
        # Releases up to 0.2.0 stored none.
        if not (path := self.folder / _FINGERPRINTS).exists():
            return None
        with np.load(path) as stored:
            return Fingerprints(**stored)

    def state_file(self, person: str | None = None, seed: int | None = None) -> Path:
        """Return the file of this person's fit, or that of the first fit for anyone new."""
        name = self.card.fits.get(person or "") or next(iter(self.card.fits.values()))
        is_first = seed is None or seed == self.unfitted.seed
        return (self.folder if is_first else _seed_folder(self.folder, seed)) / name

    def state(self, person: str | None = None, seed: int | None = None) -> bytes:
        """Return the bytes of `state_file`, for `Forecaster.restored`."""
        if not (file := self.state_file(person, seed)).is_file():
            raise GlycastError(f"{file} is missing: train the model again")
        return file.read_bytes()


def _file_of(fit: Fit) -> str:
    return f"fits/{file_stem(fit.name)}.bin"


def _seed_folder(folder: Path, seed: int | None) -> Path:
    return folder / f"seeds/{seed}"


def _complete_card(folder: Path) -> Card:
    """Read a card, and refuse one that lacks anything needed to restore a model."""
    card = Card.read(folder)
    if card.kind == Outside.kind:
        raise GlycastError(
            f"{folder / CARD} describes forecasts that were made elsewhere, not a model"
        )
    for key in ("kind", "settings", "people", "simulated", "allow_leak", "format_version"):
        if key not in card.model_fields_set:
            raise damaged_card(folder, f"{key}: Field required")
    if not card.fits:
        raise damaged_card(folder, "it names no fit")
    return card


def _find_kind(
    card: Card, folder: Path, project: Path
) -> tuple[type[Forecaster], CustomCode | None]:
    """Return the class of a card's kind, and the custom code that defines it, if any."""
    kind = str(card.kind)
    may_be_custom = card.custom_code or card.glycast_version in ("0.1.0", "0.2.0")
    built_in = registered(None)
    if kind in built_in and not (kind in NEWER_KINDS and may_be_custom):
        return built_in[kind], None
    for place in (folder.resolve().parent.parent, project):
        if (place / CUSTOM_MODELS).is_dir():
            with (code := CustomCode(place)).imported():
                if (found := registered(place).get(kind)) and is_custom(found.__module__):
                    return found, code
    raise GlycastError(
        f"{folder / CARD}: kind {kind!r} is not in {CUSTOM_MODELS}/. Copy the file that defines "
        f"it from the project that fitted the model into {project / CUSTOM_MODELS}/"
    )
