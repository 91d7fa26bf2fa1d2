"""How often the 95% intervals hold the truth, on draws of people from real and simulated cohorts.

Each cohort stands in for a population, so the whole cohort's score is the true one. People are
drawn from it with replacement. Each draw takes a lead time and two models at random.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.projects import ROOT
from benchmarks.results import GROUPS, Group
from glycast import paths
from glycast.api.lineup import Lineup
from glycast.api.request import Request
from glycast.errors import plain_errors
from glycast.scoring.alarms import AlarmCurve
from glycast.scoring.answers import Answers
from glycast.scoring.intervals import Losses, estimate_difference, loss_interval, skill_interval
from glycast.scoring.person import PersonScorer
from glycast.scoring.results import read_results
from glycast.settings import EventSettings
from glycast.timeline.series import Floats
from glycast.timeline.store import Cohort

REFERENCE = "linear_ar"
MODELS = (REFERENCE, "naive", "moving_average", "linear_fit", "ridge", "bayesian_ridge")
MINUTES, SIZES = (30, 60), (5, 8, 12, 20, 50)
REAL = GROUPS | {"PhysioCGM": Group("physiocgm")}
_SIMULATED_PEOPLE = 100_000


def run_models(group: Group, cohorts: Path, root: Path) -> None:
    """Score the models in `root`, unless that was done before."""
    if not (root / paths.METRICS / "by_person.csv").exists():
        data = {"path": cohorts / group.cohort, "people": group.people}
        request = Request.of({"data": data}, minutes=max(MINUTES))
        lineup, sitting = Lineup.of(MODELS, (), request), request.set_exam(root)
        sitting.score(lineup.configured(sitting.settings, None), {})


def real_errors(root: Path) -> Floats:
    """Return each RMSE as (lead times, models, people)."""
    rows = read_results(root / paths.METRICS)["by_person"]
    rmse = rows.pivot_table("rmse", ["minutes", "model"], "person")
    return np.array([rmse.loc[minutes].loc[list(MODELS)] for minutes in MINUTES])


def simulated_errors(skewed: bool) -> Floats:
    """Return simulated RMSEs in that shape, for a reference and a model that is 5% better."""
    rng, people = np.random.default_rng(0), _SIMULATED_PEOPLE
    if skewed:
        reference, gain = 10 + rng.gamma(2, 5, people), rng.gamma(2, 0.025, people)
    else:
        reference, gain = rng.normal(20, 4, people), rng.normal(0.05, 0.04, people)
    return np.array([[reference, reference * (1 - gain)]])


def errors_covered(errors: Floats, size: int, draws: int) -> Iterator[tuple[str, bool]]:
    """Draw `size` people many times, and yield whether each kind of interval holds the truth."""
    rng, means = np.random.default_rng(size), errors.mean(axis=2)
    lead_times, models, people = errors.shape
    for _ in range(draws):
        lead_time, model = rng.integers(lead_times), rng.integers(1, models)
        rival = rng.choice(np.delete(np.arange(models), model))
        drawn = errors[lead_time][:, None, rng.integers(people, size=size)]
        own, truth = Losses(drawn[model]), means[lead_time]
        intervals = {
            "RMSE": (truth[model], *loss_interval(own)),
            "Skill": (1 - truth[model] / truth[0], *skill_interval(own, Losses(drawn[0]))),
            "Difference": (
                truth[model] - truth[rival],
                *estimate_difference(own, Losses(drawn[rival]))[1:3],
            ),
        }
        yield from ((name, low <= true <= high) for name, (true, low, high) in intervals.items())


def low_alarms(root: Path) -> AlarmCurve:
    """Return the reference's alarm for lows, with a fold per person."""
    first, *others = (
        PersonScorer(exam, EventSettings()).score(forecasts[REFERENCE]).alarms["low"]
        for exam, forecasts in Answers(Cohort.load(root), [REFERENCE])
    )
    return sum(others, first)


def lows_covered(curve: AlarmCurve, size: int, draws: int) -> Iterator[tuple[str, bool]]:
    """Draw `size` people many times, and yield whether the interval of lows caught holds."""
    rng, early = np.random.default_rng(size), np.sum([fold.early for fold in curve.folds], axis=0)
    truth = early[curve.chosen_threshold() or 0] / curve.early_episodes
    for people in rng.integers(len(curve.folds), size=(draws, size)):
        drawn = replace(curve, folds=tuple(curve.folds[person] for person in people))
        counts = drawn.held_out() if drawn.early_episodes else None
        if counts and (interval := drawn.early_interval(counts[0])):
            yield "Lows caught early", interval[0] <= truth <= interval[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", type=Path, help="holds the open cohorts' folders")
    parser.add_argument("--work", type=Path, default=ROOT / "data/coverage", help="keeps the runs")
    parser.add_argument("--draws", type=int, default=2000, help="a quarter as many for the lows")
    options = parser.parse_args()
    errors = {
        "Simulated, normal": simulated_errors(skewed=False),
        "Simulated, skewed": simulated_errors(skewed=True),
    }
    alarms = {}
    for name, group in REAL.items():
        run_models(group, options.cohorts, root := options.work / name)
        errors[name], alarms[name] = real_errors(root), low_alarms(root)
    rows = []
    for name, each in errors.items():
        for size in SIZES:
            found = [*errors_covered(each, size, options.draws)]
            if name in alarms:
                found += lows_covered(alarms[name], size, options.draws // 4)
            rows += [(name, size, *outcome) for outcome in found]
    table = pd.DataFrame(rows, columns=["cohort", "people", "interval", "covered"])
    shares = table.pivot_table("covered", ["interval", "cohort"], "people", sort=False)
    print((100 * shares).round(1).to_string())


if __name__ == "__main__":
    with plain_errors():
        main()
