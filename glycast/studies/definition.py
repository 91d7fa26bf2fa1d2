"""The contents of `studies/<name>.yaml`, as typed and validated objects."""

import csv
import math
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from glycast.errors import GlycastError, blamed_on
from glycast.hints import explain, hint
from glycast.project.template import template_root
from glycast.scoring.lead_times import CLARKE
from glycast.scoring.summary import AVERAGED, DETECTION
from glycast.settings import Count, ModelName, Section, merged
from glycast.signals import SIGNALS

FOLDER = Path("studies")
WHOLE_RECORD = "whole_record"  # a setting of studies alone: score from the start of each record
WARNING_PERCENTILES = (5, 25, 50, 75, 95)
# The scores that a table can show, by where they come from.
SOURCES = {
    "errors": (*AVERAGED, *CLARKE, "clarke_ab", "clarke_de", "scaled_mse_1000", "rows"),
    "events": DETECTION,
    "warning_times": tuple(f"warning_q{share:02}" for share in WARNING_PERCENTILES),
    "weights": ("records", "weight", "adjusted_weight"),
    "correlations": ("correlation",),
    "points": ("test_readings", "test_slots", "no_activity_test", "no_activity_training"),
}
SOURCE_OF = {score: source for source, scores in SOURCES.items() for score in scores}
# The keys that tell one figure from another, besides the settings that a comparison varies.
KEYS = ("comparison", "model", "person", "sensor", "minutes", "kind", "signal")

Values = Annotated[tuple[Any, ...], Field(min_length=1)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]


class StudyComparison(Section):
    """A set of runs: each of `models` runs with every combination of the values under `vary`."""

    models: Names
    vary: dict[str, Values] = {}


class Selection(Section):
    """A choice among the results of some comparisons: those with one of the values in `where`."""

    comparisons: Names
    where: dict[str, Values] = {}


class StudyTable(Selection):
    """A table of scores, with the figures that the paper printed beside them."""

    title: str
    note: str = ""
    rows: Names
    columns: tuple[str, ...] = ()
    scores: Names
    spread: Literal["person", "seed"] | None = None
    chart: Literal["dots", "lines", "ranges"] | None = None
    published: dict[str, str] = {}  # CSV text, by the data that it was measured on

    @property
    def keys(self) -> list[str]:
        return [*self.rows, *self.columns]

    def published_figures(self) -> list[dict[str, Any]]:
        """Return a row for each published figure, with its text as the paper prints it."""
        return [
            {key: row[key] for key in self.keys}
            | {"score": score, "data": f"published on {data}", **_figure(text)}
            for data, block in self.published.items()
            for row in csv.DictReader(block.splitlines(), skipinitialspace=True)
            for score in self.scores
            if (text := row.get(score))
        ]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _check_known("score", self.scores, SOURCE_OF)
        if self.chart == "lines" and len(self.columns) != 1:
            raise ValueError("`chart: lines` needs one key under columns, for its x axis")
        if self.chart == "ranges" and (len(self.scores) not in (3, 5) or self.columns):
            raise ValueError("`chart: ranges` needs 3 or 5 scores from low to high, and no columns")
        for data, block in self.published.items():
            header, *lines = [*csv.reader(block.splitlines(), skipinitialspace=True)] or [[]]
            _check_known("published column", header, [*self.keys, *self.scores])
            if not set(self.keys) <= set(header) or any(len(row) != len(header) for row in lines):
                raise ValueError(f"published.{data}: each line needs {self.keys}, then scores")
        self.published_figures()
        return self


class Plot(Selection):
    """A plot of the forecasts for the last step.

    `clarke` and `residuals` draw one figure for each run. The others draw one figure in all.
    """

    show: Literal["clarke", "residuals", "trace", "event", "prepared", "learning_rate"]
    name: ModelName | None = None  # the name of the file; by default, the value of `show`
    title: str = ""


