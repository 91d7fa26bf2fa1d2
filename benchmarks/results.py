"""Run the models on the four benchmark groups, and rewrite the tables of docs/results.md."""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.projects import ROOT, copy_checkout, read_settings, repro
from glycast import paths
from glycast.errors import GlycastError, plain_errors
from glycast.files import write_text
from glycast.report.tables import DASH, Cell, Table
from glycast.scoring.results import Tables, read_results

PAGE = ROOT / "docs/results.md"
HORIZON, MINUTES = 12, (30, 60)
SHORTLIST = (
    "naive",
    "linear_ar",
    "gradient_boosting",
    "boosting_on_board",
    "glycast",
    "pretrained",
)


class Group(NamedTuple):
    cohort: str
    people: Sequence[str] = ()
    every_model: bool = False


GROUPS = {
    "UOM-8": Group("t1d-uom", [f"23{n:02}" for n in (1, 3, 7, 8, 9, 10, 13, 20)], every_model=True),
    "Bris-15": Group(
        "brist1d", [f"P{n:02}" for n in (2, 3, 4, 7, 10, 11, 12, 15, 16, 17, 18, 19, 22, 23, 24)]
    ),
    "AZ-13": Group("azt1d"),
    "Hall-57": Group("hall"),
}


def run(group: Group, cohorts: Path, project: Path) -> Tables:
    """In a project that is kept, so that DVC reruns only what has changed since."""
    if not (data := (cohorts / group.cohort).resolve()).is_dir():
        raise GlycastError(f"there is no folder {data}: docs/data.md says where to get it")
    train = read_settings(ROOT)["models"] if group.every_model else SHORTLIST
    reading = {"path": str(data), "people": list(group.people)}
    copy_checkout(project, horizon=HORIZON, data=reading, train=list(train))
    repro(project, "evaluate")
    return read_results(project / paths.METRICS)


def errors(results: Tables) -> pd.Series:
    """Each model's RMSE at both lead times, the best first."""
    rmse = results["by_step"].pivot_table("rmse", "model", "minutes")[list(MINUTES)]
    return rmse.sort_values(MINUTES[0]).map("{:.2f}".format).agg(" / ".join, axis=1)


def conditions(results: Mapping[str, Tables]) -> pd.DataFrame:
    """How each model sat the exam. A budget counts if it was reached in any group."""
    rows = pd.concat(each["comparison"] for each in results.values()).groupby("model")
    yes_or_no = {True: "yes", False: "no"}
    entries = read_settings(ROOT)["models"]
    takes_all = {name: "all" for name, entry in entries.items() if entry.get("inputs") == "all"}
    return pd.DataFrame(
        {
            "Protocol": rows["protocol"].first(),
            "Online": rows["online"].any().map(yes_or_no),
            "Inputs": pd.Series(rows["inputs"].first().to_dict() | takes_all),
            "Budget reached": rows["budget_reached"].any().map(yes_or_no),
        }
    )


def tables(results: Mapping[str, Tables]) -> dict[str, pd.DataFrame]:
    rmse = pd.DataFrame({name: errors(each) for name, each in results.items()})
    first, everyone = next(iter(results.items()))
    rmse, sat = rmse.loc[errors(everyone).index], conditions(results)
    listed = rmse.index.isin(SHORTLIST)
    scores = everyone["summary"].pivot_table("value", "model", "score")
    labellers = scores[scores["rmse"].isna() | scores.index.isin(["naive", "linear_ar", "glycast"])]
    shown = {
        "accuracy": "Accuracy",
        "event_low_recall": "Recall of lows",
        "event_low_f_measure": "F",
    }
    return {
        "groups": rmse[listed].join(sat),
        "others": rmse.loc[~listed, [first]].join(sat),
        "classifiers": labellers.sort_values("event_low_f_measure", ascending=False)[list(shown)]
        .map("{:.2f}".format, na_action="ignore")
        .rename(columns=shown)
        .join(sat),
    }


def markdown(table: pd.DataFrame) -> str:
    rows = [(f"`{model}`", *cells) for model, *cells in table.fillna(DASH).itertuples()]
    return Table(["Model", *table.columns], [[*map(Cell, row)] for row in rows]).markdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", type=Path, help="holds t1d-uom, brist1d, azt1d and hall")
    parser.add_argument("--work", type=Path, default=ROOT / "data/results", help="keeps the runs")
    options = parser.parse_args()
    results = {
        name: run(each, options.cohorts, options.work / name) for name, each in GROUPS.items()
    }
    page = PAGE.read_text()
    for name, table in tables(results).items():
        place = rf"(?<=<!-- {name} -->\n)(\|.*\n)*"
        page = re.sub(place, markdown(table) + "\n", page, count=1)
    write_text(PAGE, page)


if __name__ == "__main__":
    with plain_errors():
        main()
