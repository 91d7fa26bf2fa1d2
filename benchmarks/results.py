"""Run the models on the open cohorts, and rewrite the tables of docs/results.md.

It can be stopped and started again: a model that has finished is not run twice.
"""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchmarks import result_tables
from benchmarks.kept_exams import KeptExam
from benchmarks.projects import ROOT, read_settings
from glycast import paths
from glycast.errors import plain_errors
from glycast.files import write_text
from glycast.report.tables import DASH, Cell, Table
from glycast.workers.process import own_process

PAGE = ROOT / "docs/results.md"


class Group(NamedTuple):
    """Some or all of the people of one cohort."""

    cohort: str
    people: Sequence[str] = ()  # empty means everyone
    every: int = 1  # `exam.every` for the leaderboard, which has the slow models


# No shipped weights have seen these, and no default is chosen on them.
UNSEEN = {
    "PhysioCGM": Group("physiocgm", every=32),
    "Dutch youth": Group("dutch-youth", every=10),
}
GROUPS = {
    "UOM-8": Group("t1d-uom", [f"23{n:02}" for n in (1, 3, 7, 8, 9, 10, 13, 20)]),
    "Bris-15": Group(
        "brist1d", [f"P{n:02}" for n in (2, 3, 4, 7, 10, 11, 12, 15, 16, 17, 18, 19, 22, 23, 24)]
    ),
    "AZ-13": Group("azt1d"),
    "Hall-57": Group("hall"),
}

PLAIN = ("naive", "linear_ar", "boosting_on_board", "boosting_pooled")
OURS = ("pretrained", "glycast")
FOUNDATION = ("chronos_bolt", "chronos_2")
NIGHT = ("past_rate", "glycast")
_POOLED = ("boosting_pooled", "glycast")
_FIRST_DAY = ("linear_ar", "pretrained", "naive")

# No rival learns from its own errors as it goes, so `pretrained` also runs without that.
_FROZEN = {"pretrained_frozen": {"kind": "pretrained", "without": ["correction", "calibration"]}}
# On a processor that supports bfloat16, Chronos is about three times as fast with it.
_QUICKER_FOUNDATION: dict[str, Any] = {name: {"precision": "bfloat16"} for name in FOUNDATION}
# A night has 84 steps, which would take the default `glycast` several times as long as an hour.
_SMALLER_GLYCAST = {"members": 2, "max_steps": 1500, "without": ["context", "basal", "trees"]}
_NIGHT_MINUTES = 420

Sections = Mapping[str, pd.DataFrame]  # the parts of one table, by their headings


