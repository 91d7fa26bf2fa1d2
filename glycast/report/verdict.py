"""Answer the four questions on the report's first screen.

Which model is best? Is its lead over the runner-up real? Does it beat the reference? Does it catch
lows?
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from glycast.report.cells import GLUCOSE, people_count
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.scoring.alarms import EARLY_MINUTES
from glycast.scoring.compare import MIN_PEOPLE, ONE_SEED, REFERENCE_SEED
from glycast.scoring.intervals import SIGNIFICANCE

Words = tuple[str, str, bool]  # the `headline`, `detail` and `caution` of a `Finding`
NOT_CONFIRMED = "The stricter correction, for all pairs of models, does not confirm it."
_ENOUGH_LOWS = 10  # with fewer, the finding on lows calls for caution


@dataclass(frozen=True)
class Finding:
    """One question, its short answer, and the sentences that back that answer up."""

    question: str
    headline: str
    detail: str
    caution: bool = False  # whether the page highlights the answer as one not to rely on

    def __str__(self) -> str:
        return f"{self.question} {self.headline}. {self.detail}"


def verdict(tabulator: Tabulator) -> list[Finding]:
    """Return the four findings, in the order in which they are shown."""
    best = tabulator.results.ranked[0]
    return [
        Finding("Which model is best?", *_best(tabulator, best)),
        lead(tabulator),
        Finding("Does it beat the reference?", *_against_reference(tabulator, best)),
        Finding("Does it catch lows?", *_lows(tabulator, best)),
    ]


def lead(tabulator: Tabulator) -> Finding:
    """Say whether the best model beats the runner-up, and which models may be as good as it."""
    return Finding("Is the lead real?", *_against_runner_up(tabulator))


def _best(tabulator: Tabulator, best: str) -> Words:
    results = tabulator.results
    scores, terms = results.scores[best], results.terms[best]
    over = f"{results.minutes} minutes ahead, over {people_count(len(results.cohort.people))}"
    if results.has(best, "rmse"):
        score = f"lowest RMSE: {tabulator.show(scores['rmse'], GLUCOSE)} {tabulator.unit}"
        errors = zip(results.cohorts, tabulator.cohort_errors(best), strict=True)
        if each := [
            f"{name} {'no score' if cell.value is None else cell}" for name, cell in errors
        ]:
            score += f" ({', '.join(each)})"
    elif results.has(best, "accuracy"):
        score = f"highest class accuracy: {scores['accuracy']:.1%}"
    else:
        detail = f"Two-class classifiers share no score. The finding on lows is for {best}."
        return "No ranking", detail, False
    caution = f" Caution: {terms.cautions}." if terms.cautions else ""
    return best, f"It has the {score}, {over}. How it ran: {terms}.{caution}", bool(caution)


def _against_runner_up(tabulator: Tabulator) -> Words:
    results = tabulator.results
    if len(results.regressors) < 2:
        return "Not compared", "A comparison needs two models that forecast a glucose value.", False
    best, second = results.regressors[:2]
    if suspect := _suspected_leak(results, best, second):
        return suspect
    pairs = results.pairs(best)
    if second not in pairs:
        detail = "The release that wrote these scores did not test pairs: run `dvc repro`."
        return "Not compared", detail, False
    pair = pairs[second]
    size, least, most = (
        tabulator.show(-pair[name], GLUCOSE)
        for name in ("difference", "difference_high", "difference_low")
    )
    interval = "" if math.isnan(pair["difference_low"]) else f" (95% interval {least} to {most})"
    detail = (
        f"{best} leads the runner-up, {second}, by {size} {tabulator.unit}{interval}, and wins "
        f"for {pair['wins']:.0f} of {people_count(pair['people'])}."
    )
    if math.isnan(pair["p_holm"]):
        reason = pair.get("reason")
        why = f": {reason}" if isinstance(reason, str) else ""
        return "Cannot tell", f"{detail} No test was possible{why}.", True
    count = len(results.regressors) * (len(results.regressors) - 1) // 2
    detail += (
        f" {_describe_test(results, pair, f'all {count:,} pairs of models' if count > 1 else '')}"
    )
    if not_beaten := [rival for rival, each in pairs.items() if not _is_real(each)]:
        detail += f" The test cannot tell it apart from {', '.join(not_beaten)}."
        if beaten := sum(pairs[rival]["p_value"] < SIGNIFICANCE for rival in not_beaten):
            which = f"{beaten} of those {len(not_beaten)}" if len(not_beaten) > 1 else "that model"
            detail += f" Without the correction, it would beat {which}."
    elif len(pairs) > 1:
        detail += " It beats every other model too."
    if not _is_real(pair):
        return "It could be chance", detail, True
    if _too_few_people(results):
        return "Too few people to generalise", detail, True
    return f"Yes, it beats {second}", detail, False


def _against_reference(tabulator: Tabulator, best: str) -> Words:
    results = tabulator.results
    row, reference = results.compared[best], results.reference
    if best == reference:
        if len(results.ranked) == 1:
            return "Not compared", "Only the reference was trained.", False
        return "It is the reference", f"No model does better than {reference}.", False
    if math.isnan(row["skill"]):
        return "Not compared", f"No skill against {reference}: {row['reason']}.", False
    if suspect := _suspected_leak(results, best, reference):
        return suspect
    loss = "RMSE" if row["score"] == "rmse" else "class error"
    size = f"{abs(row['skill']):.1%} {'lower' if row['skill'] > 0 else 'higher'} {loss}"
    detail = f"Against the reference, {reference}, it wins for {row['wins']:.0f} of "
    detail += f"{people_count(row['people'])}."
    if not math.isnan(row["skill_low"]):
        detail += f" The 95% interval of its skill is {row['skill_low']:+.1%} to "
        detail += f"{row['skill_high']:+.1%}."
    if math.isnan(row["p_holm"]):
        return f"{size}, untested", f"{detail} No test was possible: {row['reason']}.", True
    count = sum(not math.isnan(each["p_holm"]) for each in results.compared.values())
    family = f"the {count} models that are tested against the reference" if count > 1 else ""
    detail += f" {_describe_test(results, row, family)}"
    # In the scores of an earlier release, a test and its interval can disagree.
    if not _is_real(row) or row["skill_low"] <= 0 <= row["skill_high"]:
        return f"{size}, which could be chance", detail, True
    if (pair := results.pairs(best).get(reference)) and not _is_real(pair):
        detail += f" {NOT_CONFIRMED}"
    if _too_few_people(results):
        return f"{size}, in too few people to generalise", detail, True
    return f"{'Yes' if row['skill'] > 0 else 'No'}, {size}", detail, False


def _suspected_leak(results: Results, *models: str) -> Words | None:
    """Return an answer that warns of a leak if any of these models is suspected of one."""
    for model in models:
        if signs := results.terms[model].suspicions:
            detail = f"{model} may have seen the answers ({'; '.join(signs)}), so no test counts."
            return "Suspect a leak", detail, True
    return None


def _is_real(row: Mapping[str, Any]) -> bool:
    """Say whether a difference is significant after Holm's correction."""
    return bool(row["p_holm"] < SIGNIFICANCE)


