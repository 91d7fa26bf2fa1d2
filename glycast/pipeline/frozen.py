"""`kind: saved`: a model that another project fitted sits this exam, and learns nothing new."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from glycast.cards import KnownPerson, NoteKind
from glycast.custom_code import PACKAGE
from glycast.errors import GlycastError
from glycast.files import expanded
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import Saved
from glycast.protocols import Answer, Fit, answer_with, traits_of
from glycast.saved import ModelWriter, SavedModel
from glycast.timeline.exam import Exam
from glycast.timeline.fingerprints import Fingerprints
from glycast.timeline.series import Timeline, Times
from glycast.timeline.store import Cohort
from glycast.timeline.windows import has_input

_PERHAPS_SEEN = (
    "it may have been fitted on this person, under another id: one reading is the same. Fit it "
    "again with this glycast to be sure"
)


@dataclass(frozen=True)
class FrozenModel:
    """A saved model that can sit the exam."""

    saved: SavedModel
    model: Forecaster  # its settings; the horizon may be longer than the exam's

    @classmethod
    def named_by(cls, entry: Saved, project: Path) -> Self:
        """Open the entry's model, and refuse one that cannot answer the entry's exam."""
        saved = SavedModel.open(project / expanded(entry.path), project)
        model, where = saved.unfitted, f"the model in {entry.path}"
        minutes, asked = model.horizon * model.interval, entry.horizon * entry.interval
        if saved.is_per_person:
            raise GlycastError(
                f"{where} was fitted per person (`protocol: {model.protocol}`), and has no fit "
                "for other people: fit it again there with `protocol: pooled`"
            )
        if model.served_intervals:
            model = model.model_copy(update={"interval": entry.interval, "horizon": entry.horizon})
            model.check()
        elif model.interval != entry.interval:
            raise GlycastError(
                f"{where} was fitted for an interval of {model.interval} minutes, and this "
                f"exam's is {entry.interval}: use the same `interval` in both"
            )
        elif minutes < asked or (model.classifier and minutes != asked):
            raise GlycastError(
                f"{where} was fitted for a horizon of {minutes} minutes, and this exam asks for "
                f"{asked}: use the same `horizon` in both"
            )
        if model.classifier and dict(model).get("thresholds", entry.thresholds) != entry.thresholds:
            raise GlycastError(
                f"{where} gives classes with other borders than this exam's: use the same "
                "`events.thresholds` in both"
            )
        return cls(saved, model)

    @cached_property
    def seeds(self) -> list[int]:
        """Those of its seeds whose fits were kept."""
        others = self.saved.card.seeds[1:]
        return [self.model.seed, *(s for s in others if self.saved.state_file(seed=s).is_file())]

    def answers(self, cohort: Cohort, seed: int, label: str) -> Iterator[tuple[Exam, Answer]]:
        """Answer each person's exam with the fit of one seed."""
        model = self.model.model_copy(update={"seed": seed})
        traits = self.saved.card.traits
        if traits.protocol is None:  # cards of 0.1.0 have no traits
            traits = traits_of(model.restored(self.saved.state(seed=seed)))
        traits = traits.model_copy(update={"fitted_elsewhere": True, "audited": model.built_in})
        fit = Fit("saved", self.saved.state(seed=seed), self._notes_on_the_fit(), {}, traits)

        def load(person: str) -> Exam:
            exam = cohort.exam(person)
            return replace(exam, timeline=self._with_known_activity(exam.timeline))

        for exam, answer in answer_with(model, dict.fromkeys(cohort.people, fit), load, label):
            notes = answer.fit.notes | self._notes_on_the_person(exam, traits.inputs or [])
            yield exam, replace(answer, fit=replace(answer.fit, notes=notes))

    def hand_on(self, writer: ModelWriter) -> dict[str, Any]:
        """Have this project's copy record whom the model learnt from, and return with what code."""
        card = self.saved.card
        writer.people = self._learnt_from
        marks = {"simulated": card.simulated, "allow_leak": card.allow_leak}
        writer.inherited_marks = {mark: True for mark, holds in marks.items() if holds}
        writer.fingerprints = [self._fingerprints] if self._fingerprints else []
        return {"libraries": card.libraries, "data": {PACKAGE: card.custom_code}}

    @cached_property
    def _learnt_from(self) -> dict[str, KnownPerson]:
        """The people behind the fit that is used. Under `leave_one_out`, it held some out."""
        card = self.saved.card
        if card.traits.fitted_elsewhere or self.model.protocol != "leave_one_out":
            return card.people
        used = next(iter(card.fits.values()))
        return {person: each for person, each in card.people.items() if card.fits[person] != used}

    @cached_property
    def _fingerprints(self) -> Fingerprints | None:
        stored = self.saved.fingerprints
        return stored and stored.only(
            [each in self._learnt_from for each in self.saved.card.people]
        )

    def _notes_on_the_fit(self) -> dict[str, NoteKind]:
        card = self.saved.card
        notes = {note: kind for note, kind in card.note_kinds.items() if kind == "budget"}
        remarks = [f"it {caution}" for caution in self.saved.fit_cautions]
        if self.model.learns and (folds := len(set(card.fits.values()))) > 1:
            remarks.append(f"it has {folds} fits, one for each held-out group: this is the first")
        if len(self.seeds) < len(card.seeds):
            remarks.append(
                f"only {len(self.seeds)} of its {len(card.seeds)} seeds' fits were kept: fit it "
                "again with this glycast to use them all"
            )
        return notes | dict.fromkeys(remarks, "remark")

    def _notes_on_the_person(self, exam: Exam, inputs: list[str]) -> dict[str, NoteKind]:
        timeline, notes = exam.timeline, dict[str, NoteKind]()
        if lacking := [name for name in inputs if not has_input(timeline, name)]:
            notes[f"it learnt with {', '.join(lacking)}, which this data lacks"] = "remark"
        if not self.model.learns:
            return notes
        seen = self._seen_of(timeline)
        if not seen and any(
            each.is_among(timeline.time, timeline.glucose) for each in self._learnt_from.values()
        ):
            notes[_PERHAPS_SEEN] = "remark"
        for start, end in seen:
            notes["it was fitted on part of this person's record"] = "fitted_on"
            if timeline.time[exam.origins[0]] < end and timeline.time[exam.origins[-1]] >= start:
                notes["leak: it was fitted on readings that it is asked to forecast"] = "leak"
        return notes

    def _seen_of(self, timeline: Timeline) -> list[Times]:
        """Return the first and last moment of each stretch of this record that it learnt from."""
        if self._fingerprints and len(seen := self._fingerprints.seen_of(timeline)):
            return list(seen)
        # Fingerprints need two full days in common, and older models have none.
        return [
            np.array([timeline.time[0], np.datetime64(known.reading[0], "s")])
            for person, known in self._learnt_from.items()
            # One reading may be equal by chance, so then the id has to agree too.
            if known.is_among(timeline.time, timeline.glucose)
            and (known.earlier or _bare(person) == _bare(timeline.person))
        ]

    def _with_known_activity(self, timeline: Timeline) -> Timeline:
        """Hide activity from a kind of sensor that the fit never saw, since its unit is another."""
        sources = {each.activity_source for each in self.saved.card.people.values()}
        if timeline.activity_source is None or timeline.activity_source in sources:
            return timeline
        signals = {name: each for name, each in timeline.signals.items() if name != "activity"}
        return replace(timeline, signals=signals, activity_source=None)


def _bare(person: str) -> str:
    """Return an id without its cohort."""
    return person.rpartition("/")[2]
