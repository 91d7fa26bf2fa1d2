"""`models/<model>/`: the fitted states, and a card that says how they were made."""

import shutil
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from glycast import __version__
from glycast.files import file_stem, write_bytes, write_json, write_rows
from glycast.forecasters.base import Rows
from glycast.protocols import Answer
from glycast.timeline.exam import Exam
from glycast.timeline.store import Cohort

FORMAT_VERSION = 1
CARD = "model.json"


class ModelWriter:
    """Saves fits as they arrive. The card comes last, so a folder without one is unfinished."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes: dict[str, list[str]] = defaultdict(list)
        self.traits: dict[str, Any] = {}
        self.seeds: list[int] = []  # all of them, where there are several
        self._fits: dict[str, str] = {}
        self.clipped: dict[str, int] = {}
        self._tables: dict[str, Rows] = defaultdict(list)
        self._people: dict[str, dict[str, Any]] = {}
        shutil.rmtree(folder, ignore_errors=True)

    def add(self, exam: Exam, answer: Answer) -> None:
        person, fit, timeline = exam.person, answer.fit, exam.timeline
        # An id such as `1` or `cgm` recurs: one reading tells this person from a namesake.
        slot = exam.training_origins[-1]
        self._people[person] = {
            "reading": [str(timeline.time[slot]), float(timeline.glucose[slot])],
            "activity_source": timeline.activity_source,
        }
        file = f"fits/{file_stem(fit.name)}.bin"
        if file not in self._fits.values():
            write_bytes(self.folder / file, fit.state)
            for name, rows in fit.tables.items():
                self._tables[name] += [{"fit": fit.name} | row for row in rows]
        inputs = dict.fromkeys([*self.traits.get("inputs", ()), *fit.traits["inputs"]])
        self.traits = fit.traits | {"inputs": list(inputs)}
        self._fits[person] = file
        self.clipped[person] = answer.clipped
        for note in fit.notes:
            self.notes[note].append(person)

    def state_of(self, person: str) -> bytes:
        return (self.folder / self._fits[person]).read_bytes()

    def finish(self, plan: Mapping[str, Any], cohort: Cohort) -> None:
        for name, rows in self._tables.items():
            write_rows(self.folder / f"{name}.csv", [row | cohort.marks for row in rows])
        card = {
            "format_version": FORMAT_VERSION,
            "glycast_version": __version__,
            **{key: plan[key] for key in ("kind", "settings", "libraries")},
            "data_fingerprint": cohort.fingerprint,
            "simulated": cohort.simulated,
            "allow_leak": cohort.allow_leak,
            "validation": cohort.validation,
            "traits": self.traits,
            **({"seeds": self.seeds} if self.seeds else {}),
            "people": self._people,
            "fits": self._fits,
            "clipped": self.clipped,
            "notes": self.notes,
        }
        write_json(self.folder / CARD, card)
