"""Entries of `kind: saved`: models that another project fitted, scored here without a refit."""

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

_PERHAPS_TRAINED_ON = (
    "it may have been fitted on this person under another id: one of its training readings has "
    "the same time and value as one of theirs. To be sure, fit it again with this version of "
    "glycast, which records more about its training data"
)


@dataclass(frozen=True)
class FrozenModel:
    """A saved model that has been checked to suit this project's exam."""

    saved: SavedModel
    model: Forecaster  # unfitted, with the saved settings; its horizon may exceed the exam's

    @classmethod
    def named_by(cls, entry: Saved, project: Path) -> Self:
        """Open the model that an entry names. Raise `GlycastError` if it cannot take the exam."""
        saved = SavedModel.open(project / expanded(entry.path), project)
        model, where = saved.unfitted, f"the model in {entry.path}"
        minutes, asked = model.horizon * model.interval, entry.horizon * entry.interval
        if saved.is_per_person:
            raise GlycastError(
                f"{where} was fitted per person (`protocol: {model.protocol}`), and has no fit "
                "for other people: fit it again in its own project with `protocol: pooled`"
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
        """The model's seeds, less any whose fit was not saved."""
        others = self.saved.card.seeds[1:]
        return [self.model.seed, *(s for s in others if self.saved.state_file(seed=s).is_file())]

    def answers(self, cohort: Cohort, seed: int, label: str) -> Iterator[tuple[Exam, Answer]]:
        """Yield each person's exam and its answer, from the fit of one seed.

        `label` is the caption of the progress bar.
        """
        model = self.model.model_copy(update={"seed": seed})
        traits = self.saved.card.traits
        if traits.protocol is None:  # cards of 0.1.0 have no traits
            traits = traits_of(model.restored(self.saved.state(seed=seed)))
        traits = traits.model_copy(update={"fitted_elsewhere": True, "audited": model.built_in})
        fit = Fit("saved", self.saved.state(seed=seed), self._notes_on_the_fit(), {}, traits)

        def load(person: str) -> Exam:
            exam = cohort.exam(person)
            return replace(exam, timeline=self._without_unfamiliar_activity(exam.timeline))

        for exam, answer in answer_with(model, dict.fromkeys(cohort.people, fit), load, label):
            notes = answer.fit.notes | self._notes_on_the_person(exam, traits.inputs or [])
            yield exam, replace(answer, fit=replace(answer.fit, notes=notes))

    def record_provenance(self, writer: ModelWriter) -> dict[str, Any]:
        """Tell `writer` whom the model learnt from, so that this project's copy records that.

        Returns the libraries and the custom code that it was fitted with, for `writer.finish`.
        """
        card = self.saved.card
        writer.people = self._people_trained_on
        marks = {"simulated": card.simulated, "allow_leak": card.allow_leak}
        writer.inherited_marks = {mark: True for mark, holds in marks.items() if holds}
        writer.fingerprints = [self._fingerprints] if self._fingerprints else []
        return {"libraries": card.libraries, "data": {PACKAGE: card.custom_code}}

    @cached_property
    def _people_trained_on(self) -> dict[str, KnownPerson]:
        """The people whom the fit in use learnt from.

        Under `leave_one_out` there are several fits. The first is used, and it did not learn from
        the group that it held out.
        """
        card = self.saved.card
        if card.traits.fitted_elsewhere or self.model.protocol != "leave_one_out":
            return card.people
        used = next(iter(card.fits.values()))
        return {person: each for person, each in card.people.items() if card.fits[person] != used}

    @cached_property
    def _fingerprints(self) -> Fingerprints | None:
        """The fingerprints of those people's records, if the model's folder has any."""
        stored = self.saved.fingerprints
        return stored and stored.only(
            [each in self._people_trained_on for each in self.saved.card.people]
        )

    def _notes_on_the_fit(self) -> dict[str, NoteKind]:
        """Return the notes about how the model was fitted, which concern every person."""
        card = self.saved.card
        notes = {note: kind for note, kind in card.note_kinds.items() if kind == "budget"}
        remarks = [f"it {caution}" for caution in self.saved.fit_cautions]
        if self.model.learns and (folds := len(set(card.fits.values()))) > 1:
            remarks.append(
                f"it has {folds} fits, one for each held-out group, and only the first is used"
            )
        if len(self.seeds) < len(card.seeds):
            remarks.append(
                f"only {len(self.seeds)} of its {len(card.seeds)} seeds' fits were kept: fit it "
                "again with this version of glycast to use them all"
            )
        return notes | dict.fromkeys(remarks, "remark")

    def _notes_on_the_person(self, exam: Exam, inputs: list[str]) -> dict[str, NoteKind]:
        """Return notes on inputs that this person lacks, and on overlap with the training data."""
        timeline, notes = exam.timeline, dict[str, NoteKind]()
        if lacking := [name for name in inputs if not has_input(timeline, name)]:
            notes[f"it learnt with {', '.join(lacking)}, which this data lacks"] = "remark"
        if not self.model.learns:
            return notes
        seen = self._stretches_trained_on(timeline)
        if not seen and any(
            each.is_among(timeline.time, timeline.glucose)
            for each in self._people_trained_on.values()
        ):
            notes[_PERHAPS_TRAINED_ON] = "remark"
        for start, end in seen:
            notes["it was fitted on part of this person's record"] = "fitted_on"
            if timeline.time[exam.origins[0]] < end and timeline.time[exam.origins[-1]] >= start:
                notes["leak: it was fitted on readings that it is asked to forecast"] = "leak"
        return notes

    def _stretches_trained_on(self, timeline: Timeline) -> list[Times]:
        """Return the start and end of each stretch of this record that the model learnt from."""
        if self._fingerprints and len(seen := self._fingerprints.seen_of(timeline)):
            return list(seen)
        # Fingerprints match only if the records have two full days in common, and models of older
        # releases have none. So also look for the few training readings that the card keeps.
        return [
            np.array([timeline.time[0], np.datetime64(known.reading[0], "s")])
            for person, known in self._people_trained_on.items()
            # An older card keeps one reading, which may match by chance: the id must agree too.
            if known.is_among(timeline.time, timeline.glucose)
            and (known.earlier or _without_cohort(person) == _without_cohort(timeline.person))
        ]

    def _without_unfamiliar_activity(self, timeline: Timeline) -> Timeline:
        """Remove `activity` if it comes from a kind of sensor that the model did not learn from.

        Its unit would differ: steps cannot stand in for heart rate, for example.
        """
        sources = {each.activity_source for each in self.saved.card.people.values()}
        if timeline.activity_source is None or timeline.activity_source in sources:
            return timeline
        signals = {name: each for name, each in timeline.signals.items() if name != "activity"}
        return replace(timeline, signals=signals, activity_source=None)


def _without_cohort(person: str) -> str:
    """Return an id without its cohort."""
    return person.rpartition("/")[2]