@dataclass(frozen=True)
class TableMaker:
    """Runs the models on the cohorts. Each public method yields tables with their names."""

    cohorts: Path
    work: Path
    keep: Sequence[str]
    skip: Sequence[str]

    def leaderboard(self) -> Iterator[tuple[str, Sections]]:
        models, parts = self._chosen(*PLAIN, *FOUNDATION, *OURS, *_FROZEN), {}
        for name, group in UNSEEN.items():
            changes = {"exam.every": group.every, "models": _QUICKER_FOUNDATION | _FROZEN}
            exam = self._sat(f"{name}, sampled", group, models, changes)
            parts[_heading(name, exam)] = result_tables.leaderboard(exam, models)
        yield "leaderboard", parts

    def every_origin(self) -> Iterator[tuple[str, Sections]]:
        """Score the quick models on the whole exam, and on first days.

        The leaderboard's pooled fits are reused, since `exam.every` changes no training row.
        """
        models, whole, first = self._chosen(*PLAIN, *OURS), {}, {}
        for name, group in UNSEEN.items():
            exam = self._sat(name, group, models, {}, self.work / f"{name}, sampled")
            whole[_heading(name, exam)] = result_tables.every_origin(exam, models)
            first[name] = result_tables.first_day(exam, self._chosen(*_FIRST_DAY))
        yield from {"every_origin": whole, "first_day": first}.items()

    def night(self) -> Iterator[tuple[str, Sections]]:
        models, parts = self._chosen(*NIGHT), {}
        changes = {"exam.at": "23:00", "models.glycast": _SMALLER_GLYCAST}
        # No shipped weights reach so far ahead, so the groups with doses are a fair test too.
        for name, group in (UNSEEN | {name: GROUPS[name] for name in ("UOM-8", "AZ-13")}).items():
            exam = self._sat(f"{name}, night", group, models, changes, minutes=_NIGHT_MINUTES)
            parts[name] = result_tables.night(exam, models)
        yield "night", parts

    def groups(self) -> Iterator[tuple[str, Sections]]:
        """Score the benchmark groups, without our two models, whose weights saw these people."""
        shortlist, left_out = (*PLAIN, "gradient_boosting"), (*OURS, *FOUNDATION, *NIGHT)
        others = [n for n in read_settings(ROOT)["models"] if n not in (*shortlist, *left_out)]
        results = {}
        for name, group in GROUPS.items():
            models = self._chosen(*shortlist, *(others if name == "UOM-8" else ()))
            results[name] = self._sat(name, group, models, {}).scores(models)
        yield "groups", {"": result_tables.groups(results, shortlist)}
        yield "others", {"": result_tables.groups({"UOM-8": results["UOM-8"]}, others)}
        yield "classifiers", {"": result_tables.classifiers(results["UOM-8"])}

    def _chosen(self, *models: str) -> list[str]:
        return [name for name in models if name not in self.skip]

    def _sat(
        self,
        folder: str,
        group: Group,
        models: Iterable[str],
        changes: Mapping[str, Any],
        fitted_in: Path | None = None,
        minutes: int = result_tables.MINUTES[-1],
    ) -> KeptExam:
        """Set an exam in `folder`, and run the models. Pooled fits in `fitted_in` are reused."""
        changes = {"data.people": list(group.people), **changes}
        exam = KeptExam.set(self.cohorts / group.cohort, self.work / folder, minutes, changes)
        for name in models:
            fit = fitted_in / paths.MODELS / name if fitted_in and name in _POOLED else None
            exam.sit(name, despite_new_code=name in self.keep, saved=fit)
        return exam


PARTS: dict[str, Callable[[TableMaker], Iterator[tuple[str, Sections]]]] = {
    part.__name__: part
    for part in (
        TableMaker.leaderboard,
        TableMaker.every_origin,
        TableMaker.night,
        TableMaker.groups,
    )
}


def _heading(name: str, exam: KeptExam) -> str:
    cohort = exam.sitting.cohort
    origins = sum(len(each.origins) for each in cohort.exams())
    return f"{name}: {len(cohort.people)} people, {origins:,} origins"


def markdown(sections: Sections) -> str:
    table, rows = pd.concat(sections).fillna(DASH), []
    for heading in sections:
        rows += [[heading]] if heading else []
        rows += [[f"`{model}`", *cells] for model, *cells in table.loc[heading].itertuples()]
    return Table(["Model", *table.columns], [[*map(Cell, row)] for row in rows]).markdown()


def with_table(page: str, name: str, table: str) -> str:
    """Return the page with this table in place of the one under the comment `<!-- name -->`."""
    place = rf"(?<=<!-- {name} -->\n)(\|.*\n)*"
    return re.sub(place, lambda _: f"{table}\n", page, count=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", type=Path, help="holds the cohorts, named as in docs/data.md")
    parser.add_argument("--work", type=Path, default=ROOT / "data/results", help="keeps the runs")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    models: dict[str, Any] = {"nargs": "+", "default": (), "metavar": "MODEL"}
    parser.add_argument("--skip", **models, help="leave these out of the tables")
    parser.add_argument("--keep", **models, help="keep their forecasts though the code has changed")
    options = parser.parse_args()
    maker = TableMaker(options.cohorts, options.work.absolute(), options.keep, options.skip)
    for part in options.only:
        for name, sections in PARTS[part](maker):
            write_text(PAGE, with_table(PAGE.read_text(), name, markdown(sections)))


if __name__ == "__main__":
    with plain_errors(), own_process():
        main()
