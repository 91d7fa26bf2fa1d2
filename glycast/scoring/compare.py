"""Test whether differences are real: each model against the reference, and every pair of models."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from glycast.scoring.accuracy import ratio
from glycast.scoring.intervals import Losses, estimate_difference, loss_interval, skill_interval
from glycast.timeline.series import Floats

MIN_PEOPLE = 5  # with fewer, intervals come from resampling days
MIN_SPARE_DAYS = 4  # days beyond each person's first, which are the test's degrees of freedom
COLUMNS = (
    *("model", "score", "value", "value_low", "value_high", "reference"),
    *("skill", "skill_low", "skill_high", "wins", "people", "p_value", "p_holm"),
    *("resampled", "reason"),
)
PAIR_COLUMNS = (
    *("model", "rival", "difference", "low", "high"),
    *("wins", "p_value", "p_holm", "people", "reason"),
)
ONE_SEED = "with one seed, this speaks for that seed only"
REFERENCE_SEED = "this includes the spread of its seeds, against a single run of the reference"
_LOSS_COLUMNS = {"rmse": 1, "class_error": 2}  # where each loss is in a person's daily sums

# One model's daily sums: for each person, an array of (days, 3) or (seeds, days, 3). The three
# columns hold the number of rows, the summed squared errors and the number of wrong classes.
Days = Sequence[Floats]


class Resampler:
    """Decides whether intervals are over people or over days, and draws the days if need be.

    With `MIN_PEOPLE` or more, the people are the sample. With fewer, each person's days are
    resampled. All models share the same draws, so that comparisons are paired.
    """

    def __init__(self, days: Days, resamples: int, seed: int) -> None:
        counts = [sums.shape[-2] for sums in days]
        self.unit = "people" if len(counts) >= MIN_PEOPLE else "days"
        self._degrees_of_freedom = sum(counts) - len(counts)
        self.has_intervals = self.unit == "people" or self._degrees_of_freedom >= MIN_SPARE_DAYS
        rng = np.random.default_rng(seed)
        # A plain bootstrap understates a small sample's variance. Drawing n - 1 of n corrects it.
        self._weights = [
            rng.multinomial(max(count - 1, 1), np.ones(count) / count, resamples)
            for count in (counts if self.unit == "days" else ())
        ]

    def losses(self, days: Days, score: str) -> Losses:
        """Return one model's `rmse` or `class_error` for each person, and in any draws of days."""

        def loss(sums: Floats) -> Floats:
            mean = sums[..., _LOSS_COLUMNS[score]] / sums[..., 0]
            return np.sqrt(mean) if score == "rmse" else mean

        seeded = [sums.reshape(-1, *sums.shape[-2:]) for sums in days]
        people = np.column_stack([loss(sums.sum(axis=1)) for sums in seeded])
        if self.unit == "people":
            return Losses(people)
        # `drawn` is (people, seeds, draws, sums). At a step before the last, a draw can consist of
        # days without any rows. Such draws are dropped.
        drawn = np.array([draw @ sums for draw, sums in zip(self._weights, seeded, strict=True)])
        drawn = drawn[:, :, drawn[..., 0].all(axis=(0, 1))]
        return Losses(people, loss(drawn).mean(axis=(0, 1)), self._degrees_of_freedom)


def compare_models(
    days: Mapping[str, Days],
    reference: str,
    resamples: int,
    seed: int,
    one_seed: Collection[str] = (),
) -> list[dict[str, Any]]:
    """Compare each model with the reference, and return a row of `COLUMNS` for each.

    The comparison is by RMSE if both have one, and otherwise by the share of wrong classes. `days`
    holds each model's daily sums. `one_seed` names the models that ran only once, and whose result
    another seed might change.
    """
    resampler = Resampler(next(iter(days.values())), resamples, seed)
    rows: list[dict[str, Any]] = [
        {"model": model, "reference": reference, "people": len(sums)}
        | _compare(resampler, sums, days.get(reference), is_reference=model == reference)
        for model, sums in days.items()
    ]
    for row in _add_holm(rows):
        if row["model"] in one_seed or reference in one_seed:
            has_several = math.prod(days[row["model"]][0].shape[:-2]) > 1
            _add_reason(row, REFERENCE_SEED if has_several else ONE_SEED)
    return rows


