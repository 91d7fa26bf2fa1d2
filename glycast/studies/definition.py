"""`studies/<name>.yaml` as typed, validated objects."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from glycast.errors import GlycastError, blamed_on
from glycast.project.template import template_root
from glycast.scoring.summary import AVERAGED, DETECTION
from glycast.scoring.tables import CLARKE
from glycast.settings import Count, ModelName, Section, explain, hint
from glycast.signals import SIGNALS

FOLDER = Path("studies")
# The scores that a table can show, by where they come from.
SOURCES = {
    "errors": (*AVERAGED, *CLARKE, "clarke_ab", "clarke_de", "scaled_mse_1000", "rows"),
    "events": DETECTION,
    "warning_times": ("warning_q25", "warning_q50", "warning_q75"),
    "weights": ("records", "weight", "adjusted_weight"),
    "correlations": ("correlation",),
}
SOURCE_OF = {score: source for source, scores in SOURCES.items() for score in scores}
# What tells figures apart, besides the settings that a comparison varies.
KEYS = ("model", "person", "minutes", "kind", "signal")

Values = Annotated[tuple[Any, ...], Field(min_length=1)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Comparison(Section):
    """Each of `models` runs with every combination of the values under `vary`."""

    models: Names
    vary: dict[str, Values] = {}


class Selection(Section):
    """Results of some comparisons. `where` keeps those with one of the values given."""

    comparisons: Names
    where: dict[str, Values] = {}


class Table(Selection):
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
        """One row per figure, with its text as the paper prints it."""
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
        if self.chart == "ranges" and (len(self.scores) != 3 or self.columns):
            raise ValueError(
                "`chart: ranges` needs a low, a middle and a high score, and no columns"
            )
        for data, block in self.published.items():
            header, *lines = [*csv.reader(block.splitlines(), skipinitialspace=True)] or [[]]
            _check_known("published column", header, [*self.keys, *self.scores])
            if not set(self.keys) <= set(header) or any(len(row) != len(header) for row in lines):
                raise ValueError(f"published.{data}: each line needs {self.keys}, then scores")
        self.published_figures()
        return self


class Plot(Selection):
    """One figure for each selected run, at its last step."""

    show: Literal["clarke", "residuals"]


class ScoredPoints(Section):
    """How many points a paper scored for each person of a cohort that users may hold."""

    cohort: str
    people: dict[str, Count]


class Study(Section):
    title: str
    paper: str
    caveats: tuple[str, ...] = ()
    needs: str | None = None  # a signal; people who lack it are left out, and named
    scored_points: ScoredPoints | None = None
    settings: dict[str, Any] = {}  # top-level keys of params.yaml
    models: dict[ModelName, dict[str, Any]]
    comparisons: Annotated[dict[str, Comparison], Field(min_length=1)]
    quick: dict[Literal["settings", "models", "comparisons"], dict[str, Any]] = {}
    tables: dict[ModelName, Table] = {}
    plots: tuple[Plot, ...] = ()

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        _check_known("signal", filter(None, [self.needs]), SIGNALS)
        for comparison in self.comparisons.values():
            _check_known("model", comparison.models, self.models)
        _check_known("model under quick", self.quick.get("models", ()), self.models)
        for selection in (*self.tables.values(), *self.plots):
            _check_known("comparison", selection.comparisons, self.comparisons)
            varied = [key for name in selection.comparisons for key in self.comparisons[name].vary]
            keys = selection.keys if isinstance(selection, Table) else []
            _check_known("key", [*keys, *selection.where], [*KEYS, *varied])
        return self


def find_study(name: str) -> Path:
    """The project's own definition, or else the one that comes with glycast."""
    folders = (template_root() / FOLDER, FOLDER)
    found = {path.stem: path for folder in folders for path in sorted(folder.glob("[!.]*.yaml"))}
    if name not in found:
        raise GlycastError(
            f"there is no study {name!r}{hint(name, found)}. The studies are {', '.join(found)}"
        )
    return found[name]


def load_study(path: Path, *, quick: bool) -> Study:
    """The study with its `quick` section laid over it, or in full and without that section."""
    with blamed_on(str(path)):
        try:
            content = YAML(typ="safe").load(path)
            study = Study.model_validate(content)
            if quick:
                return Study.model_validate(merged(content, study.quick))
            return study.model_copy(update={"quick": {}})
        except YAMLError as error:
            raise GlycastError(f"not valid YAML: {error}") from None
        except ValidationError as error:
            raise GlycastError(explain(error, Study)) from None


def merged(base: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """`base` with `changes`: sections are merged, and anything else is replaced."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both else value
    return result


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
