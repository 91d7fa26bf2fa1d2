"""Describe what changed between two runs: the exam, the settings, and each model's RMSE."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from glycast.report.chart import MARKS
from glycast.report.tables import DASH, Cell, Table
from glycast.report.terms import Terms
from glycast.review.runs import RecordedRun
from glycast.scoring.intervals import Estimate, paired_difference
from glycast.scoring.seeds import rmse_by_seed

_ARROW = "\N{RIGHTWARDS ARROW}"
# The values of these settings are never shown: a path or a typed id may hold the wearer's name.
_PRIVATE_KEYS = ("path", "people")


@dataclass(frozen=True)
class Changes:
    """The parts of the text that `glycast diff` prints, in their order."""

    warnings: list[str]
    heading: str
    settings: list[str]
    models: Table
    remarks: list[str]

    @classmethod
    def between(cls, before: RecordedRun, after: RecordedRun) -> Self:
        """Compare two runs. Changes in RMSE are tested only if both runs had the same exam."""
        warnings = [
            f"The scores of {run.name} may not be those of its settings: either params.yaml "
            "has changed, or the last run ended before the report. Run `dvc repro` to be sure."
            for run in {run.name: run for run in (before, after)}.values()
            if not run.is_current
        ]
        heading = f"{before.name} {_ARROW} {after.name}"
        if differences := exam_differences(before, after):
            listed = "; ".join(differences)
            warnings.insert(0, f"The exams differ, so no p-values are given: {listed}.")
        else:
            people = after.by_person["person"].nunique()
            heading += f": {after.minutes} minutes ahead, {after.period} period, people: {people}"
        models = _changed_models(before, after, tested=not differences)
        remarks = list(_remarks(before, after, models, tested=not differences))
        settings = list(_changed_settings(before.settings, after.settings))
        return cls(warnings, heading, settings, models, remarks)


def exam_differences(before: RecordedRun, after: RecordedRun) -> list[str]:
    """Return a phrase for each way in which the two exams differ; empty if they are the same."""
    facts = {
        "horizon": [f"{run.minutes} minutes" for run in (before, after)],
        "interval": [f"{run.interval} minutes" for run in (before, after)],
        "period": [run.period for run in (before, after)],
        "every": [_as_text(run.exam.get("every", 1)) for run in (before, after)],
        "at": [_as_text(run.exam.get("at")) for run in (before, after)],
        "allow_leak": [_as_text(run.exam.get("allow_leak", False)) for run in (before, after)],
    }
    found = [f"{name} {old} {_ARROW} {new}" for name, (old, new) in facts.items() if old != new]
    if before.counts("readings") != after.counts("readings"):
        return ["other data", *found]
    # A change in any of the facts also changes the fingerprint or the counts, so those matter only
    # if no fact changed. Release 0.1.0 recorded no fingerprint.
    fingerprints = {run.exam.get("data_fingerprint") for run in (before, after)} - {None}
    asked = ("slots", "training_origins", "exam_origins")
    if not found and (
        len(fingerprints) > 1 or any(before.counts(key) != after.counts(key) for key in asked)
    ):
        return ["other data, or another split or choice of origins"]
    return found


def _changed_settings(
    before: Mapping[str, Any], after: Mapping[str, Any], prefix: str = ""
) -> Iterator[str]:
    """Yield a line for each setting that was added, removed or changed."""
    for key in {**before, **after}:
        old, new, name = before.get(key), after.get(key), f"{prefix}{key}"
        if key not in before or key not in after:
            value = "" if key in _PRIVATE_KEYS or isinstance(new, dict) else f" as {_as_text(new)}"
            yield f"{name}: {'removed' if key in before else f'added{value}'}"
        elif old == new:
            continue
        elif isinstance(old, dict) and isinstance(new, dict):
            yield from _changed_settings(old, new, f"{name}.")
        elif key in _PRIVATE_KEYS and not isinstance(new, int):
            yield f"{name}: changed"
        elif name == "train" and isinstance(old, list) and isinstance(new, list):
            came = [f"+{model}" for model in new if model not in old]
            went = [f"-{model}" for model in old if model not in new]
            yield f"{name}: {' '.join(came + went) or 'in another order'}"
        else:
            yield f"{name}: {_as_text(old)} {_ARROW} {_as_text(new)}"


def _changed_models(before: RecordedRun, after: RecordedRun, tested: bool) -> Table:
    """Return a row for each model whose RMSE changed for any person, with the best model first."""
    old, new = before.means("rmse"), after.means("rmse").sort_values(kind="stable")
    ranks = [each.rank(method="min") for each in (old, new)]
    rows = []
    for model in dict.fromkeys([*new.index, *old.index]):
        change = ""
        if model in old and model in new:
            first, second = (rmse_by_seed(run.by_person, model) for run in (before, after))
            if first.equals(second):
                continue
            if tested:
                change = _describe_change(paired_difference(second, first[second.columns]))
        rmse = [_formatted(each, model, ".2f") for each in (old, new)]
        rank = f" {_ARROW} ".join(_formatted(each, model, ".0f") for each in ranks)
        doubts = Terms.of(after.comparison.get(model, {})).suspicions
        name = model + "".join(f" ({doubt})" for doubt in doubts)
        cells = (name, *rmse, change, rank) if tested else (name, *rmse, rank)
        rows.append([Cell(text) for text in cells])
    tests = ["Change [95%]"] if tested else []
    return Table(["Model", "RMSE before", "after", *tests, "Rank"], rows)


def _describe_change(found: Estimate) -> str:
    """Format a change in RMSE, and say whether its interval shows it to be better or worse."""
    if np.isnan(found.low):
        return f"{found.value:+.2f}"
    verdict = "better" if found.high < 0 else "worse" if found.low > 0 else "undecided"
    return f"{verdict}: {found.value:+.2f} [{found.low:+.2f}, {found.high:+.2f}]"


def _remarks(before: RecordedRun, after: RecordedRun, moved: Table, tested: bool) -> Iterator[str]:
    """Yield the sentences under the table: changes in classifiers, and how to read the table."""
    with_rmse = {*before.means("rmse").index, *after.means("rmse").index}
    for score in ("accuracy", "two_class_accuracy"):
        old, new = before.means(score), after.means(score)
        for model in dict.fromkeys([*new.index, *old.index]):
            if model not in with_rmse and old.get(model) != new.get(model):
                shares = f" {_ARROW} ".join(_formatted(each, model, ".3f") for each in (old, new))
                yield f"{model} has no RMSE; its {score}: {shares}."
    if not moved.rows:
        yield "No model's RMSE moved."
    else:
        if still := len(with_rmse) - len(moved.rows):
            yield f"Models whose RMSE did not move: {still}."
        yield "RMSE is in mg/dL. It is worked out for each person, and then averaged."
        if tested and after.by_person["person"].nunique() == 1:
            yield "There is no interval, since that needs more than one person."
        elif tested:
            yield "Intervals are paired over people. With one seed, they hold for that seed only."
    for mark in ("simulated", "allow_leak", "validation"):
        if marked := [run.name for run in (before, after) if run.exam.get(mark)]:
            yield f"{MARKS[mark]}{f' ({marked[0]})' if len(marked) == 1 else ''}."


def _formatted(values: pd.Series, model: str, form: str) -> str:
    """Format the model's value, or return a dash if it has none."""
    return format(values[model], form) if model in values else DASH


def _as_text(value: object) -> str:
    return json.dumps(value, default=str, ensure_ascii=False).replace('"', "")
