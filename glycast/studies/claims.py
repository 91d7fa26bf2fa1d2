"""A paper's claims, each decided by an interval over people and seeds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from glycast.errors import blamed_on
from glycast.files import escaped
from glycast.report.tables import DASH, Cell, Table
from glycast.scoring.intervals import SIGNIFICANCE, Estimate, paired_difference
from glycast.studies.definition import Claim, Selection, Study
from glycast.studies.experiments import as_label, describe
from glycast.studies.results import Result, marks_of, measured, selected
from glycast.studies.tables import heading

Verdict = Literal["holds", "does not hold", "undecided", "not tested"]
COLUMNS = ["claim", "verdict", "difference", "low", "high", "score", "people", "case", "reason"]
# A claim gets the first of these that one of its cases has.
_PRECEDENCE: tuple[Verdict, ...] = ("not tested", "does not hold", "undecided", "holds")
_NO_ESTIMATE = Estimate(math.nan)


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    case: str = ""
    estimate: Estimate = _NO_ESTIMATE
    people: int = 0
    reason: str = ""


_QUICK = Finding("not tested", reason="a quick run")


def judge_claims(study: Study, results: Sequence[Result]) -> pd.DataFrame:
    """A row per claim: `COLUMNS` for its weakest case, then the marks of the runs that it read."""
    rows, marks = [], []
    for name, claim in study.claims.items():
        marks.append(marks_of([result for result, _ in selected(results, claim)]))
        with blamed_on(f"claims.{name}"):
            found = _QUICK if study.quick else _judge(claim, results)
        figures = (*found.estimate[:3], claim.score, found.people, found.case, found.reason)
        rows.append((name, found.verdict, *figures))
    return pd.DataFrame(rows, columns=COLUMNS).join(pd.DataFrame(marks).notna())


def claims_section(study: Study, claims: pd.DataFrame) -> list[str]:
    """The verdicts as Markdown."""
    rows = []
    for row, claim in zip(claims.itertuples(), study.claims.values(), strict=True):
        bounds = {"above": claim.above, "below": claim.below}
        needs = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
        decimals = 2 if abs(row.difference) >= 1 else 3
        value, low, high = (f"{each:z.{decimals}f}" for each in (row.difference, row.low, row.high))
        found = value if math.isnan(row.low) else f"{value} ({low} to {high})"
        texts = [
            f"{row.claim}: {claim.says}",
            f"{row.verdict}: {row.reason}" if row.reason else row.verdict,
            row.case,
            f"{heading(claim.score)} {needs}",
            *([found, str(row.people)] if row.people else [DASH, DASH]),
        ]
        rows.append([Cell(escaped(text)) for text in texts])
    headings = ["Claim", "Verdict", "Case", "Needs", "Found (95% interval)", "People"]
    note = (
        "The interval is over people and seeds. A claim of several cases holds only if each does, "
        "and the weakest is shown. A verdict is about these people and days, not the paper's."
    )
    return ["## Claims", Table(headings, rows).markdown(), note] if rows else []


def _judge(claim: Claim, results: Sequence[Result]) -> Finding:
    def standing(found: Finding) -> tuple[int, float]:
        _, low, high, _ = np.nan_to_num(found.estimate)
        room = min(low - claim.bounds[0], claim.bounds[1] - high)
        if found.verdict == "does not hold":
            room = min(high - claim.bounds[0], claim.bounds[1] - low)
        return _PRECEDENCE.index(found.verdict), room

    cases = claim.cases()
    return min((_judge_case(claim, sides, results, len(cases)) for sides in cases), key=standing)


def _judge_case(
    claim: Claim, sides: Sequence[Mapping[str, object]], results: Sequence[Result], cases: int
) -> Finding:
    selections = [claim.selection(side) for side in sides]
    case = _name(claim, sides)
    if budget := next(filter(None, (_budget_note(each, results) for each in selections)), None):
        return Finding("not tested", case, reason=budget)
    scores = [str(side.get("score", claim.score)) for side in sides]
    tables = [_by_seed_and_person(*pair, results) for pair in zip(selections, scores, strict=True)]
    people = sorted(set.intersection(*(set(table.dropna(axis=1)) for table in tables)))
    if not people:
        return Finding("not tested", case, reason="this run has no figure for it")

    ours, *rival = (table[people].to_numpy() for table in tables)
    theirs = rival[0] if rival else np.zeros(len(people))
    estimate = paired_difference(ours, theirs)
    (above, below), reason = claim.bounds, ""
    verdict: Verdict = "undecided"
    if len(people) == 1:
        reason = "one person gives no interval"
    elif above < estimate.low and estimate.high < below:
        verdict = "holds"
    elif estimate.low >= below or estimate.high <= above:
        # Among many cases one will look refuted by chance, so Bonferroni's bound applies.
        crossed = below if estimate.low >= below else above
        p_value = paired_difference(ours - crossed, theirs).p_value
        if p_value * cases > SIGNIFICANCE and estimate.low < estimate.high:
            reason = f"chance could explain one such case among {cases}"
        else:
            verdict = "does not hold"
    return Finding(verdict, case, estimate, len(people), reason)


def _by_seed_and_person(side: Selection, score: str, results: Sequence[Result]) -> pd.DataFrame:
    figures = measured(results, side, [score], [], last_step="minutes" not in side.where)
    return figures.pivot_table("value", "seed", "whose")


def _budget_note(side: Selection, results: Sequence[Result]) -> str | None:
    for result, runs in selected(results, side):
        notes = result.metrics("notes")
        budgets = notes[notes["kind"] == "budget"]
        for run in runs:
            for note in budgets.loc[budgets["model"] == run.entry, "note"]:
                return f"{run.labels['model']}: {note}"
    return None


def _name(claim: Claim, sides: Sequence[Mapping[str, object]]) -> str:
    """Such as `lasso less mlp, horizon 6`."""

    def words(side: Mapping[str, object], keys: Sequence[str]) -> str:
        return describe(keys, [as_label(side[key]) for key in keys])

    named = [
        words(side, [*keys]) for side, keys in zip(sides, (claim.of, claim.than), strict=False)
    ]
    return "; ".join(filter(None, [" less ".join(named), words(sides[0], [*claim.where])]))