class Claim(Selection):
    """A statement that the `score` of `of`, less that of `than`, lies between two bounds.

    Every combination of the values under `where`, `of` and `than` is a case, and all must hold.
    """

    says: str
    score: str
    of: Annotated[dict[str, Values], Field(min_length=1)]
    than: dict[str, Values] = {}  # may name another `score`; without it, nothing is subtracted
    above: float | None = None
    below: float | None = None
    # Other readings of the paper to judge the claim under. Each replaces some of the keys above.
    also: dict[str, dict[str, Any]] = {}
    published: str | None = None  # a table with the paper's figures by person, to judge it on too

    @property
    def bounds(self) -> tuple[float, float]:
        above = -math.inf if self.above is None else self.above
        return above, math.inf if self.below is None else self.below

    def cases(self) -> list[list[dict[str, Any]]]:
        """Return each case as its one or two sides. A side gives one value for each key."""
        sides = [_combinations(side) for side in (self.of, self.than) if side]
        return [
            [shared | side for side in case]
            for shared, *case in product(_combinations(self.where), *sides)
        ]

    def other_readings(self) -> dict[str, "Claim"]:
        """Return the claim as each entry of `also` changes it."""
        own = self.model_dump(exclude={"also", "published"})
        return {name: Claim.model_validate(own | changes) for name, changes in self.also.items()}

    def selection(self, side: Mapping[str, Any]) -> Selection:
        """Return the selection of the results on one side of a case."""
        where = {key: (value,) for key, value in side.items() if key != "score"}
        return Selection(comparisons=self.comparisons, where=where)

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        pooled = (*SOURCES["warning_times"], *SOURCES["weights"])
        for score in (self.score, *self.of.get("score", ()), *self.than.get("score", ())):
            _check_known("score", [str(score)], SOURCE_OF)
            if score in pooled:
                raise ValueError(f"{score} pools everyone, so it has no interval over people")
        if self.above is None and self.below is None:
            raise ValueError("give `above`, `below` or both")
        if self.bounds[0] >= self.bounds[1]:
            raise ValueError("`above` must be less than `below`")
        self.other_readings()
        return self


class ScoredPoints(Section):
    """How many points a paper scored for each person of a cohort that users may hold."""

    cohort: str
    people: dict[str, Count]


class Study(Section):
    """A whole study: its models, the comparisons that run them, and what it reports."""

    title: str
    paper: str
    caveats: tuple[str, ...] = ()
    needs: str | None = None  # a signal; people who lack it are left out, and named
    scored_points: ScoredPoints | None = None
    settings: dict[str, Any] = {}  # top-level keys of params.yaml
    models: dict[ModelName, dict[str, Any]]
    comparisons: Annotated[dict[str, StudyComparison], Field(min_length=1)]
    quick: dict[Literal["settings", "models", "comparisons"], dict[str, Any]] = {}
    claims: dict[ModelName, Claim] = {}
    tables: dict[ModelName, StudyTable] = {}
    plots: tuple[Plot, ...] = ()

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        if "claims" in self.tables:
            raise ValueError("tables: the name `claims` is taken by the verdicts")
        _check_known("signal", filter(None, [self.needs]), SIGNALS)
        for comparison in self.comparisons.values():
            _check_known("model", comparison.models, self.models)
        _check_known("model under quick", self.quick.get("models", ()), self.models)
        claims = [*self.claims.values()]
        by_person = [name for name, table in self.tables.items() if "person" in table.keys]
        _check_known("table by person", filter(None, (c.published for c in claims)), by_person)
        claims += [other for claim in claims for other in claim.other_readings().values()]
        for selection in (*claims, *self.tables.values(), *self.plots):
            _check_known("comparison", selection.comparisons, self.comparisons)
            varied = [key for name in selection.comparisons for key in self.comparisons[name].vary]
            keys = selection.keys if isinstance(selection, StudyTable) else []
            if isinstance(selection, Claim):
                keys = [key for key in (*selection.of, *selection.than) if key != "score"]
                for side in (selection.where, selection.of, selection.than):
                    _check_known("model", map(str, side.get("model", ())), self.models)
            _check_known("key", [*keys, *selection.where], [*KEYS, *varied])
        return self


def find_study(name: str, root: Path) -> Path:
    """Return the path of the project's study of this name, or else of the one in glycast."""
    folders = (template_root() / FOLDER, root / FOLDER)
    found = {path.stem: path for folder in folders for path in sorted(folder.glob("[!.]*.yaml"))}
    if name not in found:
        raise GlycastError(
            f"there is no study {name!r}{hint(name, found)}. The studies are {', '.join(found)}"
        )
    return found[name]


def load_study(path: Path, *, quick: bool, changes: Mapping[str, Any] | None = None) -> Study:
    """Read a study, apply its `quick` section if asked to, and then apply `changes`."""
    with blamed_on(str(path)):
        try:
            content = YAML(typ="safe").load(path)
            study = Study.model_validate(content)
            content = merged(content, study.quick) if quick else content | {"quick": {}}
            for section in ("models", "comparisons"):
                for name in (changes or {}).get(section) or ():
                    if name not in (known := getattr(study, section)):
                        raise GlycastError(f"no {name!r} under {section}{hint(name, known)}")
            return Study.model_validate(merged(content, changes or {}))
        except YAMLError as error:
            raise GlycastError(f"not valid YAML: {error}") from None
        except ValidationError as error:
            raise GlycastError(explain(error, Study)) from None


def _combinations(values: Mapping[str, Values]) -> list[dict[str, Any]]:
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


def _figure(text: str) -> dict[str, Any]:
    value, _, sd = text.partition("±")
    try:
        return {"text": text, "value": float(value), "sd": float(sd or "nan")}
    except ValueError:
        raise ValueError(f"published: {text!r} is no figure such as 1.5 or 1.5 ± 0.1") from None


def _check_known(what: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"unknown {what} {name!r}{hint(name, known)}")
