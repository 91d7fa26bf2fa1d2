"""Compute scores and their intervals at every lead time, for everyone and for each group."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from glycast.scoring.accuracy import ratio
from glycast.scoring.compare import MIN_PEOPLE, Resampler, can_divide_by
from glycast.scoring.grids import ZONES
from glycast.scoring.groups import FEWEST_PEOPLE, Groups
from glycast.scoring.intervals import Losses, loss_interval, skill_interval
from glycast.scoring.summary import AVERAGED
from glycast.scoring.tally import Row
from glycast.settings import CompareSettings
from glycast.timeline.series import Floats, Mask

CLARKE = tuple(f"clarke_{zone}" for zone in ZONES.lower())
_INTERVALS = ("rmse_low", "rmse_high", "skill", "skill_low", "skill_high")
_HEADLINES = ("mae", "r2", "mcc_low", "mcc_high", "clarke_a", "clarke_de", "theil_u", "accuracy")
STEP_COLUMNS = ("model", "step", "minutes", "people", "rows", *AVERAGED, *CLARKE, *_INTERVALS)
GROUP_COLUMNS = ("model", "by", "group", "people", "minutes", "rmse", *_INTERVALS, *_HEADLINES)


class LeadTimes:
    """Builds `by_step.csv` and `by_group.csv`."""

    def __init__(
        self,
        by_person: pd.DataFrame,
        sums: Mapping[str, Sequence[Floats]],
        compare: CompareSettings,
        seed: int,
    ) -> None:
        """Take the table `by_person`, and each model's `ModelScores.step_sums` as `sums`."""
        self._by_person = by_person.assign(model=pd.Categorical(by_person["model"], list(sums)))
        self._people = by_person["person"].drop_duplicates()
        self._sums, self._compare, self._seed = sums, compare, seed
        self._rmse = {model: _rmse(each) for model, each in sums.items()}

    def by_step(self) -> pd.DataFrame:
        """Return a row per model and step, for all people together.

        With fewer than `MIN_PEOPLE`, the intervals come from resampling days, as in
        `comparison.csv`.
        """
        table = self._scores(self._people, over_days=len(self._people) < MIN_PEOPLE)
        return table[list(STEP_COLUMNS)]

    def by_group(self, groups: Groups) -> pd.DataFrame:
        """Return a row per model, group and lead time.

        The intervals are always over people, even in a small group, so that they mean the same in
        every group.
        """
        parts = [
            self._scores(people, fewest=FEWEST_PEOPLE).assign(by=attribute, group=name)
            for attribute, named in groups.items()
            for name, people in named.items()
        ]
        if not parts:
            return pd.DataFrame(columns=list(GROUP_COLUMNS))
        table = pd.concat(parts)
        table["clarke_de"] = table["clarke_d"] + table["clarke_e"]
        table.loc[table["people"] < FEWEST_PEOPLE, list(_INTERVALS)] = np.nan
        order = {model: place for place, model in enumerate(self._sums)}
        table = table.sort_values("model", key=lambda models: models.map(order), kind="stable")
        return table[list(GROUP_COLUMNS)].reset_index(drop=True)

    def _scores(
        self, people: Collection[str], fewest: int = 1, over_days: bool = False
    ) -> pd.DataFrame:
        """Return a row per model and step. A score needs at least `fewest` people, or is NaN."""
        table, zones = self._by_person[self._by_person["person"].isin(people)], list(CLARKE)
        # Zone shares pool all rows, as the grid's figure does, so weight people by their rows.
        table = table.assign(**{zone: table[zone] * table["rows"] for zone in zones})
        steps = table.groupby(["model", "step", "minutes"], observed=True)
        scores = steps[[*AVERAGED, *zones]]
        means = scores.mean().where(scores.count() >= fewest)
        means = means.assign(people=steps.size(), rows=steps["rows"].sum())
        means[zones] = means[zones].mul(means["people"] / means["rows"], axis=0)
        rows = self._intervals(self._people.isin(people).to_numpy(), over_days)
        intervals = pd.DataFrame(rows, columns=["model", "step", *_INTERVALS])
        intervals = intervals.astype({"model": str, "step": int} | dict.fromkeys(_INTERVALS, float))
        table = means.reset_index().astype({"model": str})
        return table.merge(intervals, "left", ["model", "step"])

    def _intervals(self, members: Mask, over_days: bool) -> Iterator[Row]:
        """Yield the skill and the intervals for each model and step, over the chosen `members`."""
        for column in range(next(iter(self._rmse.values())).shape[-1]):
            losses, has_intervals = self._losses(members, column, over_days)
            reference = losses.get(self._compare.reference)
            for model, own in losses.items():
                row: Row = {"model": model, "step": column + 1}
                if has_intervals:
                    row["rmse_low"], row["rmse_high"] = loss_interval(own)
                if own is reference:
                    row["skill"] = 0.0
                elif reference:
                    row["skill"] = 1 - ratio(own.mean, reference.mean)
                    if has_intervals and can_divide_by(reference):
                        row["skill_low"], row["skill_high"] = skill_interval(own, reference)
                yield row

    def _losses(
        self, members: Mask, column: int, over_days: bool
    ) -> tuple[dict[str, Losses], bool]:
        """Return each model's losses at one step, and whether there is enough data for intervals.

        `column` is the step minus 1. A model that does not forecast this step is left out.
        """
        scored = {model: ~np.isnan(rmse[0, :, column]) for model, rmse in self._rmse.items()}
        # Whether a person has targets at a step depends on their sensor, and not on the model.
        people = np.flatnonzero(members & np.any(list(scored.values()), axis=0))
        models = [model for model, has in scored.items() if has[people].any()]
        if not (models and over_days):
            losses = {model: Losses(self._rmse[model][:, people, column]) for model in models}
            return losses, len(people) >= FEWEST_PEOPLE
        days = {
            model: [self._sums[model][n][:, :, column] for n in people.tolist()] for model in models
        }
        resampler = Resampler(days[models[0]], self._compare.resamples, self._seed)
        return {
            model: resampler.losses(days[model], "rmse") for model in models
        }, resampler.has_intervals


def _rmse(sums: Sequence[Floats]) -> Floats:
    """Return the RMSE as (seeds, people, steps), with NaN at a step that is not scored."""
    totals = np.stack([each.sum(axis=1) for each in sums], axis=1)
    rows, squared = totals[..., 0], totals[..., 1]
    return np.sqrt(squared / np.where(rows > 0, rows, np.nan))
