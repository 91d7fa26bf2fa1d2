"""Who can take part in a study, and whether they sat the paper's own exam."""

from collections.abc import Sequence

import pandas as pd

from glycast.forecasters.window import WindowModel
from glycast.studies.definition import ScoredPoints
from glycast.studies.results import Result
from glycast.timeline.windows import has_input


def people_lacking(signal: str, result: Result) -> list[str]:
    """Those without it in the training period, less the end that models keep for validation."""
    share = WindowModel.model_fields["validation_share"].default
    return [
        exam.person
        for exam in result.exams()
        if not has_input(exam.training.split(share)[0].timeline, signal)
    ]


def count_points(published: ScoredPoints, results: Sequence[Result]) -> pd.DataFrame | None:
    """Each person's scored points beside the paper's; None if the data is not its cohort."""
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
