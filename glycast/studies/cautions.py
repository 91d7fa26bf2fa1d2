"""Find reasons to doubt a verdict, by holding each side of a claim against the naive forecast."""

from collections.abc import Iterator, Sequence

import pandas as pd

from glycast.report.cells import people_count
from glycast.studies.definition import Claim
from glycast.studies.judging import Side, side_name
from glycast.studies.results import Result, by_seed_and_person, selected

# 1 where a higher score is the better one, and -1 where a lower one is.
_DIRECTION = {
    **dict.fromkeys(("rmse", "mae", "mape", "ssgpe", "grmse", "theil_u", "clarke_de"), -1),
    **dict.fromkeys(("scaled_mse", "scaled_mse_1000"), -1),
    **dict.fromkeys(("r2", "mcc_low", "mcc_high", "accuracy", "f_measure"), 1),
    **dict.fromkeys(("clarke_a", "clarke_ab"), 1),
}
_COLLAPSED_ABOVE = 2  # a fit has collapsed if its RMSE is over this many times that of naive


def cautions_of(claim: Claim, results: Sequence[Result]) -> list[str]:
    """Return the cautions of all of a claim's cases, each once."""
    found: list[str] = []
    for sides in claim.cases():
        found += _against_naive(claim, sides, results)
        for index in range(len(sides)):
            found += _collapsed(claim, sides, index, results)
    return list(dict.fromkeys(found))


def _against_naive(claim: Claim, sides: Sequence[Side], results: Sequence[Result]) -> Iterator[str]:
    """Yield a caution if the better side loses to naive, or if naive meets a bar just as well."""
    score, *other_scores = {str(side.get("score", claim.score)) for side in sides}
    if other_scores or score not in _DIRECTION:
        return
    pairs = [_beside_naive(claim, side, score, results) for side in sides]
    people = sorted(set.intersection(*(set(table) for pair in pairs for table in pair)))
    if not people:
        return
    means = [[table[people].to_numpy().mean() for table in pair] for pair in pairs]
    best = max(range(len(sides)), key=lambda index: _DIRECTION[score] * means[index][0])
    (own, naive), (above, below) = means[best], claim.bounds
    if len(sides) == 1:
        is_a_bar = (claim.above if _DIRECTION[score] > 0 else claim.below) is not None
        if is_a_bar and own != naive and above < own < below and above < naive < below:
            yield f"naive meets this bound too, with {naive:.4g}"
    elif _DIRECTION[score] * (own - naive) < 0:
        name = _name(claim, sides, best, results)
        yield f"the winner ({name}) loses to naive, with {own:.4g} against {naive:.4g}"


def _collapsed(
    claim: Claim, sides: Sequence[Side], index: int, results: Sequence[Result]
) -> Iterator[str]:
    """Yield a caution if one side's model was fitted, and errs far more than naive for someone."""
    chosen = selected(results, claim.selection(sides[index]))
    models = [result.models.get(run.entry) for result, runs in chosen for run in runs]
    if not any(model and model.learns for model in models):
        return
    own, naive = _beside_naive(claim, sides[index], "rmse", results)
    if count := int(own.gt(_COLLAPSED_ABOVE * naive).to_numpy().any(axis=0).sum()):
        name = _name(claim, sides, index, results)
        yield f"a fit ({name}) collapsed for {people_count(count)}, to over twice naive's RMSE"


def _beside_naive(
    claim: Claim, side: Side, score: str, results: Sequence[Result]
) -> list[pd.DataFrame]:
    """Return a side's scores and those of naive on the same rows, each by seed and person."""
    selection = claim.selection(side)
    return [by_seed_and_person(results, selection, score, of_naive=each) for each in (False, True)]


def _name(claim: Claim, sides: Sequence[Side], index: int, results: Sequence[Result]) -> str:
    """Name a side by its model, and by what tells it from the other side."""
    (_, (run, *_)), *_ = selected(results, claim.selection(sides[index]))
    words = [run.labels["model"], *side_name(claim, sides, index).split(", ")]
    return ", ".join(dict.fromkeys(words))
