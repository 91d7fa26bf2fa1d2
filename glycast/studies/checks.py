"""Check who has the signals for a study, and whether the exam matches the paper's own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from glycast.errors import GlycastError
from glycast.forecasters.window import WindowModel
from glycast.studies.definition import ScoredPoints
from glycast.studies.results import Result
from glycast.timeline.store import Cohort


def screen(signal: str, cohort: Cohort) -> tuple[list[str], list[str]]:
    """Return the people who lack a signal, and warnings about them and about patchy records."""
    # A model that keeps the end of the training period for validation needs it before that.
    share = WindowModel.model_fields["validation_share"].default
    lacking, patchy = [], []
    for exam in cohort.exams():
        if signal not in exam.training.split(share)[0].timeline.signals:
            lacking.append(exam.person)
        elif (known := np.isfinite(exam.timeline.signals[signal][exam.origins]).mean()) < 0.5:
            patchy.append(f"{exam.person} ({known:.0%})")
    if len(lacking) == len(cohort.people):
        raise GlycastError(f"this study needs the signal `{signal}`, and nobody has it to train on")
    named = {
        f"Left out, with no {signal} to train on": lacking,
        f"Kept, though {signal} is known for under half of their test period": patchy,
    }
    return lacking, [f"{why}: {', '.join(people)}" for why, people in named.items() if people]


def count_points(published: ScoredPoints, results: Sequence[Result]) -> pd.DataFrame | None:
    """Return each person's scored points beside the paper's, or None on another cohort."""
    rows = []
    for result in results:
        cohort = result.cohort
        ours, theirs = {*cohort.people, *cohort.unscored}, set(published.people)
        if cohort.simulated or not (ours <= theirs or theirs <= ours):
            return None
        last = result.errors[result.errors["step"] == cohort.horizon]
        scored = dict(zip(last["person"], last["rows"], strict=True))
        rows += [
            (person, result.minutes, scored.get(person, 0), points)
            for person, points in published.people.items()
            if person in ours
        ]
    table = pd.DataFrame(rows, columns=["person", "minutes", "scored", "published"])
    return table.assign(agrees=table["scored"] == table["published"])
