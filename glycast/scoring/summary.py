"""Summarise one model over all people, at the last step: its rows of `summary.csv`.

Every score gets a row. A score without a value gets the reason instead.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from glycast.forecasts import CONSENSUS, SIDES, Side
from glycast.scoring import cg_ega
from glycast.scoring.accuracy import ratio
from glycast.scoring.alarms import EARLY_MINUTES, FEWEST_FOLDS, AlarmCurve
from glycast.scoring.any_reading import ChanceSums
from glycast.scoring.events import KINDS, detection_scores, median_warning
from glycast.scoring.grids import GRIDS, ZONES, zone_shares
from glycast.scoring.tally import Row, ScoreTally
from glycast.settings import Limits

ERRORS = ("rmse", "mae", "mean_error", "mape", "r2", "ssgpe", "scaled_mse", "grmse", "theil_u")
MCCS = ("mcc_low", "mcc_high")
PROBABILISTIC = (
    *("coverage_50", "coverage_90", "width_50", "width_90"),
    *("pinball", "brier_low", "brier_high"),
)
LAST_STEP_ONLY = ("time_gain", "average_precision_low", "accuracy", "two_class_accuracy")
# These scores are worked out for each person, and then averaged.
AVERAGED = (*ERRORS, *MCCS, *PROBABILISTIC, *LAST_STEP_ONLY)
DETECTION = ("precision", "recall", "f_measure", "median_warning")
# An alarm's scores at the threshold that gives at most one false alarm a day.
AT_ONE_A_DAY = ("caught", "false_per_day", "median_warning", "threshold")
EARLY = (
    *("early_episodes", "early_caught", "early_false_per_day"),
    *("early_caught_low", "early_caught_high"),
)

# Why a score that a model can have is undefined on some data.
UNDEFINED = {
    "r2": "the readings never vary",
    "theil_u": "repeating the last reading makes no error, so there is nothing to divide by",
    "mcc_low": "no scored reading is under the low limit, or all are",
    "mcc_high": "no scored reading is over the high limit, or all are",
    "average_precision_low": "no scored reading is under the low limit, or all are",
    "time_gain": "no unbroken run of readings spans the horizon",
    "precision": "no event was predicted",
    "recall": "no such event in the scored period",
    "f_measure": "no such event in the scored period",
    "median_warning": "no event was predicted in time",
}
_NO_VALUE = "a classifier forecasts no glucose value"
_OTHER_BORDER = "the classifier's classes have no border at the exam's limit"
# Why a model cannot have a score at all.
_INAPPLICABLE = {
    **dict.fromkeys(("coverage_50", "width_50"), "the forecast lacks q25 or q75"),
    **dict.fromkeys(("coverage_90", "width_90"), "the forecast lacks q05 or q95"),
    "pinball": "the forecast lacks one of the four quantiles",
    **{f"brier_{side}": f"the forecast has no p_{side} for this exam's limit" for side in SIDES},
    **dict.fromkeys(MCCS, _OTHER_BORDER),
    "accuracy": "the classifier has two classes, not five",
    "two_class_accuracy": "the model is not a two-class classifier",
}


class Score(NamedTuple):
    """A row of `summary.csv`, without the model's name."""

    score: str
    value: float = math.nan
    people: int = 0  # how many people the score covers
    reason: str = ""  # why there is no value


def summarise(
    tally: ScoreTally, horizon: int, interval: int, limits: Limits = CONSENSUS, sampling: str = ""
) -> list[Score]:
    """Return every score of one model.

    `sampling` describes an exam that asks at only some origins. It is empty if all are asked.
    """

    def if_consecutive(scores: Iterable[Score]) -> Iterable[Score]:
        reason = f"it needs consecutive origins, and this exam is {sampling}"
        return (Score(each.score, reason=reason) for each in scores) if sampling else scores

    last = [row for row in tally.steps if row["step"] == horizon]
    scores = [_average(name, last) for name in AVERAGED]
    for grid in GRIDS:
        scores += _zones(grid, tally, len(last))
    scores += if_consecutive(_cg_ega(tally, len(last)))
    for kind in ("all", *KINDS):
        scores += if_consecutive(_events(kind, tally, interval))
    for side in SIDES:
        scores += if_consecutive(_alarms(side, tally.alarms.get(side), interval))
        scores += if_consecutive(_early_alarms(side, tally.alarms.get(side), horizon * interval))
        scores += _any_reading(side, tally.any_reading.get(side))
        scores.append(Score(f"limit_{side}", getattr(limits, side), len(last)))
    return scores


def alarm_points(curve: AlarmCurve, interval: int) -> list[Row]:
    """Return the alarm's scores at each threshold: its rows of `alarms.csv`."""
    early, episodes = np.sum([fold.early for fold in curve.folds], axis=0), curve.early_episodes
    return [
        {
            "threshold": threshold,
            "caught": ratio(warnings.sum(), curve.episodes),
            "false_per_day": ratio(false_alarms, curve.days),
            "median_warning": median_warning(warnings, interval),
            "caught_early": ratio(caught_early, episodes),
        }
        for threshold, warnings, false_alarms, caught_early in zip(
            curve.thresholds, curve.warnings, curve.false_alarms, early, strict=True
        )
    ]


