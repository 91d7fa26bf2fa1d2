"""A study's tables as charts, and the plots of single runs."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from glycast.report.chart import INK, PALETTE, Axis, Chart, Figure, Layer, rows_height, segments
from glycast.report.error_grids import grid_figure
from glycast.report.residuals import Residuals, residual_figures
from glycast.studies.definition import Plot, StudyTable
from glycast.studies.experiments import Run, describe
from glycast.studies.results import Result
from glycast.studies.tables import OURS, distinct, heading

_PALE = 0.35
_SPREADS = {"person": "Bars are one SD over people.", "seed": "Bars are one SD over seeds."}


def table_figure(table: StudyTable, cells: pd.DataFrame) -> Figure:
    """Chart each score of a table. A published figure has the colour of ours, pale or dashed."""
    if table.chart == "ranges":
        names = [heading(score) for score in table.scores]
        middle = len(names) // 2
        note = f'Bars run from "{names[middle - 1]}" to "{names[middle + 1]}".'
        note += f' Thin lines run from "{names[0]}" to "{names[-1]}".' if middle > 1 else ""
        return Figure(table.title, [_ranges(table, cells, names[middle])], note)
    draw = _lines if table.chart == "lines" else _dots
    # Only the cells that this run has, and the first set of published figures: more would crowd.
    shown = cells[cells["data"].isin(list(dict.fromkeys(cells["data"]))[:2])]
    shown = shown.merge(cells.loc[cells["data"] == OURS, table.keys].drop_duplicates())
    by_score = {score: shown[shown["score"] == score] for score in table.scores}
    charts = [draw(table, part, heading(score)) for score, part in by_score.items() if len(part)]
    notes = [_SPREADS[table.spread]] if table.spread and table.chart == "dots" else []
    look = "Dashed lines" if table.chart == "lines" else "Large pale dots"
    notes += [f"{look}: other data, {data}." for data in set(shown["data"]) - {OURS}]
    return Figure(table.title, charts, " ".join(notes))


def run_figure(plot: Plot, result: Result, run: Run) -> Figure:
    """Draw one run's residuals or its Clarke error grid."""
    cohort, residuals = result.cohort, Residuals()
    for exam in result.cohort.exams():
        residuals.add(exam, result.forecast(run, exam))
    subject = result.subject(run)
    if plot.show == "residuals":
        return residual_figures(residuals, cohort.interval, subject)["residuals"]
    summary = result.metrics("summary").set_index(["model", "score"])["value"]
    return grid_figure("clarke", residuals.pairs, summary[run.entry].to_dict(), subject)


def _dots(table: StudyTable, cells: pd.DataFrame, label: str) -> Chart:
    rows, count = distinct(cells, table.rows), len(distinct(cells, table.columns))
    layers = []
    for index, name, colour, data, part in _series(cells, table.columns):
        y = np.array([rows.index(tuple(row)) for row in part[list(table.rows)].to_numpy()], float)
        y += 0.6 * ((index + 0.5) / count - 0.5)
        x, sd = part["value"].to_numpy(), part["sd"].to_numpy()
        if data == OURS:
            layers.append(Layer("line", segments(x - sd, x + sd), segments(y, y), colour, size=0.5))
            layers.append(Layer("dots", x, y, colour, name, size=0.9))
        else:
            layers.append(Layer("dots", x, y, colour, size=1.7, opacity=_PALE))
    names = Axis.of_rows([describe(table.rows, row) for row in rows])
    return Chart(Axis(label), names, layers, rows_height(len(rows)))


def _ranges(table: StudyTable, cells: pd.DataFrame, label: str) -> Chart:
    ours = cells[cells["data"] == OURS]
    values = ours.pivot_table("value", list(table.rows), "score", sort=False).reset_index()
    x, y = values[list(table.scores)].to_numpy().T, np.arange(len(values))
    middle = len(x) // 2
    layers = [
        Layer("line", segments(x[0], x[-1]), segments(y, y), size=0.4),
        Layer("line", segments(x[middle - 1], x[middle + 1]), segments(y, y), size=1.6),
        Layer("dots", x[middle], y, INK),
    ]
    rows = [describe(table.rows, row) for row in values[list(table.rows)].to_numpy()]
    return Chart(Axis(label), Axis.of_rows(rows), layers, rows_height(len(rows)))


def _lines(table: StudyTable, cells: pd.DataFrame, label: str) -> Chart:
    (key,) = table.columns
    cells = cells.assign(x=pd.to_numeric(cells[key], errors="coerce")).sort_values(
        "x", kind="stable"
    )
    layers = []
    for _, name, colour, data, part in _series(cells, table.rows):
        x, y, ours = part["x"], part["value"], data == OURS
        layers.append(Layer("line", x, y, colour, name if ours else "", dashed=not ours))
        layers.append(Layer("dots", x, y, colour, size=0.8, opacity=1 if ours else _PALE))
    across = "Lead time (min)" if key == "minutes" else key.capitalize()
    return Chart(Axis(across), Axis(label, low=0 if cells["value"].min() > 0 else None), layers)


def _series(
    cells: pd.DataFrame, keys: Sequence[str]
) -> Iterator[tuple[int, str, str, str, pd.DataFrame]]:
    """Yield the number, name, colour, source of data and cells of each combination of `keys`."""
    for index, (labels, colour) in enumerate(zip(distinct(cells, keys), cycle(PALETTE))):
        series = cells[(cells[list(keys)].to_numpy() == np.array(labels, object)).all(axis=1)]
        for data, part in series.groupby("data"):
            yield index, describe(keys, labels), colour, data, part
