"""Average the scores of a model that ran with several seeds."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from glycast.scoring.tally import Row

BY_SEED = "rmse_by_seed"  # in by_person.csv: each seed's RMSE, with spaces between
# Rows of different seeds are the same row if they agree in these columns.
_KEYS = ("score", "person", "step", "condition", "kind", "minutes", "threshold", "bin_end")


def mean_over_seeds(seeds: Sequence[Mapping[str, Sequence[Row]]]) -> dict[str, list[Row]]:
    """Merge each seed's rows into one set of rows, by table.

    A score becomes its mean over the seeds that have it. It is undefined only if no seed has it.
    """
    tables = {}
    for name in seeds[0]:
        alike = defaultdict(list)
        for row in (row for seed in seeds for row in seed[name]):
            alike[tuple(row.get(key) for key in _KEYS)].append(row)
        groups = list(alike.values())
        if name == "undefined":
            groups = [rows for rows in groups if len(rows) == len(seeds)]
        elif name == "summary":
            groups = [[row for row in rows if not row["reason"]] or rows[:1] for rows in groups]
        elif name == "reliability":
            groups.sort(key=lambda rows: (rows[0]["kind"], rows[0]["bin_end"]))
        tables[name] = [_mean(rows) for rows in groups]
        if name == "by_person":
            for mean, rows in zip(tables[name], groups, strict=True):
                mean[BY_SEED] = " ".join(f"{row['rmse']:.6g}" for row in rows if "rmse" in row)
    return tables


def rmse_by_seed(by_person: pd.DataFrame, model: str) -> pd.DataFrame:
    """Return the model's RMSE at the last step, with a row per seed and a column per person.

    That is the layout which `paired_difference` takes.
    """
    rows = by_person[(by_person["model"] == model) & (by_person["step"] == by_person["step"].max())]
    rows = rows.reindex(columns=["person", "rmse", BY_SEED])
    return pd.DataFrame(
        {
            person: [*map(float, seeds.split())] if isinstance(seeds, str) and seeds else [rmse]
            for person, rmse, seeds in rows.itertuples(index=False)
        }
    )


def _mean(rows: Sequence[Row]) -> Row:
    """Average the rows column by column, without NaN. A value that they all share is kept as is."""
    mean = {}
    for column, first in rows[0].items():
        values = [row[column] for row in rows if not pd.isna(row[column])]
        same = all(value == first for value in values)
        mean[column] = first if same else math.fsum(values) / len(values)
    return mean
