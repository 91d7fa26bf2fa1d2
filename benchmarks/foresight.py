"""How often "too good to be true" is said of honest models and of leaks, on the real cohorts."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

from benchmarks.projects import ROOT
from benchmarks.results import GROUPS, Group
from glycast import paths
from glycast.api.request import Request
from glycast.errors import plain_errors
from glycast.forecast_files import forecast_path
from glycast.forecasters.registry import configure, registered
from glycast.forecasts import Forecast, classify
from glycast.pipeline.train import run_entry
from glycast.scoring.answers import Answers
from glycast.scoring.foresight import Signs, Surprises
from glycast.settings import Thresholds
from glycast.timeline.exam import Exam
from glycast.timeline.series import MINUTES_PER_DAY, Floats, lagged
from glycast.timeline.store import Cohort

LAST_DAYS, MINUTES, SMOOTHINGS = 30, (30, 60), (5, 9, 15)
SLOW_SENSORS = {
    "UOM, 15 min": Group("t1d-uom", [f"2{n}" for n in (302, 305, 306, 314, 401, 403, 404, 405)]),
    "Bris, 15 min": Group("brist1d", ["P01", "P05", "P06", "P13", "P21"]),
}
# Each honest entry, and what makes it cheaper.
HONEST: dict[str, dict[str, object]] = {
    **{name: {} for name in ("naive", "linear_ar", "linear_fit", "arima_rolling", "ridge")},
    "mlp": {"protocol": "pooled"},
    "gradient_boosting": {"protocol": "pooled", "max_rows": 20_000},
    "glycast": {"members": 2, "max_steps": 1500},
}


def answered(group: Group, interval: int, cohorts: Path, root: Path) -> Answers:
    """Forecasts that are in `root` already are kept."""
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


def ridge_after_smoothing(exam: Exam, points: int) -> Floats:
    readings = pd.Series(exam.timeline.glucose).dropna()
    smooth = readings.rolling(points, center=True, min_periods=1).mean()
    glucose = smooth.reindex(range(len(exam.timeline))).ffill().bfill().to_numpy()
    known = ~np.isnan(targets := exam.training.targets[:, -1])
    past, asked = (lagged(glucose, at, 12) for at in (exam.training_origins[known], exam.origins))
    return Ridge().fit(np.nan_to_num(past, nan=glucose[0]), targets[known]).predict(asked)


def signs(exam: Exam, forecasts: dict[str, Forecast]) -> Iterator[tuple[str, str, int, Signs]]:
    """Of the whole exam and of its first day alone, at each lead time."""
    interval = exam.timeline.interval
    for minutes in MINUTES:
        cut = replace(exam, targets=exam.targets[:, : minutes // interval])
        last = {name: each.arrays["point"][:, cut.horizon - 1] for name, each in forecasts.items()}
        last |= {f"leak: smoothed over {n}": ridge_after_smoothing(cut, n) for n in SMOOTHINGS}
        nearest = int((np.isfinite(cut.targets).mean(axis=0) > 0.5).argmax())
        for scope, rows in (("person", None), ("day", MINUTES_PER_DAY // interval)):
            part = replace(cut, origins=cut.origins[:rows], targets=cut.targets[:rows])
            surprises = Surprises(part, nearest, Thresholds())
            for name, point in last.items():
                yield name, scope, minutes, surprises.signs(Forecast(point[:rows, None]))
            labels = Forecast(label=classify(last["glycast"][:rows], Thresholds()))
            yield "glycast's classes", scope, minutes, surprises.signs(labels)


def all_signs(cohorts: Path, work: Path) -> pd.DataFrame:
    rows = [
        (name, exam.person, *row)
        for name, group in (GROUPS | SLOW_SENSORS).items()
        for exam, forecasts in answered(group, 5 if name in GROUPS else 15, cohorts, work / name)
        for row in signs(exam, forecasts)
    ]
    table = pd.DataFrame(rows, columns=["group", "person", "model", "scope", "minutes", "signs"])
    people = table[table["scope"] == "person"].groupby(["group", "model", "minutes"])["signs"]
    pooled = people.agg(lambda each: sum(each, Signs())).reset_index()
    return pd.concat([pooled.assign(scope="cohort"), table])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", type=Path, help="holds t1d-uom, brist1d, azt1d and hall")
    parser.add_argument("--work", type=Path, default=ROOT / "data/foresight", help="keeps the runs")
    options = parser.parse_args()
    table = all_signs(options.cohorts, options.work)
    table["warned"] = [each.note() is not None for each in table["signs"]]
    table["model"] = table["model"].where(table["model"].str.startswith("leak"), "honest")
    counts = table.groupby(["model", "scope"])["warned"].agg(lambda w: f"{w.sum()} of {len(w)}")
    print(counts.unstack()[["cohort", "person", "day"]].to_string())


if __name__ == "__main__":
    with plain_errors():
        main()
