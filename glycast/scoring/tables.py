"""Turn the models' tallies into the tables under `metrics/`, whose columns `COLUMNS` lists."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from glycast.scoring import compare, provenance
from glycast.scoring.conditions import CONDITIONS
from glycast.scoring.lead_times import CLARKE, GROUP_COLUMNS, STEP_COLUMNS
from glycast.scoring.probabilistic import RELIABILITY_BINS
from glycast.scoring.seeds import BY_SEED, mean_over_seeds
from glycast.scoring.summary import (
    AVERAGED,
    DETECTION,
    UNDEFINED,
    Score,
    alarm_points,
    summarise,
)
from glycast.scoring.tally import Row, ScoreTally
from glycast.settings import Limits
from glycast.timeline.store import Cohort

_ERROR_SIZES = ("rmse", "mae", "mean_error")
COLUMNS = {
    "summary": ("model", *Score._fields),
    "comparison": (*compare.COLUMNS, *provenance.COLUMNS, "too_good", "period"),
    "pairs": compare.PAIR_COLUMNS,
    "by_step": STEP_COLUMNS,
    "by_group": GROUP_COLUMNS,
    "by_person": ("model", "person", "step", "minutes", "rows", *AVERAGED, *CLARKE, BY_SEED),
    "by_condition": ("model", "condition", "people", "rows", *_ERROR_SIZES),
    "events": ("model", "person", "kind", "real", "predicted", "matched", *DETECTION),
    "warning_times": ("model", "kind", "minutes", "events"),
    "alarms": (
        *("model", "kind", "signal", "threshold"),
        *("caught", "false_per_day", "median_warning", "caught_early"),
    ),
    "reliability": ("model", "kind", "bin_end", "rows", "chance", "observed"),
    "undefined": ("model", "person", "score", "reason"),
    "notes": ("model", *provenance.NoteRow._fields),
}


def model_rows(
    tallies: Sequence[ScoreTally], cohort: Cohort, limits: Limits
) -> dict[str, list[Row]]:
    """Return one model's rows, by table, for the tables that do not compare it with other models.

    `tallies` has a tally for each seed. The rows hold the mean over the seeds.
    """
    horizon, interval = cohort.horizon, cohort.interval

    def rows_of(tally: ScoreTally) -> dict[str, Iterable[Row]]:
        scores = summarise(tally, horizon, interval, limits, cohort.sampling)
        return {
            "summary": (score._asdict() for score in scores),
            "by_person": tally.steps,
            "by_condition": tally.conditions,
            "events": tally.events,
            "warning_times": _warning_times(tally, interval),
            "alarms": _alarms(tally, interval),
            "reliability": _reliability(tally),
            "undefined": _undefined(tally, horizon),
        }

    seeds = [{name: list(rows) for name, rows in rows_of(tally).items()} for tally in tallies]
    return seeds[0] if len(seeds) == 1 else mean_over_seeds(seeds)


def build_tables(parts: Mapping[str, Mapping[str, Sequence[Row]]]) -> dict[str, pd.DataFrame]:
    """Join all models' rows into tables.

    For each model, `parts` holds its `model_rows` and its rows of `comparison`, `pairs` and
    `notes`. The tables `by_step` and `by_group` are left empty, since `LeadTimes` builds them from
    `by_person`.
    """
    rows: dict[str, list[Row]] = {name: [] for name in COLUMNS}
    for model, own in parts.items():
        skill = _skill(own["comparison"][0])._asdict()
        for name, part in {**own, "summary": [*own["summary"], skill]}.items():
            rows[name] += ({"model": model} | row for row in part)

    tables = {name: pd.DataFrame(rows[name], columns=list(COLUMNS[name])) for name in COLUMNS}
    tables["by_condition"] = _by_condition(tables["by_condition"], list(parts))
    tables["comparison"] = tables["comparison"].astype({"wins": "Int64"})
    return {name: table[list(COLUMNS[name])] for name, table in tables.items()}


def _skill(compared: Row) -> Score:
    """Return a model's skill as a row of `summary.csv`, from its row of `comparison.csv`."""
    if compared.get("score") == "class_error":
        return Score("skill", reason="a classifier has no RMSE: see comparison.csv")
    if math.isnan(compared.get("skill", math.nan)):
        return Score("skill", reason=compared["reason"])
    return Score("skill", compared["skill"], compared["people"])


def _by_condition(by_person: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    """Average the errors in each condition over people."""
    table = by_person.assign(
        model=pd.Categorical(by_person["model"], models),
        condition=pd.Categorical(by_person["condition"], CONDITIONS),
    )
    groups = table.groupby(["model", "condition"], observed=True)
    means = (
        groups[list(_ERROR_SIZES)].mean().assign(people=groups.size(), rows=groups["rows"].sum())
    )
    return means.reset_index().astype({"model": str, "condition": str})


def _warning_times(tally: ScoreTally, interval: int) -> Iterator[Row]:
    for kind, counts in tally.warnings.items():
        for step in range(1, len(counts)):
            yield {"kind": kind, "minutes": step * interval, "events": counts[step]}


def _alarms(tally: ScoreTally, interval: int) -> Iterator[Row]:
    for side, curve in tally.alarms.items():
        for point in alarm_points(curve, interval):
            yield {"kind": side, "signal": curve.signal} | point


def _reliability(tally: ScoreTally) -> Iterator[Row]:
    for kind, (rows, chances, observed) in tally.reliability.items():
        for index in np.flatnonzero(rows):
            yield {
                "kind": kind,
                "bin_end": (index + 1) / RELIABILITY_BINS,
                "rows": int(rows[index]),
                "chance": chances[index] / rows[index],
                "observed": observed[index] / rows[index],
            }


def _undefined(tally: ScoreTally, horizon: int) -> Iterator[Row]:
    """Yield a row for each score that a person's data leaves undefined, with the reason."""
    last = [("", row) for row in tally.steps if row["step"] == horizon]
    for prefix, row in last + [(f"event_{row['kind']}_", row) for row in tally.events]:
        for score, reason in UNDEFINED.items():
            if math.isnan(row.get(score, 0)):
                yield {"person": row["person"], "score": prefix + score, "reason": reason}
