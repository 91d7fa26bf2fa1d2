"""Make the tables of docs/results.md from the models' stored forecasts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from benchmarks.kept_exams import KeptExam
from benchmarks.projects import ROOT, read_settings
from glycast.protocols import answer
from glycast.report.tables import DASH
from glycast.scoring.any_reading import ChanceSums
from glycast.scoring.intervals import Losses, paired_difference, skill_interval
from glycast.scoring.person import PersonScorer
from glycast.scoring.results import Tables, answers
from pretraining import held_out

MINUTES = (30, 60)
REFERENCE, NO_FIT, NIGHT_BASELINE = "linear_ar", "pretrained", "past_rate"


def leaderboard(exam: KeptExam, models: Sequence[str]) -> pd.DataFrame:
    """Rank all rivals on the same rows. Scores with no lead time are those of the last step."""
    results = exam.scores(models)
    scores = _summary(results)
    columns = {
        **_errors(results),
        "Lows: precision": _numbers(scores["average_precision_low"], "{:.2f}"),
        "90% covers": _numbers(100 * scores["coverage_90"], "{:.0f}"),
        "Origins per CPU s": {name: _rough(exam.origins_per_cpu_second(name)) for name in models},
        "CPU s in all": {name: _rough(exam.cpu_seconds(name)) for name in models},
    }
    return pd.DataFrame(columns).loc[scores["rmse"].sort_values().index]


def every_origin(exam: KeptExam, models: Sequence[str]) -> pd.DataFrame:
    """Rank the quick models on the whole exam. Alarms can be scored only there."""
    results = exam.scores(models)
    scores = _summary(results)
    caught = scores[[f"alarm_low_early_caught{end}" for end in ("", "_low", "_high")]]
    columns = {
        **_errors(results),
        "Lows: precision": _numbers(scores["average_precision_low"], "{:.2f}"),
        "Lows caught early, %": _intervals(100 * caught, "{:.0f}"),
        "False alarms a day": _numbers(scores["alarm_low_early_false_per_day"], "{:.1f}"),
    }
    return pd.DataFrame(columns).loc[scores["rmse"].sort_values().index]


def first_day(exam: KeptExam, models: Sequence[str]) -> pd.DataFrame:
    """Score test days that are cut from their past, while the reference keeps its whole fit."""
    cohort, rmse = exam.sitting.cohort, defaultdict(list)
    steps = [minutes // cohort.interval - 1 for minutes in MINUTES]
    for whole in cohort.exams():
        days = list(held_out.first_days(whole))
        for name in models:
            model = exam.fitted(name, whole.person)
            errors = [
                answer(model, day.timeline, day.origins)[0].arrays["point"] - day.targets
                for day in days
            ]
            rmse[name].append(np.sqrt(np.nanmean(np.concatenate(errors)[:, steps] ** 2, axis=0)))

    def share(name: str, column: int) -> str:
        own, reference = (Losses(np.array(rmse[n])[None, :, column]) for n in (name, REFERENCE))
        low, high = skill_interval(own, reference)
        return _interval((own.mean / reference.mean, 1 - high, 1 - low), "{:.3f}")

    rivals = [name for name in models if name != REFERENCE]
    return pd.DataFrame(
        {f"Share, {at} min": {n: share(n, i) for n in rivals} for i, at in enumerate(MINUTES)}
    )


def night(exam: KeptExam, models: Sequence[str]) -> pd.DataFrame:
    """Score the chance of any low, and set it against the person's own past rate."""
    settings, sums = exam.sitting.settings, defaultdict(list)
    for own, forecasts in answers(exam.sitting.cohort, models):
        scorer = PersonScorer(own, settings.events, settings.exam.limits, consecutive=False)
        for name, forecast in forecasts.items():
            if (person := scorer.score(forecast).any_reading["low"]).people:
                sums[name].append(person)
    rows = {}
    for name, people in sums.items():
        everyone = reduce(add, people)
        rows[name] = {
            "Nights": str(everyone.counts.sum()),
            "With a low": str(everyone.counts[1].sum()),
            "AUC": f"{everyone.auc:.2f}",
            "Brier score": f"{everyone.brier:.3f}",
        }
        if name != NIGHT_BASELINE:
            for score, title, form in (("auc", "AUC", "{:+.2f}"), ("brier", "Brier", "{:+.3f}")):
                both = sums[name], sums[NIGHT_BASELINE]
                rows[name][f"{title} less `{NIGHT_BASELINE}`'s"] = _interval(
                    _gap(*both, score), form
                )
    return pd.DataFrame.from_dict(rows, orient="index")


