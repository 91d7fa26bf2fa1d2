"""The first screen: which model is best, by how much, is that real, and does it catch lows?"""

import math
from dataclasses import dataclass

from glycast.report.tables import GLUCOSE, Tabulator
from glycast.scoring.alarms import EARLY_MINUTES
from glycast.scoring.compare import MIN_PEOPLE, ONE_SEED, REFERENCE_SEED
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


def _best(tabulator: Tabulator, best: str) -> tuple[str, str, bool]:
    results = tabulator.results
    scores, terms = results.scores[best], results.terms[best]
    over = f"{results.minutes} minutes ahead, over {people_count(len(results.cohort.people))}"
    if results.has(best, "rmse"):
        score = f"lowest RMSE: {tabulator.show(scores['rmse'], GLUCOSE)} {tabulator.unit}"
    elif results.has(best, "accuracy"):
        score = f"highest class accuracy: {scores['accuracy']:.1%}"
    else:
        detail = f"Two-class classifiers share no score. The lows here are {best}'s."
        return "No ranking", detail, False
    caution = f" Caution: {terms.cautions}." if terms.cautions else ""
    return best, f"The {score}, {over}. Its terms: {terms}.{caution}", bool(caution)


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
    results = tabulator.results
    row = results.compared[rival]
    for model in (rival, results.reference):
        if model in results.terms and (signs := results.terms[model].suspicions):
            detail = f"{model} may have seen the answers ({'; '.join(signs)}), so no test counts."
            return "Suspect a leak", detail, True
    p_value, people = row["p_holm"], people_count(row["people"])
    if math.isnan(p_value):
        return "Cannot tell", f"No test was possible: {row['reason']}.", True
    size = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    test = f"{size}, corrected for the number of models"
    real = p_value < SIGNIFICANCE
    # The interval allows for skew among people, and the test does not.
    if real and row["skill_low"] <= 0 <= row["skill_high"]:
        real, test = False, f"{test}, but the interval includes 0"
    caveats = (each for each in (ONE_SEED, REFERENCE_SEED) if each in str(row["reason"]))
    seed = "".join(f" {each.capitalize()}." for each in caveats)
    if row["resampled"] == "people":
        headline = "Yes" if real else "It could be chance"
        return headline, f"A paired test over {people} gives {test}.{seed}", not real
    return (
        "Too few people to generalise" if real else "It could be chance",
        f"A test over people needs {MIN_PEOPLE}. For the {people} here, resampling whole days "
        f"gives {test}. That says nothing about anyone else.{seed}",
        True,
    )


def _lows(tabulator: Tabulator, best: str) -> tuple[str, str, bool]:
    results, score = tabulator.results, "alarm_low_early_caught"
    if not results.has(best, score):
        return "Cannot tell", f"{results.reason(best, score).capitalize()}.", True

    def record(model: str) -> tuple[str, str]:
        scores = results.scores[model]
        return f"{scores[score]:.0%}", f"{scores['alarm_low_early_false_per_day']:.2f}"

    episodes, (caught, false) = results.scores[best]["alarm_low_early_episodes"], record(best)
    detail = (
        f"Of {episodes:,.0f} low{'s' * (episodes != 1)} under "
        f"{tabulator.level(results.limits['low'])} {tabulator.unit}, with {false} false alarms a "
        f"day, at a threshold chosen on {tabulator.held_out}."
    )
    if others := [name for name in results.baselines(best) if results.has(name, score)]:
        detail += " {} catches {}, with {}.".format(others[-1], *record(others[-1]))
    few = episodes < _ENOUGH_LOWS
    caution = few or bool(results.terms[best].suspicions)
    detail += " Too few lows to rely on." if few else ""
    return f"{caught} at least {EARLY_MINUTES} min ahead", detail, caution
