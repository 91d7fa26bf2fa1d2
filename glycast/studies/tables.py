"""A study's table: our figures averaged over people and seeds, beside the published ones."""

from collections.abc import Sequence

import pandas as pd

from glycast.files import escaped
from glycast.report import tables as text_tables
from glycast.report.tables import DASH, GLUCOSE, SCORES, Cell
from glycast.studies.definition import SOURCES, StudyTable
from glycast.studies.experiments import NUMBER, describe
from glycast.studies.results import Result, measured

OURS = "this run"
_HEADINGS = {
    **{s: f"{name} (mg/dL)" if form == GLUCOSE else name for s, (name, form) in SCORES.items()},
    **{
        f"clarke_{zones}": f"Clarke {'+'.join(zones.upper())} (%)" for zones in ("ab", *"abc", "de")
    },
    "mape": "MAPE (%)",
    "scaled_mse_1000": "Scaled MSE \N{MULTIPLICATION SIGN} 1,000",
    "f_measure": "F-measure",
    "median_warning": "Median warning (min)",
    "test_readings": "Readings in the test period",
    "test_slots": "With gaps filled",
    "no_activity_test": "No activity, test period",
    "no_activity_training": "No activity, training period",
    "warning_q05": "Warning, 5th percentile (min)",
    "warning_q95": "Warning, 95th percentile (min)",
    "warning_q25": "Warning, lower quartile (min)",
    "warning_q50": "Warning, median (min)",
    "warning_q75": "Warning, upper quartile (min)",
}
_DECIMALS = {
    **dict.fromkeys(("records", "rows", *SOURCES["points"]), 0),
    "ssgpe": 3,
    "accuracy": 3,
    "scaled_mse": 5,
}


def summarise(table: StudyTable, results: Sequence[Result]) -> pd.DataFrame:
    """Return a row for each cell of a table and each source of data: this run, or the paper.

    The columns are the table's keys, then score, data, value, sd, people and text.
    """
    keys = [*table.keys, "score"]
    figures = measured(results, table, table.scores, table.keys)
    by_person = figures.groupby([*keys, "whose"], sort=False)["value"].agg(["mean", "std"])
    cells = by_person.groupby(keys, sort=False)
    ours = pd.DataFrame({"data": OURS, "value": cells["mean"].mean(), "sd": float("nan")})
    if table.spread:
        ours["sd"] = cells["mean"].std() if table.spread == "person" else cells["std"].mean()
    counted = figures[figures["whose"] != ""].groupby(keys)["whose"].nunique()
    ours = ours.assign(people=counted.astype("Int64")).reset_index()
    ours["text"] = [_shown(*cell) for cell in ours[["score", "value", "sd"]].to_numpy()]

    published = table.published_figures()
    return pd.concat([ours, pd.DataFrame(published)], ignore_index=True) if published else ours


def markdown(table: StudyTable, cells: pd.DataFrame) -> str:
    """Return the table as Markdown. A figure of fewer people than the others says how many."""
    if cells.empty:
        return "This run has no figure for it."
    fewer = (cells["people"] < cells["people"].max()).fillna(False)
    texts = cells["text"].mask(fewer, cells["text"] + " (n=" + cells["people"].astype(str) + ")")
    text_at = dict(zip(_tuples(cells, [*table.keys, "score", "data"]), texts, strict=True))
    present = set(_tuples(cells, [*table.columns, "score", "data"]))
    columns = [
        (*column, score, data)
        for column in distinct(cells, table.columns)
        for score in table.scores
        for data in dict.fromkeys(cells["data"])
        if (*column, score, data) in present
    ]
    headings = []
    for *column, score, data in columns:
        name = ", ".join(filter(None, [heading(score), describe(table.columns, column)]))
        source = data if len(table.published) > 1 else "published"
        headings.append(escaped(name) if data == OURS else f"*{escaped(name)}, {source}*")
    rows = [
        [Cell(escaped(text)) for text in (*row, *(text_at.get(row + at, DASH) for at in columns))]
        for row in distinct(cells, table.rows)
    ]
    return text_tables.Table([*table.rows, *headings], rows).markdown()


def heading(score: str) -> str:
    return _HEADINGS.get(score, score.replace("_", " ").capitalize())


def distinct(cells: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, ...]]:
    """Return the combinations of `keys`, with numbers rising and other labels in first order."""
    found = dict.fromkeys(_tuples(cells, keys))
    order = [list(dict.fromkeys(labels)) for labels in zip(*found, strict=True)]
    for key, labels in zip(keys, order, strict=False):
        if key != "person" and all(map(NUMBER.fullmatch, labels)):
            labels.sort(key=float)
    return sorted(found, key=lambda labels: list(map(list.index, order, labels)))


def _shown(score: str, value: float, sd: float) -> str:
    decimals = _DECIMALS.get(score, 2)
    return " ± ".join(f"{each:z.{decimals}f}" for each in (value, sd) if pd.notna(each))


def _tuples(cells: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, ...]]:
    return [tuple(row) for row in cells[list(keys)].to_numpy()]
