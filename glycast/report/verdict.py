"""The first screen: which model is best, by how much, is that real, and does it catch lows?"""

import math
from dataclasses import dataclass

from glycast.report.tables import GLUCOSE, Tabulator
from glycast.scoring.compare import MIN_PEOPLE
from glycast.scoring.intervals import SIGNIFICANCE

_ENOUGH_LOWS = 10


@dataclass(frozen=True)
class Answer:
    question: str
    headline: str
    detail: str
    caution: bool = False


def verdict(tabulator: Tabulator) -> list[Answer]:
    results = tabulator.results
    best = results.ranked[0]
    # When the reference comes first, the question is how far the next model is behind.
    rival = next((model for model in results.ranked if model != results.reference), best)
    return [
        Answer("Which model is best?", *_best(tabulator, best)),
        Answer("By how much?", *_margin(tabulator, best, rival)),
        Answer("Is that real?", *_certainty(tabulator, rival)),
        Answer("Does it catch lows?", *_lows(tabulator, best)),
    ]


def people_count(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def _best(tabulator: Tabulator, best: str) -> tuple[str, str]:
    results = tabulator.results
    scores = results.scores[best]
    over = f"{results.minutes} minutes ahead, over {people_count(len(results.cohort.people))}"
    if results.has(best, "rmse"):
        error = f"{tabulator.show(scores['rmse'], GLUCOSE)} {tabulator.unit}"
        return best, f"The lowest RMSE: {error}, {over}."
    if results.has(best, "accuracy"):
        return best, f"The highest class accuracy: {scores['accuracy']:.1%}, {over}."
    return "No ranking", f"Two-class classifiers share no score. The lows here are {best}'s."


def _margin(tabulator: Tabulator, best: str, rival: str) -> tuple[str, str]:
    results = tabulator.results
    row = results.compared[rival]
    if rival == results.reference:
        return "Not compared", "Only the reference was trained."
    if math.isnan(row["skill"]):
        return "Not compared", f"No skill against {results.reference}: {row['reason']}."
    loss = "RMSE" if row["score"] == "rmse" else "class error"
    size = f"{abs(row['skill']):.1%} {'lower' if row['skill'] > 0 else 'higher'} {loss}"
    wins = f"It wins for {row['wins']:.0f} of {people_count(row['people'])}."
    if not math.isnan(row["skill_low"]):
        interval = f"{row['skill_low']:+.1%} to {row['skill_high']:+.1%}"
        wins += f" The 95% interval of its skill is {interval}."
    if rival == best:
        return size, f"Against the reference, {results.reference}. {wins}"
    return "Nothing beats the reference", f"The next model, {rival}, has {size}. {wins}"


def _certainty(tabulator: Tabulator, rival: str) -> tuple[str, str, bool]:
    row = tabulator.results.compared[rival]
    p_value, people = row["p_holm"], people_count(row["people"])
    if math.isnan(p_value):
        return "Cannot tell", f"No test was possible: {row['reason']}.", True
    size = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    test = f"{size}, corrected for the number of models"
    real = p_value < SIGNIFICANCE
    if row["resampled"] == "people":
        headline = "Yes" if real else "It could be chance"
        return headline, f"A paired test over {people} gives {test}.", not real
    return (
        "Too few people to generalise" if real else "It could be chance",
        f"A test over people needs {MIN_PEOPLE}. For the {people} here, resampling whole test days "
        f"gives {test}. That says nothing about anyone else.",
        True,
    )


def _lows(tabulator: Tabulator, best: str) -> tuple[str, str, bool]:
    results = tabulator.results
    if not results.has(best, "alarm_low_caught"):
        return "Cannot tell", f"{results.reasons[best, 'alarm_low_caught'].capitalize()}.", True

    def record(model: str) -> str:
        scores = results.scores[model]
        episodes, warning = scores["alarm_low_episodes"], scores["alarm_low_median_warning"]
        caught = f"{scores['alarm_low_caught'] * episodes:,.0f} of {episodes:,.0f}"
        return caught if math.isnan(warning) else f"{caught}, {warning:g} min ahead"

    detail = (
        "Lows of 15 minutes or more, and the median warning, with the alarm set on this test data "
        "to at most one false alarm a day."
    )
    if others := [
        name for name in results.baselines(best) if results.has(name, "alarm_low_caught")
    ]:
        detail += f" {others[-1]} catches {record(others[-1])}."
    few = results.scores[best]["alarm_low_episodes"] < _ENOUGH_LOWS
    return record(best), detail + (" Too few lows to rely on." if few else ""), few
