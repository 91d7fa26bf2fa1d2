"""Measure our two models against `linear_ar` on the test period of any data.

`--ablate` leaves parts of `glycast` out in turn, on the validation period. `--doses` measures how
`pretrained` responds to an extra dose.
"""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

from benchmarks.measure import measured
from glycast.errors import plain_errors, warn
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.glycast import Glycast
from glycast.forecasters.flagship.pretrained import DOSES, INTERVALS, LONGEST_MINUTES, Pretrained
from glycast.forecasters.learned.linear import Ridge
from glycast.forecasts import HIGH, LOW, SIDES, Forecast, Side, beyond
from glycast.paths import PARAMS
from glycast.pipeline.dose_response import DoseResponse, dose_responses
from glycast.protocols import Answer, answer, sit_exam
from glycast.readers.cohort import read_people
from glycast.settings import DataSettings, Period, load_settings
from glycast.timeline.exam import Exam, UnscorableError, set_exam
from glycast.timeline.grid import build_timeline
from glycast.timeline.series import Floats

MINUTES = (30, 60)
_BIN_EDGES = (5, *range(10, 100, 10))  # per cent
_WELL_FILLED = 1000  # origins in a bin; neighbours share an event, so this is about 100 events


def sit(model: Forecaster, exams: Mapping[str, Exam]) -> list[tuple[Exam, Answer]]:
    people = {person: len(exam.training_origins) for person, exam in exams.items()}
    return list(sit_exam(model, people, exams.__getitem__, model.kind))


def rows_of(results: Sequence[tuple[Exam, Answer]], instead: Glycast | None = None) -> pd.DataFrame:
    """Return everyone's `scored` rows. With `instead`, that model answers from the same fits."""
    parts = []
    for exam, result in results:
        forecast = result.forecast
        if instead:
            forecast, _ = answer(instead.restored(result.fit.state), exam.timeline, exam.origins)
        parts.append(scored(exam, forecast))
    return pd.concat(parts)


def scored(exam: Exam, forecast: Forecast, lead_times: Sequence[int] = MINUTES) -> pd.DataFrame:
    """Return a row per scored reading at each lead time, which is in minutes."""
    parts, arrays = [], forecast.arrays
    for minutes in lead_times:
        step = minutes // exam.timeline.interval - 1
        reading, point = exam.targets[:, step], arrays["point"][:, step]
        rows = {"person": exam.person, "minutes": minutes, "reading": reading, "point": point}
        rows["risk"] = arrays["p_low"][:, step] if "p_low" in arrays else -point
        if "quantiles" in arrays:
            low, *_, high = arrays["quantiles"][:, step].T
            rows["covered"] = 100.0 * ((low <= reading) & (reading <= high))
        for side in SIDES:
            if (chances := arrays.get(f"p_any_{side}")) is not None:
                rows[f"p_any_{side}"] = chances[:, step]
                rows[f"any_{side}"] = _any_beyond(exam, step, side)
        parts.append(pd.DataFrame(rows).dropna(subset="reading"))
    return pd.concat(parts)


def _any_beyond(exam: Exam, step: int, side: Side) -> Floats:
    """Return 1 where a reading up to `step` is past the limit, else 0.

    It is NaN where one of them is missing, or the origin is already past the limit.
    """
    readings = exam.targets[:, : step + 1]
    counts = np.isfinite(readings).all(axis=1) & ~beyond(exam.timeline.glucose[exam.origins], side)
    return np.where(counts, beyond(readings, side).any(axis=1), np.nan)


