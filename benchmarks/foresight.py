"""Count the "too good to be true" warnings for honest models and for leaks, on real cohorts."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.leaks import LEAKS
from benchmarks.projects import ROOT
from benchmarks.results import GROUPS, Group
from glycast import paths
from glycast.api.request import Request
from glycast.errors import plain_errors
from glycast.forecast_files import forecast_path
from glycast.forecasters.registry import configure, registered
from glycast.forecasts import CONSENSUS, Forecast, classify
from glycast.pipeline.train import run_entry
from glycast.scoring.answers import Answers
from glycast.scoring.foresight.evidence import Evidence, Foresight
from glycast.settings import Thresholds
from glycast.timeline.exam import Exam
from glycast.timeline.series import MINUTES_PER_DAY
from glycast.timeline.store import Cohort

LAST_DAYS, MINUTES, SPARSE = 21, (30, 60), 13
# Each group with its interval. The last two had no part in choosing the checks' limits.
WEARERS = {
    **{name: (GROUPS[name], 5) for name in ("UOM-8", "Bris-15", "AZ-13", "Hall-57")},
    "UOM, 15 min": (
        Group("t1d-uom", [f"2{n}" for n in (302, 305, 306, 314, 401, 403, 404, 405)]),
        15,
    ),
    "Bris, 15 min": (Group("brist1d", ["P01", "P05", "P06", "P13", "P21"]), 15),
    "PhysioCGM": (Group("physiocgm"), 5),
    "Dutch youth": (Group("dutch-youth"), 15),
}
# The honest entries, with settings that make them quicker or more likely to cause a false warning.
HONEST: dict[str, dict[str, object]] = {
    **{name: {} for name in ("naive", "linear_ar", "linear_fit", "arima_rolling", "ridge")},
    "knn": {"neighbours": 1, "max_rows": 2000},
    "knn_classifier": {},
    "boosting_on_board": {"protocol": "pooled", "max_rows": 20_000},
    "pretrained": {},
    "glycast": {"members": 1, "max_steps": 800},
}


def answered(group: Group, interval: int, cohorts: Path, root: Path) -> Answers:
    """Return the honest models' forecasts for a group. Those already in `root` are reused."""
    data = {"path": cohorts / group.cohort, "people": group.people, "last_days": LAST_DAYS}
    request = Request.of({"data": data}, minutes=max(MINUTES), interval=interval)
    if not (root / paths.WINDOWS).exists():
        request.set_exam(root)
    cohort = Cohort.load(root)
    exam = {"interval": interval, "horizon": cohort.horizon}
    for name, cheaper in HONEST.items():
        if not forecast_path(name, root).exists():
            model = configure(name, request.settings.model_copy(update=exam), registered(None))
            run_entry(name, model.model_copy(update=cheaper), cohort, {"libraries": {}}, root)
    return Answers(cohort, list(HONEST))


def evidence(exam: Exam, whole: dict[str, Forecast]) -> Iterator[tuple[str, str, int, Evidence]]:
    """Yield one person's evidence of a leak, as (row of the table, model, minutes, evidence).

    Honest models are checked on three sets of origins, at each lead time. Leaks are checked on
    every origin, at the shorter lead time.
    """
    interval = exam.timeline.interval
    scopes = {
        "Every origin": slice(None),
        "The first day": slice(MINUTES_PER_DAY // interval),
        f"One origin in {SPARSE}": slice(None, None, SPARSE),
    }
    for minutes in MINUTES:
        steps = minutes // interval
        honest = {
            name: forecast.up_to(steps)
            for name, forecast in whole.items()
            if forecast.label is None or steps == exam.horizon  # a label has only the last step
        }
        last = honest["glycast"].arrays["point"][:, -1]
        honest["glycast's classes"] = Forecast(label=classify(last, Thresholds()))
        for scope, rows in scopes.items():
            part = replace(exam, origins=exam.origins[rows], targets=exam.targets[rows, :steps])
            checks = Foresight(part, Thresholds(), CONSENSUS)
            for name, forecast in honest.items():
                arrays = {field: values[rows] for field, values in forecast.arrays.items()}
                yield scope, name, minutes, checks.evidence(replace(forecast, **arrays))  # type: ignore[arg-type]
            if minutes == min(MINUTES) and rows == slice(None):
                for name, (_, leak) in LEAKS.items():
                    yield name, "leak", minutes, checks.evidence(leak(part, honest["pretrained"]))


def warnings(cohorts: Path, work: Path) -> Iterator[tuple[str, str, str, bool]]:
    """Yield whether each group drew a warning, and whether each of its people was named in one."""
    for name, (group, interval) in WEARERS.items():
        totals = defaultdict[tuple[str, str, int], Evidence](Evidence)
        for exam, forecasts in answered(group, interval, cohorts, work / name):
            for row, model, minutes, found in evidence(exam, forecasts):
                totals[row, model, minutes] += found
                yield row, model, "People", bool(found.personal)
        for (row, model, _), total in totals.items():
            yield row, model, "Groups", bool(total.suspicions())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", type=Path, help="holds the cohorts that `glycast fetch` gets")
    parser.add_argument("--work", type=Path, default=ROOT / "data/foresight", help="keeps the runs")
    options = parser.parse_args()
    rows = warnings(options.cohorts, options.work)
    table = pd.DataFrame(rows, columns=["row", "model", "unit", "warned"])
    is_leak = table["model"] == "leak"
    for title, part in (("Honest models", table[~is_leak]), ("Leaks", table[is_leak])):
        counts = part.groupby(["row", "unit"], sort=False)["warned"]
        shown = counts.agg(lambda warned: f"{warned.sum():,} of {len(warned):,}").unstack()
        print(title, shown.loc[part["row"].unique(), ["Groups", "People"]].to_string(), sep="\n")


if __name__ == "__main__":
    with plain_errors():
        main()
