"""The paper's tables of each model's errors: for everyone, and in each group of people."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from glycast.report.cells import GLUCOSE, Cell, Table, people_count
from glycast.report.paper.table import PaperTable
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.scoring.groups import FEWEST_PEOPLE

_USUAL_LEAD_TIMES = (30, 60)
_SCORES = ["rmse", "rmse_low", "rmse_high", "skill", "skill_low", "skill_high", "mae"]
_TERMS = ["protocol", "groups", "fitted_elsewhere", "seen_people", "pretrained_on", "caution"]


def lead_times(results: Results) -> list[int]:
    """Return 30 and 60 minutes where they are steps of the exam, and the last step."""
    steps = range(results.cohort.interval, results.minutes + 1, results.cohort.interval)
    return [minutes for minutes in steps if minutes in (*_USUAL_LEAD_TIMES, results.minutes)]


def results_table(tabulator: Tabulator) -> PaperTable:
    """Return each model's errors and skill over all people, with its RMSE in each cohort."""
    results, rows, numbers = tabulator.results, [], []
    for minutes in lead_times(results):
        rows.append([Cell(f"{minutes} minutes ahead")])
        for model in results.regressors:
            row = results.by_lead_time[model].get(minutes, {})
            name, rmse, *others = _cells(tabulator, model, row)
            rows.append([name, rmse, *tabulator.cohort_errors(model, minutes), *others])
            cohorts = results.cohort_rmse(model, minutes)
            numbers.append(
                _numbers(results, model, minutes, row)
                | {f"rmse:{cohort}": error for cohort, error in cohorts.items()}
            )
    name_heading, rmse_heading, *headings = _headings(tabulator)
    by_cohort = [f"rmse:{cohort}" for cohort in results.cohorts]
    people = people_count(len(results.cohort.people))
    return PaperTable(
        f"Forecast errors in the {results.cohort.period} period, as the mean over {people}.",
        Table([name_heading, rmse_heading, *tabulator.cohort_headings(), *headings], rows),
        pd.DataFrame(
            numbers, columns=["model", "minutes", "people", *_SCORES, *by_cohort, *_TERMS]
        ),
        _notes(results),
    )


def groups_table(tabulator: Tabulator) -> PaperTable:
    """Return each model's errors and skill in each group of people."""
    results, rows, numbers = tabulator.results, [], []
    for attribute, groups in results.groups.items():
        for group, size in groups.items():
            heading = f"{attribute}: {group}, {people_count(size)}"
            if size < FEWEST_PEOPLE:
                rows.append([Cell(f"{heading}, too few to score")])
                numbers.append({"by": attribute, "group": group, "people": size})
                continue
            for minutes in lead_times(results):
                rows.append([Cell(f"{heading}, {minutes} minutes ahead")])
                for model in results.regressors:
                    row = results.in_group(model, attribute, group, minutes)
                    rows.append(_cells(tabulator, model, row))
                    own = _numbers(results, model, minutes, row)
                    numbers.append({"by": attribute, "group": group, **own})
    none = ["There are no groups. The settings data.cohorts and compare.by make them."]
    return PaperTable(
        f"Forecast errors in the {results.cohort.period} period, as the mean over each group.",
        Table(_headings(tabulator), rows),
        pd.DataFrame(
            numbers, columns=["by", "group", "model", "minutes", "people", *_SCORES, *_TERMS]
        ).astype({"minutes": "Int64", "people": "Int64"}),
        _notes(results) if rows else none,
    )


def _headings(tabulator: Tabulator) -> list[str]:
    return ["Model", tabulator.heading("rmse"), "Skill", tabulator.heading("mae")]


def _cells(tabulator: Tabulator, model: str, row: Mapping[str, Any]) -> list[Cell]:
    """Return a model's row. A star after its name points to a note under the table."""
    star = "*" if _remarks(tabulator.results, model) else ""
    return [
        Cell(model + star),
        tabulator.estimate(row, "rmse", GLUCOSE),
        tabulator.skill(model, row),
        tabulator.number(row.get("mae", math.nan), GLUCOSE),
    ]


def _numbers(results: Results, model: str, minutes: int, row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a model's row for the CSV file."""
    terms = results.terms[model]
    own = {"model": model, "minutes": minutes, "caution": terms.cautions}
    return {**row, **asdict(terms), **own}


def _remarks(results: Results, model: str) -> str:
    """Return what a reader must know about a model's scores; empty if there is nothing."""
    terms = results.terms[model]
    budget = "a budget cut its fit short" if terms.budget_reached else ""
    return "; ".join(filter(None, [terms.external_validation, terms.cautions, budget]))


def _notes(results: Results) -> list[str]:
    """Return the notes under a table."""
    remarks = {model: _remarks(results, model) for model in results.regressors}
    return [
        "Brackets hold 95% intervals. Skill is the reduction in RMSE against the reference, "
        f"{results.reference}. Models are in the order of everyone's RMSE {results.minutes} "
        f"minutes ahead. {results.sampling}".strip(),
        *(f"* {model}: {words}." for model, words in remarks.items() if words),
    ]