def by_person(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each person's RMSE and average precision for lows, at each lead time."""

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
    """Print a model's scores at 30 and 60 minutes, beside those of `linear_ar`."""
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


def show_chances(name: str, rows: pd.DataFrame) -> None:
    """Print the mean chance of any low or high beside how often one came, in well-filled bins."""
    for side, (minutes, part) in product(SIDES, rows.groupby("minutes")):
        pairs = 100 * part[[f"p_any_{side}", f"any_{side}"]].dropna()
        bins = pairs.groupby(np.digitize(pairs[f"p_any_{side}"], _BIN_EDGES))
        said, came = bins.mean()[bins.size() >= _WELL_FILLED].to_numpy().T
        if not len(said):
            print(f"{name}, any {side} in {minutes} minutes: no bin has {_WELL_FILLED} origins")
            continue
        print(
            f"{name}, any {side} in {minutes} minutes: off by at most",
            f"{np.abs(said - came).max():.1f} points; said/came",
            *(f"{one:.0f}/{other:.0f}" for one, other in zip(said, came, strict=True)),
        )


def show_doses(name: str, fitted: Forecaster, exams: Iterable[Exam]) -> None:
    """Print how an extra bolus or meal moves the last step of the forecast."""
    # Over a day apart, so that the online correction learns little from the extra doses.
    people = [dose_responses(fitted, exam.timeline, rounds=2, hours_apart=25) for exam in exams]
    for signal in DOSES:
        if responses := [each[signal] for each in people if signal in each]:
            print(f"{name}: {DoseResponse.pooled(responses)}", flush=True)


def default_glycast() -> dict[str, Any]:
    """Return the settings of `glycast` in params.yaml."""
    entry = load_settings(Path(__file__).parents[1] / PARAMS).models["glycast"]
    return {key: value for key, value in entry.items() if key != "kind"}


def on_test_period(exams: Mapping[str, Exam], reference: pd.DataFrame) -> None:
    """Print the scores of `pretrained`, and of `glycast` for known people and for strangers."""
    grid = _grid(exams)
    show("pretrained", rows_of(sit(Pretrained.model_validate(grid), exams)), reference)
    model = Glycast.model_validate(default_glycast() | grid)
    with measured() as cost:
        rows = rows_of(sit(model, exams))
    show(f"pooled ({cost})", rows, reference)
    show_chances("pooled", rows)
    ranges = np.select([rows["reading"] < LOW, rows["reading"] > HIGH], ["low", "high"], "in range")
    forecast = np.select([rows["point"] < LOW, rows["point"] > HIGH], ["low", "high"], "in range")
    rows = rows.assign(reading_range=ranges, forecast_range=forecast)
    for key in ("person", "reading_range", "forecast_range"):
        print(rows.pivot_table("covered", "minutes", key).round(1).to_string())
    held_out = sit(model.model_copy(update={"protocol": "leave_one_out", "groups": 2}), exams)
    show("leave_one_out in 2 groups", rows_of(held_out), reference)
    frozen = model.model_copy(update={"without": (*model.without, "correction")})
    show("the same without correction", rows_of(held_out, frozen), reference)


def part_by_part(exams: Mapping[str, Exam], reference: pd.DataFrame, sets: Sequence[str]) -> None:
    """Fit one short network alone, whole and then without each set of parts."""
    for parts in ([], *(each.split(",") for each in sets)):
        settings = _grid(exams) | {"members": 1, "max_steps": 1500}
        model = Glycast.model_validate(settings | {"without": ["trees", "pretrained", *parts]})
        show(f"without {', '.join(parts) or 'nothing'}", rows_of(sit(model, exams)), reference)


def _grid(exams: Mapping[str, Exam]) -> dict[str, int]:
    exam = next(iter(exams.values()))
    return {"horizon": exam.horizon, "interval": exam.timeline.interval}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--people", nargs="+", default=())
    parser.add_argument("--interval", type=int, choices=INTERVALS, default=5)
    parser.add_argument("--last-days", type=float)
    parser.add_argument(
        "--ablate", nargs="+", metavar="PART[,PART]", help="leave these out in turn, on validation"
    )
    parser.add_argument("--doses", action="store_true", help="only pretrained's response to doses")
    options = parser.parse_args()
    period: Period = "validation" if options.ablate else "test"
    exams = {}
    for record in read_people(DataSettings(path=options.path, people=options.people)):
        timeline = build_timeline(record, options.interval, 0.2, options.last_days, period=period)
        try:
            exams[record.person] = set_exam(timeline, MINUTES[-1] // options.interval)
        except UnscorableError as error:
            warn(f"{record.person} is left out: {error}")
    if options.doses:
        model = Pretrained(horizon=LONGEST_MINUTES // options.interval, interval=options.interval)
        show_doses("pretrained", model, exams.values())
        return
    reference = rows_of(sit(Ridge.model_validate(_grid(exams)), exams))
    errors = by_person(reference)["rmse"].groupby("minutes").mean()
    print("At 30 / 60 minutes. linear_ar:", *errors.round(2))
    if options.ablate:
        part_by_part(exams, reference, options.ablate)
    else:
        on_test_period(exams, reference)


if __name__ == "__main__":
    with plain_errors():
        main()
