"""Is the difference real? Each model's interval, and a paired test against the reference."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from glycast.scoring.accuracy import ratio
from glycast.scoring.intervals import Estimate, Noise, estimate, over_people, over_seeds
from glycast.timeline.series import Floats

MIN_PEOPLE = 5
MIN_SPARE_DAYS = 4  # beyond each person's first: the test's degrees of freedom
COLUMNS = (
    *("model", "score", "value", "value_low", "value_high", "reference"),
    *("skill", "skill_low", "skill_high", "wins", "people", "p_value", "p_holm"),
    *("resampled", "reason"),
)
ONE_SEED = "with one seed, this speaks for that seed only"
REFERENCE_SEED = "this includes the spread of its seeds, against a single run of the reference"
_LOSSES = {"rmse": 1, "class_error": 2}  # each one's column in a person's daily sums


@dataclass(frozen=True)
class Losses:
    """One model's."""

    people: Floats  # (seeds, people)
    draws: Floats  # their mean in each draw of days, where days are resampled

    @property
    def mean(self) -> float:
        return float(self.people.mean())


class Sample:
    """What chance could have changed: the people or, with too few of them, each one's days.

    Every model meets the same draws of days, so that comparisons are paired.
    """

    def __init__(self, days_per_person: Sequence[int], resamples: int, seed: int) -> None:
        people = len(days_per_person)
        self.unit = "people" if people >= MIN_PEOPLE else "days"
        self.freedom = people - 1 if self.unit == "people" else sum(days_per_person) - people
        rng = np.random.default_rng(seed)
        # Drawing n - 1 of n days undoes the bootstrap's understatement of a small n's variance.
        self._weights = [
            rng.multinomial(max(days - 1, 1), np.ones(days) / days, resamples)
            for days in (days_per_person if self.unit == "days" else ())
        ]

    def losses(self, days: Sequence[Floats], score: str) -> Losses:
        def loss(sums: Floats) -> Floats:
            """With seeds along the first axis."""
            mean = sums[..., _LOSSES[score]] / sums[..., 0]
            return np.sqrt(mean) if score == "rmse" else mean

        seeded = [sums.reshape(-1, *sums.shape[-2:]) for sums in days]
        people = np.column_stack([loss(sums.sum(axis=1)) for sums in seeded])
        if self.unit == "people":
            return Losses(people, np.empty(0))
        drawn = [loss(weights @ sums) for weights, sums in zip(self._weights, seeded, strict=True)]
        return Losses(people, np.mean(drawn, axis=(0, 1)))

    def estimate(self, *terms: tuple[float, Losses]) -> Estimate:
        """Of a weighted sum of models' mean losses."""
        people = np.sum([weight * each.people.mean(axis=0) for weight, each in terms], axis=0)
        if self.unit == "people":
            noises = [over_people(people)]
        else:
            draws = np.sum([weight * each.draws for weight, each in terms], axis=0)
            noises = [Noise(float(draws.std()), self.freedom)]
        for weight, each in terms:
            noises += over_seeds(weight * each.people)
        return estimate(float(people.mean()), noises)


def compare_models(
    days: Mapping[str, Sequence[Floats]],
    reference: str,
    resamples: int,
    seed: int,
    one_seed: Collection[str] = (),
) -> list[dict[str, Any]]:
    """A row of `COLUMNS` per model: by RMSE where both sides have one, else by wrong classes.

    `days` has, per person, (days, 3) or (seeds, days, 3): rows, summed squared errors, and wrong
    classes. `one_seed` names the models that ran once, and that another seed might change.
    """
    sample = Sample([sums.shape[-2] for sums in next(iter(days.values()))], resamples, seed)
    rows: list[dict[str, Any]] = [
        {"model": model, "reference": reference, "people": len(sums)}
        | _compare(sample, sums, days.get(reference), is_reference=model == reference)
        for model, sums in days.items()
    ]
    tested = [row for row in rows if not math.isnan(row.get("p_value", math.nan))]
    for row, corrected in zip(tested, holm([row["p_value"] for row in tested]), strict=True):
        row["p_holm"] = corrected
        if row["model"] in one_seed or reference in one_seed:
            has_several = math.prod(days[row["model"]][0].shape[:-2]) > 1
            seeds = REFERENCE_SEED if has_several else ONE_SEED
            row["reason"] = "; ".join(filter(None, [row.get("reason"), seeds]))
    return rows


def holm(p_values: Sequence[float]) -> Floats:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


def _compare(
    sample: Sample,
    days: Sequence[Floats],
    reference_days: Sequence[Floats] | None,
    is_reference: bool,
) -> dict[str, Any]:
    own = _losses_of(days)
    if not own:
        return {"reason": "a two-class classifier has neither an RMSE nor five classes"}
    shared = [score for score in own if reference_days and score in _losses_of(reference_days)]
    score = (shared or own)[0]
    model = sample.losses(days, score)
    row: dict[str, Any] = {"score": score, "value": model.mean}
    enough = sample.freedom >= MIN_SPARE_DAYS
    if enough:
        _, low, high, _ = sample.estimate((1, model))
        row |= {"value_low": max(low, 0), "value_high": high, "resampled": sample.unit}
    if reference_days is None:
        return row | {"reason": "the reference is not in `train`"}
    if not shared:
        return row | {"reason": "the reference is a two-class classifier"}
    if is_reference:
        return row | {"skill": 0.0, "reason": "this is the reference"}

    reference = sample.losses(reference_days, score)
    share = ratio(model.mean, reference.mean)
    row["skill"] = 1 - share
    row["wins"] = int((model.people.mean(axis=0) < reference.people.mean(axis=0)).sum())
    if not reference.mean or not reference.draws.all():
        return row | {"reason": "the reference makes too few errors to divide by"}
    if not enough:
        return row | {"reason": "too few people, and too few test days, for an interval or a test"}
    # The delta method: near the estimate, a ratio of two means moves as this sum does.
    moves = sample.estimate((-1 / reference.mean, model), (share / reference.mean, reference))
    row |= {"skill_low": row["skill"] + moves.low, "skill_high": min(row["skill"] + moves.high, 1)}
    row["p_value"] = sample.estimate((1, model), (-1, reference)).p_value
    if math.isnan(row["p_value"]):
        row["reason"] = "the difference never varies, so it cannot be tested"
    elif sample.unit == "days":
        row["reason"] = f"fewer than {MIN_PEOPLE} people: this holds for these people only"
    return row


def _losses_of(days: Sequence[Floats]) -> list[str]:
    return [score for score, column in _LOSSES.items() if not np.isnan(days[0].flat[column])]