def _gap(model: list[ChanceSums], rival: list[ChanceSums], score: str) -> tuple[float, ...]:
    """Return the difference in a score of everyone's rows together, and its jackknife interval."""

    def without_each(people: list[ChanceSums]) -> Iterator[float]:
        for left_out in range(len(people)):
            others = people[:left_out] + people[left_out + 1 :]
            yield getattr(reduce(add, others), score) * len(others)

    difference = getattr(reduce(add, model), score) - getattr(reduce(add, rival), score)
    spread = paired_difference(list(without_each(model)), list(without_each(rival)))
    margin = (spread.high - spread.low) / 2
    return difference, difference - margin, difference + margin


def groups(results: Mapping[str, Tables], models: Sequence[str]) -> pd.DataFrame:
    """Give these models' RMSE in each group, in the order of the first group."""
    rmse = pd.DataFrame({name: _rmse(each) for name, each in results.items()})
    ranked = _rmse(next(iter(results.values()))).index
    return rmse.loc[ranked[ranked.isin(models)]].join(_conditions(list(results.values())))


def classifiers(results: Tables) -> pd.DataFrame:
    scores = _summary(results)
    shown = scores[scores["rmse"].isna() | scores.index.isin(["naive", REFERENCE])]
    names = {
        "accuracy": "Accuracy",
        "event_low_recall": "Recall of lows",
        "event_low_f_measure": "F",
    }
    return (
        shown.sort_values("event_low_f_measure", ascending=False)[list(names)]
        .map("{:.2f}".format, na_action="ignore")
        .rename(columns=names)
        .join(_conditions([results]))
    )


def _conditions(results: Sequence[Tables]) -> pd.DataFrame:
    """Say how each model was run. A budget counts if it was reached in any group."""
    rows = pd.concat(each["comparison"] for each in results).groupby("model")
    yes_or_no = {True: "yes", False: "no"}
    entries = read_settings(ROOT)["models"]
    takes_all = {name: "all" for name, entry in entries.items() if entry.get("inputs") == "all"}
    return pd.DataFrame(
        {
            "Protocol": rows["protocol"].first(),
            "Online": rows["online"].any().map(yes_or_no),
            "Inputs": pd.Series(rows["inputs"].first().to_dict() | takes_all),
            "Budget reached": rows["budget_reached"].any().map(yes_or_no),
        }
    )


def _summary(results: Tables) -> pd.DataFrame:
    return results["summary"].pivot_table("value", "model", "score", dropna=False)


def _rmse(results: Tables) -> pd.Series:
    """Return each model's RMSE at both lead times, the best first."""
    rmse = results["by_step"].pivot_table("rmse", "model", "minutes")[list(MINUTES)]
    return rmse.sort_values(MINUTES[0]).map("{:.2f}".format).agg(" / ".join, axis=1)


def _errors(results: Tables) -> dict[str, pd.Series]:
    """Return the RMSE, its share of the reference's, and its distance from `NO_FIT`'s."""
    steps = results["by_step"].set_index(["minutes", "model"])
    shares = 1 - steps[["skill", "skill_high", "skill_low"]]
    return {
        "RMSE": _rmse(results),
        **{f"Share, {at} min": _intervals(shares.loc[at], "{:.3f}") for at in MINUTES},
        f"Less `{NO_FIT}`, {MINUTES[-1]} min": _less(results["pairs"], NO_FIT),
    }


def _less(pairs: pd.DataFrame, rival: str) -> pd.Series:
    """Return each model's RMSE less the rival's. The table has each pair once, in either order."""
    behind = pairs[pairs["rival"] == rival].set_index("model")[["difference", "low", "high"]]
    ahead = -pairs[pairs["model"] == rival].set_index("rival")[["difference", "high", "low"]]
    return pd.concat([_intervals(each, "{:+.2f}") for each in (behind, ahead)])


def _intervals(table: pd.DataFrame, form: str) -> pd.Series:
    return pd.Series({name: _interval(row, form) for name, *row in table.itertuples()}, dtype=str)


def _interval(values: Sequence[float], form: str) -> str:
    """Write a value and the ends of its interval, as far as they exist."""
    value, low, high = (DASH if np.isnan(each) else form.format(each) for each in values)
    return value if low == DASH else f"{value} ({low} to {high})"


def _numbers(values: pd.Series, form: str) -> pd.Series:
    return values.map(form.format, na_action="ignore")


def _rough(value: float) -> str:
    """Round to two significant digits, since timings are no more exact than that."""
    return f"{float(f'{value:.2g}'):,.{0 if value >= 10 else 1}f}"
