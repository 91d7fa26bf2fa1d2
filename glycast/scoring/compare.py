"""Is the difference real? Bootstrap intervals, and a paired test against the reference."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtr

from glycast.scoring.accuracy import ratio
from glycast.timeline.series import Floats

MIN_PEOPLE = 10
MIN_SPARE_DAYS = 4  # beyond each person's first: the test's degrees of freedom
SIGNIFICANCE = 0.05
COLUMNS = (
    *("model", "score", "value", "value_low", "value_high", "reference"),
    *("skill", "skill_low", "skill_high", "wins", "people", "p_value", "p_holm"),
    *("resampled", "reason"),
)
_LOSSES = {"rmse": 1, "class_error": 2}  # each one's column in a person's daily sums


@dataclass(frozen=True)
class Resampled:
    """A model's loss for each person, and its mean over people in each bootstrap draw."""

    people: Floats
    draws: Floats


class Bootstrap:
    """The same draws for every model, so that comparisons are paired.

    It draws people. With too few of them it keeps the people and draws each one's days.
    """

    def __init__(self, days_per_person: Sequence[int], resamples: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        people = len(days_per_person)
        self.unit = "people" if people >= MIN_PEOPLE else "days"
        if self.unit == "people":
            self.freedom, sizes = people - 1, [(people, people)]
        else:
            # Drawing n - 1 of n days undoes the bootstrap's understatement of a small n's variance.
            self.freedom = sum(days_per_person) - people
            sizes = [(max(days - 1, 1), days) for days in days_per_person]
        self._weights = [rng.multinomial(drawn, np.ones(n) / n, resamples) for drawn, n in sizes]

    def resample(self, days: Sequence[Floats], score: str) -> Resampled:
        """`days` has, per person, (days, 3): rows, summed squared errors, and wrong classes."""

        def loss(sums: Floats) -> Floats:
            mean = sums[..., _LOSSES[score]] / sums[..., 0]
            return np.sqrt(mean) if score == "rmse" else mean

        people = loss(np.array([sums.sum(axis=0) for sums in days]))
        if self.unit == "people":
            return Resampled(people, self._weights[0] @ people / len(people))
        drawn = [loss(weights @ sums) for weights, sums in zip(self._weights, days, strict=True)]
        return Resampled(people, np.mean(drawn, axis=0))

    def p_value(self, model: Resampled, reference: Resampled) -> float:
        """A two-sided paired t-test; over days, its standard error is the bootstrap's."""
        differences = model.people - reference.people
        if self.unit == "people":
            error = differences.std(ddof=1) / math.sqrt(len(differences))
        else:
            error = (model.draws - reference.draws).std()
        if not error:
            return math.nan if differences.any() else 1.0
        return float(2 * stdtr(self.freedom, -abs(differences.mean()) / error))


def compare_models(
    days: Mapping[str, Sequence[Floats]], reference: str, resamples: int, seed: int
) -> list[dict[str, Any]]:
    """A row of `COLUMNS` per model: by RMSE where both sides have one, else by wrong classes."""
    bootstrap = Bootstrap([len(sums) for sums in next(iter(days.values()))], resamples, seed)
    rows: list[dict[str, Any]] = [
        {"model": model, "reference": reference, "people": len(sums)}
        | _compare(bootstrap, sums, days.get(reference), is_reference=model == reference)
        for model, sums in days.items()
    ]
    tested = [row for row in rows if not math.isnan(row.get("p_value", math.nan))]
    for row, corrected in zip(tested, holm([row["p_value"] for row in tested]), strict=True):
        row["p_holm"] = corrected
    return rows


def holm(p_values: Sequence[float]) -> Floats:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


def _compare(
    bootstrap: Bootstrap,
    days: Sequence[Floats],
    reference_days: Sequence[Floats] | None,
    is_reference: bool,
) -> dict[str, Any]:
    own = _losses_of(days)
    if not own:
        return {"reason": "a two-class classifier has neither an RMSE nor five classes"}
    shared = [score for score in own if reference_days and score in _losses_of(reference_days)]
    score = (shared or own)[0]
    model = bootstrap.resample(days, score)
    row: dict[str, Any] = {"score": score, "value": model.people.mean()}
    enough = bootstrap.freedom >= MIN_SPARE_DAYS
    if enough:
        row |= _interval("value", model.draws) | {"resampled": bootstrap.unit}
    if reference_days is None:
        return row | {"reason": "the reference is not in `train`"}
    if not shared:
        return row | {"reason": "the reference is a two-class classifier"}
    if is_reference:
        return row | {"skill": 0.0, "reason": "this is the reference"}

    reference = bootstrap.resample(reference_days, score)
    row["skill"] = 1 - ratio(row["value"], reference.people.mean())
    row["wins"] = int((model.people < reference.people).sum())
    if not reference.draws.all():
        return row | {"reason": "the reference makes too few errors to divide by"}
    if not enough:
        return row | {"reason": "too few people, and too few test days, for an interval or a test"}
    row |= _interval("skill", 1 - model.draws / reference.draws)
    row["p_value"] = bootstrap.p_value(model, reference)
    if math.isnan(row["p_value"]):
        row["reason"] = "the difference never varies, so it cannot be tested"
    elif bootstrap.unit == "days":
        row["reason"] = f"fewer than {MIN_PEOPLE} people: this holds for these people only"
    return row


def _losses_of(days: Sequence[Floats]) -> list[str]:
    return [score for score, column in _LOSSES.items() if not np.isnan(days[0][0, column])]


def _interval(name: str, draws: Floats) -> dict[str, float]:
    low, high = np.quantile(draws, [SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2])
    return {f"{name}_low": low, f"{name}_high": high}