def _too_few_people(results: Results) -> bool:
    return len(results.cohort.people) < MIN_PEOPLE


def _describe_test(results: Results, row: Mapping[str, Any], family: str) -> str:
    """Describe a row's test in words. `family` names the tests that `p_holm` is corrected for."""

    def p_value(name: str) -> str:
        return "p < 0.001" if row[name] < 0.001 else f"p = {row[name]:.3f}"

    # An interval goes with the uncorrected p-value, so both are given.
    gives = p_value("p_value")
    if family and p_value("p_holm") == gives:
        gives += f", also once corrected for {family}"
    elif family:
        gives += f", and {p_value('p_holm')} once corrected for {family}"
    if _too_few_people(results):
        words = (
            f"A test over people needs at least {MIN_PEOPLE} people. Resampling whole days gives "
            f"{gives}. That says nothing about anyone else."
        )
    else:
        words = f"A paired test gives {gives}."
    caveats = (each for each in (ONE_SEED, REFERENCE_SEED) if each in str(row.get("reason")))
    return words + "".join(f" {each.capitalize()}." for each in caveats)


def _lows(tabulator: Tabulator, best: str) -> Words:
    results, score = tabulator.results, "alarm_low_early_caught"
    if not results.has(best, score):
        return "Cannot tell", f"{results.reason(best, score).capitalize()}.", True

    def caught_and_false(model: str) -> tuple[str, str]:
        scores = results.scores[model]
        return f"{scores[score]:.0%}", f"{scores['alarm_low_early_false_per_day']:.2f}"

    episodes = results.scores[best]["alarm_low_early_episodes"]
    caught, false = caught_and_false(best)
    detail = (
        f"That is out of {episodes:,.0f} low{'s' * (episodes != 1)} under "
        f"{tabulator.level(results.limits['low'])} {tabulator.unit}, with {false} false alarms a "
        f"day. The alarm's threshold was chosen on {tabulator.threshold_chosen_on}."
    )
    if interval := tabulator.score(best, score).aside.strip("()"):
        detail += f" The 95% interval of the share caught is {interval}."
    if others := [name for name in results.baselines(best) if results.has(name, score)]:
        its_caught, its_false = caught_and_false(others[-1])
        detail += f" {others[-1]} catches {its_caught}, with {its_false} false alarms a day."
    few = episodes < _ENOUGH_LOWS
    caution = few or bool(results.terms[best].suspicions)
    detail += " There are too few lows to rely on this." if few else ""
    return f"{caught} at least {EARLY_MINUTES} min ahead", detail, caution
