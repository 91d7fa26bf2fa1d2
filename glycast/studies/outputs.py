"""Write a study's page, verdicts, tables and figures to `reports/studies/<name>/`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from glycast import __version__, paths
from glycast.errors import blamed_on, logger, warn
from glycast.files import escaped, read_json, write_text
from glycast.report.cells import people_count
from glycast.report.chart import MARKS, Figure
from glycast.report.drawing import save_figures
from glycast.scoring.results import write_table
from glycast.studies.checks import count_points
from glycast.studies.claims import claims_section, judge_claims, with_earlier_verdicts
from glycast.studies.definition import Study, StudyTable
from glycast.studies.experiments import free_name
from glycast.studies.figures import run_figure, table_figure
from glycast.studies.results import Result, marks_of, selected
from glycast.studies.tables import OURS, markdown, summarise
from glycast.studies.traces import event_figure, prepared_figure, rate_figure, trace_figure
from glycast.timeline.series import MINUTES_PER_DAY

PAGE = "README.md"
_CLAIMS = "claims.csv"
_MARKS = MARKS | {"quick": "Quick run: smaller budgets than the study's"}
_OVER_TIME = {
    "trace": trace_figure,
    "event": event_figure,
    "prepared": prepared_figure,
    "learning_rate": rate_figure,
}
_SPREADS = {
    "person": "Mean ± SD over people.",
    "seed": "Mean ± SD over seeds for each person, both averaged over people.",
}


@dataclass(frozen=True)
class StudyWriter:
    """Writes the outputs of one run of a study to `folder`."""

    study: Study
    results: Sequence[Result]
    folder: Path
    project: Path
    cuts: Sequence[str] = ()  # the flags that depart from the study's design
    claims: Sequence[str] = ()  # the claims that this run is for; none means all

    def write(self, warnings: Sequence[str]) -> pd.DataFrame:
        """Replace an earlier run's outputs once all are worked out, and return the verdicts.

        A claim that this run does not judge keeps its earlier verdict.
        """
        tested = [] if self.study.quick else [*(self.claims or self.study.claims)]
        claims = judge_claims(self.study, self.results, self._description())
        claims = with_earlier_verdicts(claims, self.folder / _CLAIMS, tested)
        cells, figures = {}, {}
        for name, table in self.study.tables.items():
            with blamed_on(f"tables.{name}"):
                cells[name] = summarise(table, self.results)
                if not (cells[name]["data"] == OURS).any():
                    warn(f"table {name} has no figure from this run")
                elif table.chart:
                    figure = table_figure(table, cells[name])
                    figures[name] = self._marked(figure, self._sources(table))
        plots = self._plots()

        write_table(self.folder / _CLAIMS, claims, {})
        earlier = {*self.folder.glob("*.csv"), *self.folder.glob("*.md")}
        for stale in earlier - {self.folder / _CLAIMS}:
            stale.unlink()
        save_figures(figures | plots, self.folder, "mg/dL", self._common_marks)
        page = [*self._opening(), *(f"**{escaped(text)}.**" for text in warnings), *self._points()]
        page += claims_section(self.study, claims)
        for name, table in self.study.tables.items():
            marks = self._marks(self._sources(table))
            write_table(self.folder / f"{name}.csv", cells[name].drop(columns="text"), marks)
            section = self._section(table, cells[name], marks)
            write_text(self.folder / f"{name}.md", section + "\n")
            page += [section, *_images([name] if name in figures else [])]
        page += ["## Plots", *_images(list(plots))] if plots else []
        page += self._provenance()
        write_text(self.folder / PAGE, "\n\n".join(filter(None, page)) + "\n")
        return claims

    def _description(self) -> str:
        """Return a phrase that tells this run from others, to stand beside its verdicts."""
        cohort = self.results[0].cohort
        facts = [f"glycast {__version__}", people_count(len(cohort.people)), *self._marks([])]
        facts += [*self._common_marks, f"data fingerprint {cohort.fingerprint}"]
        return ", ".join(filter(None, [*facts, " ".join(self.cuts)]))

    def _sources(self, table: StudyTable) -> list[Result]:
        return [result for result, _ in selected(self.results, table)]

    @property
    def _common_marks(self) -> dict[str, bool]:
        marks = marks_of(self.results)
        return {m: True for m in marks if all(m in result.cohort.marks for result in self.results)}

    def _marks(self, results: Sequence[Result]) -> dict[str, bool]:
        return marks_of(results) | ({"quick": True} if self.study.quick else {})

    def _marked(self, figure: Figure, results: Sequence[Result]) -> Figure:
        """Add a line to the figure for each mark that `save_figures` does not put on them all."""
        own = [
            f"{_MARKS[mark]}." for mark in self._marks(results) if mark not in self._common_marks
        ]
        return replace(figure, note="\n".join([*own, figure.note]))

    def _plots(self) -> dict[str, Figure]:
        plots: dict[str, Figure] = {}
        for plot in self.study.plots:
            start = plot.name or plot.show
            chosen = [(each, run) for each, runs in selected(self.results, plot) for run in runs]
            with blamed_on(f"plot {start}"):
                if draw := _OVER_TIME.get(plot.show):
                    if chosen and (figure := draw(plot, chosen)):
                        sources = [result for result, _ in chosen]
                        plots[free_name(start, {}, plots)] = self._marked(figure, sources)
                    else:
                        warn(f"plot {start} has nothing to show from this run")
                    continue
                for result, run in chosen:
                    varied = {key: label for key, label in run.labels.items() if key != "model"}
                    name = free_name(f"{start}-{run.labels['model']}", varied, plots)
                    plots[name] = self._marked(run_figure(plot, result, run), [result])
        return plots

    def _opening(self) -> list[str]:
        marks = [*self._common_marks, *self._marks([])]
        return [
            f"# {self.study.title}",
            *(f"**{_MARKS[mark]}.**" for mark in marks),
            f"After {self.study.paper}.",
            f"**Changed from the study's design: {escaped(' '.join(self.cuts))}**"
            * bool(self.cuts),
            "\n".join(f"- {caveat}" for caveat in self.study.caveats),
        ]

    def _points(self) -> list[str]:
        """If the data is the paper's cohort, check and report the number of scored points."""
        published = self.study.scored_points
        if not published or (counts := count_points(published, self.results)) is None:
            return []
        write_table(self.folder / "scored_points.csv", counts, self._marks(self.results))
        faults = "; ".join(
            f"person {row.person} has {row.scored} at {row.minutes} minutes, not {row.published}"
            for row in counts[~counts["agrees"]].itertuples()
        )
        subject = f"scored points of {published.cohort}"
        if not faults:
            logger.info(f"The {subject} agree with the paper.")
            return [f"The {subject} agree with the paper: see `scored_points.csv`."]
        warn(f"the {subject} differ from the paper's: {faults}")
        return [f"**The {subject} differ from the paper's: {escaped(faults)}.**"]

    def _section(self, table: StudyTable, cells: pd.DataFrame, marks: Iterable[str]) -> str:
        notes = [table.note, _SPREADS.get(table.spread or "", "")]
        if table.published:
            notes.append(
                f"Published figures are from {' and '.join(table.published)}: other data than "
                "this run's, unless you gave it the same."
            )
        banners = [f"**{_MARKS[mark]}.**" for mark in marks]
        parts = [
            f"## {table.title}",
            *banners,
            markdown(table, cells),
            " ".join(filter(None, notes)),
        ]
        return "\n\n".join(filter(None, parts))

    def _provenance(self) -> Iterator[str]:
        """Yield the page's last paragraphs, which say how each experiment was made."""
        yield f"## How it was made\n\nWith glycast {__version__}."
        if self.study.quick:
            budgets = yaml.safe_dump(self.study.quick, default_flow_style=None, sort_keys=False)
            yield f"What `--quick` changed:\n\n```yaml\n{budgets}```"
        read = [read_json(result.folder / paths.METRICS / "data.json") for result in self.results]
        if warnings := dict.fromkeys(text for data in read for text in data["warnings"]):
            yield f"### Warnings about the data\n\n{_listed(warnings)}"
        for number, result in enumerate(self.results, 1):
            cohort, folder = result.cohort, result.folder.relative_to(self.project).as_posix()
            days = np.median([*cohort.people.values()]) * cohort.interval / MINUTES_PER_DAY
            yield (
                f"### Experiment {number}\n\n"
                f"{result.minutes} minutes ahead, {people_count(len(cohort.people))}, "
                f"a median of {days:.1f} days of training readings, "
                f"data fingerprint `{cohort.fingerprint}`"
                + "".join(f", {mark}" for mark in cohort.marks)
                + f". Its settings and all its scores are in `{folder}`."
            )
            notes = result.metrics("notes").groupby(["note", "people"], sort=False)["model"]
            lines = [f"Person {who} is not scored: {why}" for who, why in cohort.unscored.items()]
            lines += [f"{', '.join(models)}: {note} (n={n})" for (note, n), models in notes]
            yield _listed(lines)


def _listed(lines: Iterable[str]) -> str:
    return "\n".join(f"- {escaped(line)}" for line in lines)


def _images(names: Sequence[str]) -> list[str]:
    return [f"![{name}]({name}.png)" for name in names]
