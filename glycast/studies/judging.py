"""Decide a claim from the scores of its cases, by an interval over people and seeds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from glycast.scoring.intervals import SIGNIFICANCE, Estimate, paired_difference
from glycast.studies.definition import Claim
from glycast.studies.experiments import as_label, describe
from glycast.timeline.series import Floats

Verdict = Literal["holds", "does not hold", "undecided", "not tested"]
Side = Mapping[str, Any]  # a value for each key that picks the results on one side of a case
ScoresOf = Callable[[Side], pd.DataFrame]  # gives a side's scores as a table of seeds by people

# A claim gets the first of these that one of its cases has.
_PRECEDENCE: tuple[Verdict, ...] = ("not tested", "does not hold", "undecided", "holds")
_NO_ESTIMATE = Estimate(math.nan)
_POWER = 0.8  # the chance that a run with `people_needed` people decides the claim
_MOST_PEOPLE = 1000


class NotTestedError(Exception):
    """The scores of a case cannot be used. The message gives the reason."""


@dataclass(frozen=True)
class Judgement:
    """The verdict on a case, or on a claim and its weakest case."""

    verdict: Verdict
    case: str = ""
    estimate: Estimate = _NO_ESTIMATE
    people: int = 0
    reason: str = ""
    people_needed: float = math.nan  # to decide it, if undecided; infinite beyond `_MOST_PEOPLE`
    needs_seeds: bool = False  # the seeds differ too much for more people alone to decide it

    def found(self) -> str:
        """Return the estimate and its interval as text."""
        decimals = 2 if abs(self.estimate.value) >= 1 else 3
        value, low, high = (f"{each:z.{decimals}f}" for each in self.estimate[:3])
        return value if math.isnan(self.estimate.low) else f"{value} ({low} to {high})"


def judge(claim: Claim, scores_of: ScoresOf) -> Judgement:
    """Judge every case of a claim, and return the verdict of the weakest."""
    cases = claim.cases()
    judged = [_judge_case(claim, sides, scores_of, len(cases)) for sides in cases]
    weakest = min(judged, key=lambda each: _standing(claim, each))
    if weakest.verdict != "undecided" or weakest.people == 1:
        return weakest
    undecided = [each for each in judged if each.verdict == "undecided" and each.people > 1]
    return _with_outlook(claim, weakest, undecided)


def side_name(claim: Claim, sides: Sequence[Side], index: int) -> str:
    """Name one side of a case by the keys that tell it from the other."""
    return _words(sides[index], [*(claim.of, claim.than)[index]])


def _judge_case(claim: Claim, sides: Sequence[Side], scores_of: ScoresOf, cases: int) -> Judgement:
    named = " less ".join(side_name(claim, sides, index) for index in range(len(sides)))
    case = "; ".join(filter(None, [named, _words(sides[0], [*claim.where])]))
    try:
        tables = [scores_of(side) for side in sides]
    except NotTestedError as error:
        return Judgement("not tested", case, reason=str(error))
    people = sorted(set.intersection(*map(set, tables)))
    if not people:
        return Judgement("not tested", case, reason="this run has no figure for it")

    ours, *rival = (table[people].to_numpy() for table in tables)
    theirs = rival[0] if rival else np.zeros((1, len(people)))
    estimate, (above, below) = paired_difference(ours, theirs), claim.bounds
    undecided = Judgement("undecided", case, estimate, len(people))
    if len(people) == 1:
        return replace(undecided, reason="one person gives no interval")
    if above < estimate.low and estimate.high < below:
        return replace(undecided, verdict="holds")

    reason = "the interval crosses the claim's bound"
    if estimate.low >= below or estimate.high <= above:
        # Among many cases one will look refuted by chance, so Bonferroni's correction applies.
        crossed = below if estimate.low >= below else above
        p_value = paired_difference(ours - crossed, theirs).p_value
        if estimate.low == estimate.high or p_value * cases <= SIGNIFICANCE:
            return replace(undecided, verdict="does not hold")
        reason = f"chance could explain one such case among {cases}"

    distance = min(abs(estimate.value - bound) for bound in claim.bounds)
    level = SIGNIFICANCE if _within_bounds(claim, undecided) else SIGNIFICANCE / cases
    needed = _people_needed(ours.mean(axis=0) - theirs.mean(axis=0), distance, level)
    # Less each person's mean, only the seeds' share of the interval is left. More people will not
    # narrow it, and it must leave room for theirs.
    seeds = paired_difference(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0))
    needs_seeds = seeds.high > distance / 2
    return replace(undecided, reason=reason, people_needed=needed, needs_seeds=needs_seeds)


def _people_needed(differences: Floats, distance: float, level: float) -> float:
    """Return how many people a paired t test needs to tell a mean from a bound `distance` away."""
    from scipy.special import stdtrit  # slow to import

    counts = np.arange(len(differences), _MOST_PEOPLE + 1)
    errors = stdtrit(counts - 1, 1 - level / 2) + stdtrit(counts - 1, _POWER)
    enough = counts[errors * differences.std(ddof=1) / np.sqrt(counts) < distance]
    return float(enough[0]) if len(enough) else math.inf


def _with_outlook(claim: Claim, weakest: Judgement, undecided: Sequence[Judgement]) -> Judgement:
    """Add which way an undecided claim leans, and what it would take to decide it."""
    # One case is enough to refute a claim, but it holds only once every case does.
    against = [each for each in undecided if not _within_bounds(claim, each)]
    choose = min if against else max
    deciding = choose(against or undecided, key=lambda each: each.people_needed)
    needed, seeds = deciding.people_needed, deciding.needs_seeds
    if needed <= deciding.people:
        remedy = "more seeds" if seeds else "a few more people"
    else:
        count = f"over {_MOST_PEOPLE:,}" if math.isinf(needed) else f"about {_rounded(needed)}"
        remedy = f"{count} people" + (" and more seeds" if seeds else "")
    lean = "against" if against else "towards"
    reason = f"{weakest.reason}; it leans {lean} the claim, and {remedy} would decide it"
    if deciding.case != weakest.case:
        reason += f" (by the case {deciding.case})"
    return replace(weakest, reason=reason, people_needed=needed, needs_seeds=seeds)


def _rounded(people: float) -> int:
    """Round up to a number that does not look exact."""
    step = 5 if people < 100 else 50
    return step * math.ceil(people / step)


def _within_bounds(claim: Claim, judged: Judgement) -> bool:
    above, below = claim.bounds
    return above < judged.estimate.value < below


def _standing(claim: Claim, judged: Judgement) -> tuple[int, float]:
    """Return a key that sorts the weakest case first: by verdict, then by room to the bounds."""
    (above, below), (_, low, high, _) = claim.bounds, np.nan_to_num(judged.estimate)
    if judged.verdict == "does not hold":
        low, high = high, low
    return _PRECEDENCE.index(judged.verdict), min(low - above, below - high)


def _words(side: Side, keys: Sequence[str]) -> str:
    return describe(keys, [as_label(side[key]) for key in keys])
