"""The `glycast` model beside `linear_ar`, on the test period, or by part on validation data."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

from benchmarks.measure import measured
from glycast.errors import plain_errors
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.glycast import Glycast, Part
from glycast.forecasters.flagship.parts.features import GROUPS, usable_groups
from glycast.forecasters.learned.linear import Ridge
from glycast.forecasts import HIGH, LOW
from glycast.protocols import Answer, answer, sit_exam
from glycast.readers.cohort import read_people
from glycast.settings import DataSettings
from glycast.timeline.exam import Exam, set_exam
from glycast.timeline.grid import build_timeline

HORIZON, STEPS = 12, {30: 5, 60: 11}


def sit(model: Forecaster, exams: Mapping[str, Exam]) -> list[tuple[Exam, Answer]]:
    people = {person: len(exam.training_origins) for person, exam in exams.items()}
    return list(sit_exam(model, people, exams.__getitem__, model.kind))


def rows_of(results: Sequence[tuple[Exam, Answer]], instead: Glycast | None = None) -> pd.DataFrame:
    """A row per scored reading at 30 and 60 minutes; `instead` answers anew from the same fits."""
    parts = []
    for exam, result in results:
        forecast = result.forecast
        if instead:
            forecast, _ = answer(instead.restored(result.fit.state), exam.timeline, exam.origins)
        arrays = forecast.arrays
        for minutes, step in STEPS.items():
            reading, point = exam.targets[:, step], arrays["point"][:, step]
            rows = {"person": exam.person, "minutes": minutes, "reading": reading, "point": point}
            rows["risk"] = arrays["p_low"][:, step] if "p_low" in arrays else -point
            if "quantiles" in arrays:
                low, *_, high = arrays["quantiles"][:, step].T
                rows["covered"] = 100.0 * ((low <= reading) & (reading <= high))
            parts.append(pd.DataFrame(rows).dropna())
    return pd.concat(parts)


def by_person(rows: pd.DataFrame) -> pd.DataFrame:
    def scores(one: pd.DataFrame) -> pd.Series:
        low = one["reading"] < LOW
        return pd.Series(
            {
                "rmse": np.sqrt(np.mean((one["point"] - one["reading"]) ** 2)),
                "precision": average_precision_score(low, one["risk"]) if low.any() else np.nan,
            }
        )

    return rows.groupby(["minutes", "person"]).apply(scores)


def show(name: str, rows: pd.DataFrame, reference_rows: pd.DataFrame) -> None:
    scores, reference = by_person(rows), by_person(reference_rows)
    together = by_person(rows.assign(person="")) / by_person(reference_rows.assign(person=""))
    means = scores.groupby("minutes").mean()
    ratios = means / reference.groupby("minutes").mean()
    columns = {
        "RMSE": means["rmse"].round(2),
        "of linear_ar": ratios["rmse"].round(4),
        "wins": (scores["rmse"] < reference["rmse"]).groupby("minutes").sum(),
        "precision for lows, times linear_ar": ratios["precision"].round(2),
        "with everyone's rows together": together["precision"].droplevel("person").round(2),
        "90% coverage": rows.groupby("minutes")["covered"].mean().round(1),
    }
    print(f"{name}:", "; ".join(f"{k} {v[30]} / {v[60]}" for k, v in columns.items()), flush=True)


def on_test_period(exams: Mapping[str, Exam], reference: pd.DataFrame) -> None:
    with measured() as cost:
        rows = rows_of(sit(Glycast(horizon=HORIZON), exams))
    show(f"pooled ({cost})", rows, reference)
    ranges = np.select([rows["reading"] < LOW, rows["reading"] > HIGH], ["low", "high"], "in range")
    forecast = np.select([rows["point"] < LOW, rows["point"] > HIGH], ["low", "high"], "in range")
    rows = rows.assign(reading_range=ranges, forecast_range=forecast)
    for key in ("person", "reading_range", "forecast_range"):
        print(rows.pivot_table("covered", "minutes", key).round(1).to_string())
    held_out = sit(Glycast(horizon=HORIZON, protocol="leave_one_out", groups=2), exams)
    show("leave_one_out in 2 groups", rows_of(held_out), reference)
    frozen = Glycast(horizon=HORIZON, without=("correction",))
    show("the same without correction", rows_of(held_out, frozen), reference)


def part_by_part(exams: Mapping[str, Exam], reference: pd.DataFrame, members: int) -> None:
    signals = [name for exam in exams.values() for name in exam.timeline.signals]
    absent = set(GROUPS) - set(usable_groups(signals))
    model = Glycast(horizon=HORIZON, members=members, max_steps=2000)
    whole = sit(model, exams)
    show("whole", rows_of(whole), reference)
    for part in (part for part in get_args(Part) if part not in absent):
        less = model.model_copy(update={"without": (part,)})
        same_fit = part in ("correction", "calibration")
        rows = rows_of(whole, less) if same_fit else rows_of(sit(less, exams))
        show(f"without {part}", rows, reference)


def validation_exam(exam: Exam) -> Exam:
    """The last fifth of the training period as a test period, with the real one cut off."""
    earlier, later = exam.training.split(0.2)
    return set_exam(replace(later.timeline, test_start=len(earlier.timeline)), HORIZON)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--people", nargs="+", default=())
    parser.add_argument("--ablate", type=int, metavar="MEMBERS", help="leave out each part in turn")
    options = parser.parse_args()
    exams = {
        record.person: set_exam(build_timeline(record, 5, 0.2), HORIZON)
        for record in read_people(DataSettings(path=options.path, people=options.people))
    }
    if options.ablate:
        exams = {person: validation_exam(exam) for person, exam in exams.items()}
    reference = rows_of(sit(Ridge(horizon=HORIZON), exams))
    errors = by_person(reference)["rmse"].groupby("minutes").mean()
    print("At 30 / 60 minutes. linear_ar:", *errors.round(2))
    if options.ablate:
        part_by_part(exams, reference, options.ablate)
    else:
        on_test_period(exams, reference)


if __name__ == "__main__":
    with plain_errors():
        main()