def _average(name: str, rows: Sequence[Row]) -> Score:
    """Return a score's mean over the people who have it."""
    if name not in rows[0]:
        return Score(name, reason=_INAPPLICABLE.get(name, _NO_VALUE))
    values = [row[name] for row in rows if not math.isnan(row[name])]
    if not values:
        return Score(name, reason=UNDEFINED[name])
    return Score(name, math.fsum(values) / len(values), len(values))


def _zones(grid: str, tally: ScoreTally, people: int) -> list[Score]:
    if grid not in tally.zones:
        return [Score(f"{grid}_{zone}", reason=_NO_VALUE) for zone in [*ZONES.lower(), "de"]]
    shares = zone_shares(grid, tally.zones[grid])
    shares[f"{grid}_de"] = shares[f"{grid}_d"] + shares[f"{grid}_e"]
    return [Score(name, share, people) for name, share in shares.items()]


def _cg_ega(tally: ScoreTally, people: int) -> Iterator[Score]:
    if "cg_ega" not in tally.zones:
        return (Score(name, reason=_NO_VALUE) for name in cg_ega.SCORES)
    shares = [100 * ratio(count, row.sum()) for row in tally.zones["cg_ega"] for count in row]
    reasons = dict.fromkeys(
        cg_ega.SCORES, "no scored reading in this range directly follows another"
    )
    return _named("", dict(zip(cg_ega.SCORES, shares, strict=True)), people, reasons)


def _events(kind: str, tally: ScoreTally, interval: int) -> Iterator[Score]:
    kinds = KINDS if kind == "all" else (kind,)
    prefix, counted = f"event_{kind}_", ("real", "predicted", "matched")
    if not set(kinds) <= set(tally.warnings):
        reason = "the classifier predicts only one kind of event"
        return (Score(prefix + name, reason=reason) for name in (*counted, *DETECTION))
    rows = [row for row in tally.events if row["kind"] in kinds]
    found = {name: sum(row[name] for row in rows) for name in counted}
    warnings = sum((tally.warnings[each] for each in kinds[1:]), tally.warnings[kinds[0]])
    values = found | detection_scores(**found)
    values["median_warning"] = median_warning(warnings, interval)
    return _named(prefix, values, len(tally.days), UNDEFINED)


def _alarms(side: Side, curve: AlarmCurve | None, interval: int) -> Iterator[Score]:
    """Return the alarm's scores with one threshold, which is chosen on the scored data itself."""
    prefix, names = f"alarm_{side}_", ("episodes", "days", "caught_at_limit", *AT_ONE_A_DAY)
    if curve is None:
        return (Score(prefix + name, reason=_OTHER_BORDER) for name in names)
    points = alarm_points(curve, interval)
    values = dict.fromkeys(names, math.nan) | {"episodes": curve.episodes, "days": curve.days}
    values["caught_at_limit"] = points[curve.at_limit]["caught"]
    chosen = curve.chosen_threshold()
    if not curve.episodes:
        reason = f"no {side} of 15 minutes or more in the scored period"
    elif chosen is None:
        reason = "every threshold gives more than one false alarm a day"
    else:
        values |= {name: points[chosen][name] for name in AT_ONE_A_DAY}
        reason = "no episode was caught"
    return _named(prefix, values, curve.people, dict.fromkeys(names, reason))


def _early_alarms(side: Side, curve: AlarmCurve | None, minutes: int) -> Iterator[Score]:
    """Return the early catches, with each threshold chosen on other people or other days."""
    prefix = f"alarm_{side}_"
    if curve is None:
        reason = _OTHER_BORDER
    elif minutes < EARLY_MINUTES:
        reason = f"the horizon is under {EARLY_MINUTES} minutes"
    elif (counts := curve.held_out()) is None:
        reason = "there is no other person or day to set the alarm on"
    else:
        episodes = curve.early_episodes
        values = episodes, ratio(counts[0], episodes), counts[1] / curve.days
        if episodes:
            interval = curve.early_interval(counts[0])
            reason = f"an interval needs {FEWEST_FOLDS} people, or as many days of one person"
        else:
            interval = None
            reason = f"no {side} in the scored period could have been caught so early"
        named = dict(zip(EARLY, (*values, *(interval or (math.nan, math.nan))), strict=True))
        return _named(prefix, named, curve.people, dict.fromkeys(EARLY, reason))
    return (Score(prefix + name, reason=reason) for name in EARLY)


def _any_reading(side: Side, sums: ChanceSums | None) -> Iterator[Score]:
    """Return the Brier score and the AUC of `p_any_low` or `p_any_high`."""
    names = f"brier_any_{side}", f"auc_any_{side}"
    if sums is None:
        reason = f"the forecast has no p_any_{side} for this exam's limit"
        return (Score(name, reason=reason) for name in names)
    if sums.people:
        reason = f"a {side} follows none of the scored origins, or all of them"
    else:
        reason = f"every origin is {side} already, or has too few readings after it"
    values = dict(zip(names, (sums.brier, sums.auc), strict=True))
    return _named("", values, sums.people, dict.fromkeys(names, reason))


def _named(
    prefix: str, values: Mapping[str, float], people: int, reasons: Mapping[str, str]
) -> Iterator[Score]:
    """Yield a score for each value, named with the prefix. A NaN gets its reason from `reasons`."""
    for name, value in values.items():
        if math.isnan(value):
            yield Score(prefix + name, reason=reasons[name])
        else:
            yield Score(prefix + name, value, people)