def compare_pairs(
    days: Mapping[str, Days], resamples: int, seed: int, one_seed: Collection[str] = ()
) -> list[dict[str, Any]]:
    """Return a row of `PAIR_COLUMNS` for each pair of models that have an RMSE.

    The arguments are those of `compare_models`. Holm's correction is over all of these pairs.
    """
    resampler = Resampler(next(iter(days.values())), resamples, seed)
    losses = {
        model: resampler.losses(sums, "rmse")
        for model, sums in days.items()
        if "rmse" in _available_losses(sums)
    }
    rows = [
        {"model": model, "rival": rival, "people": len(days[model])}
        | _test(resampler, losses[model], losses[rival])
        for model, rival in combinations(losses, 2)
    ]
    for row in _add_holm(rows):
        if row["model"] in one_seed or row["rival"] in one_seed:
            _add_reason(row, ONE_SEED)
    return rows


def holm(p_values: Sequence[float]) -> Floats:
    """Return the p-values corrected for multiple tests by Holm's method, in the order given."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


def can_divide_by(reference: Losses) -> bool:
    """Say whether the reference's loss is above 0, also in every draw, as skill requires."""
    return bool(reference.mean and (reference.draws is None or reference.draws.all()))


def _compare(
    resampler: Resampler, days: Days, reference_days: Days | None, is_reference: bool
) -> dict[str, Any]:
    """Return one model's loss and skill with their intervals, or the reason why there are none."""
    own = _available_losses(days)
    if not own:
        return {"reason": "a two-class classifier has neither an RMSE nor five classes"}
    shared = [
        score for score in own if reference_days and score in _available_losses(reference_days)
    ]
    score = (shared or own)[0]
    model = resampler.losses(days, score)
    row: dict[str, Any] = {"score": score, "value": model.mean}
    if resampler.has_intervals:
        row["value_low"], row["value_high"] = loss_interval(model)
        row["resampled"] = resampler.unit
    if reference_days is None:
        return row | {"reason": "the reference is not in `train`"}
    if not shared:
        return row | {"reason": "the reference is a two-class classifier"}
    if is_reference:
        return row | {"skill": 0.0, "reason": "this is the reference"}

    reference = resampler.losses(reference_days, score)
    tested = _test(resampler, model, reference)
    row |= {"skill": 1 - ratio(model.mean, reference.mean), "wins": tested["wins"]}
    if not can_divide_by(reference):
        return row | {"reason": "the reference makes too few errors to divide by"}
    if "p_value" in tested:
        row["skill_low"], row["skill_high"] = skill_interval(model, reference)
    return row | {name: tested[name] for name in ("p_value", "reason") if name in tested}


def _test(resampler: Resampler, model: Losses, rival: Losses) -> dict[str, Any]:
    """Return the paired test of a model against a rival, or the reason why there is none."""
    wins = int((model.people.mean(axis=0) < rival.people.mean(axis=0)).sum())
    row: dict[str, Any] = {"difference": model.mean - rival.mean, "wins": wins}
    if not resampler.has_intervals:
        return row | {"reason": "too few people, and too few test days, for an interval or a test"}
    _, low, high, p_value = estimate_difference(model, rival)
    if math.isnan(p_value):
        return row | {"reason": "the difference never varies, so it cannot be tested"}
    if resampler.unit == "days":
        row["reason"] = f"fewer than {MIN_PEOPLE} people: this holds for these people only"
    return row | {"low": low, "high": high, "p_value": p_value}


def _add_holm(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Add `p_holm` to the rows that have a p-value, and return those rows."""
    tested = [row for row in rows if "p_value" in row]
    for row, corrected in zip(tested, holm([row["p_value"] for row in tested]), strict=True):
        row["p_holm"] = corrected
    return tested


def _add_reason(row: dict[str, Any], reason: str) -> None:
    row["reason"] = "; ".join(filter(None, [row.get("reason"), reason]))


def _available_losses(days: Days) -> list[str]:
    """Return the names of the losses that a model has. A classifier has no RMSE."""
    return [score for score, column in _LOSS_COLUMNS.items() if not np.isnan(days[0].flat[column])]
