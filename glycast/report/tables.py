"""The report's tables, as text that the page, Markdown and the terminal share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from glycast.forecasts import HIGH, LOW, SIDES
from glycast.report import terms
from glycast.report.chart import MG_PER_UNIT, level
from glycast.report.people import VERY_HIGH, VERY_LOW, Profile
from glycast.report.results import Results
from glycast.scoring import cg_ega
from glycast.scoring.alarms import EARLY_MINUTES
from glycast.scoring.events import KINDS
from glycast.scoring.summary import AVERAGED, DETECTION
from glycast.settings import Unit

DASH = "\N{EN DASH}"
GLUCOSE = "glucose"  # a format: in the report's unit

# Each score's heading and format.
SCORES = {
    "rmse": ("RMSE", GLUCOSE),
    "mae": ("MAE", GLUCOSE),
    "mean_error": ("Mean error", GLUCOSE),
    "grmse": ("gRMSE", GLUCOSE),
    "mape": ("MAPE", "{:.1f}%"),
    "ssgpe": ("SSGPE", "{:.3f}"),
    "scaled_mse": ("Scaled MSE", "{:.5f}"),
    "r2": ("R²", "{:z.3f}"),
    "theil_u": ("Theil's U", "{:.3f}"),
    "time_gain": ("Time gain", "{:.1f} min"),
    "clarke_a": ("Clarke A", "{:.1f}%"),
    "clarke_de": ("Clarke D+E", "{:.2f}%"),
    "mcc_low": ("MCC low", "{:z.2f}"),
    "mcc_high": ("MCC high", "{:z.2f}"),
    "average_precision_low": ("Average precision, low", "{:.2f}"),
    "accuracy": ("Class accuracy", "{:.1%}"),
    "two_class_accuracy": ("Two-class accuracy", "{:.1%}"),
    "event_all_f_measure": ("Event F", "{:.2f}"),
    "alarm_low_early_caught": ("Lows caught early", "{:.0%}"),
    "alarm_low_early_false_per_day": ("False alarms a day", "{:.2f}"),
    "alarm_high_early_caught": ("Highs caught early", "{:.0%}"),
    "alarm_high_early_false_per_day": ("False high alarms a day", "{:.2f}"),
    "coverage_50": ("50% interval covers", "{:.1%}"),
    "coverage_90": ("90% interval covers", "{:.1%}"),
    "width_50": ("50% interval's width", GLUCOSE),
    "width_90": ("90% interval's width", GLUCOSE),
    "pinball": ("Pinball loss", GLUCOSE),
    "brier_low": ("Brier score, low", "{:.4f}"),
    "brier_high": ("Brier score, high", "{:.4f}"),
}
# The scores that rest on one of the exam's limits, which their headings then name.
_LIMITED = {
    name.format(side): side
    for name in ("mcc_{}", "brier_{}", "average_precision_{}", "alarm_{}_early_caught")
    for side in SIDES
}
_RANKED = (
    *("mae", "clarke_a", "clarke_de", "mcc_low", "mcc_high", "accuracy"),
    *("event_all_f_measure", "alarm_low_early_caught", "alarm_low_early_false_per_day"),
)


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None  # what it sorts by
    aside: str = ""  # an interval, or how many people it covers
    hint: str = ""  # shown on hovering, such as why it is empty
    caution: str = ""  # why not to trust its row


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numbers_end: float = math.inf  # the columns from here on hold words, as the first does

    def markdown(self) -> str:
        sides = [":--" if self._holds_words(at) else "--:" for at in range(len(self.headings))]
        lines = [self.headings, sides]
        lines += [[f"{cell.text} {cell.aside}".strip() for cell in row] for row in self.rows]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def plain(self, columns: Sequence[int], rows: int) -> str:
        lines = [self.headings, *([cell.text for cell in row] for row in self.rows[:rows])]
        widths = {column: max(len(line[column]) for line in lines) for column in columns}
        forms = {at: f"{'<' if self._holds_words(at) else '>'}{widths[at]}" for at in columns}
        return "\n".join(
            "  ".join(f"{line[at]:{form}}" for at, form in forms.items()).rstrip() for line in lines
        )

    def _holds_words(self, column: int) -> bool:
        return not 0 < column < self.numbers_end


@dataclass(frozen=True)
class Tabulator:
    results: Results
    unit: Unit

    def show(self, value: float, form: str) -> str:
        if math.isnan(value):
            return DASH
        if form == GLUCOSE:
            return f"{value / MG_PER_UNIT[self.unit]:.{2 if self.unit == 'mg/dL' else 3}f}"
        return form.format(value)

    def level(self, glucose: float) -> str:
        return level(glucose, self.unit)

    @property
    def held_out(self) -> str:
        """What an alarm's threshold is chosen on."""
        alone = len(self.results.cohort.people) == 1
        return "the person's other days" if alone else "the other people"

    def key(self) -> str:
        """How to read the ranking."""
        return (
            f"Skill is the reduction in RMSE against {self.results.reference}, and wins are the "
            "people for whom it is lower. Brackets hold 95% intervals, or how many people an "
            f"average covers if not all. Caught early is at least {EARLY_MINUTES} minutes before "
            f"onset, with the alarm set on {self.held_out} to one false alarm a day; beside it "
            "are those that it then really had. A model that reached a budget might do better "
            "without it."
        )

    def ranking(self) -> Table:
        headings = ["Model", self._heading("rmse"), "Skill", "Wins", "p (Holm)"]
        rows = []
        for model in self.results.ranked:
            if model in self.results.regressors:
                compared = self._compared(model, GLUCOSE)
            else:
                compared = [self._score(model, "rmse")] * 4
            scores = (self._score(model, name) for name in _RANKED)
            rows.append([self._model(model), *compared, *scores])
        return Table([*headings, *map(self._heading, _RANKED)], rows)

    def text_ranking(self) -> Table:
        """With each model's terms as columns of their own: on the page they are under its name."""
        ranking, rows = self.ranking(), []
        for name, *scores in ranking.rows:
            own = self.results.terms[name.text]
            rows.append([Cell(name.text), *scores, *map(Cell, (*own.columns(), own.cautions))])
        return Table([*ranking.headings, *terms.HEADINGS, "Caution"], rows, len(ranking.headings))

    def classifiers(self) -> Table:
        """The models that are compared with the reference by their share of wrong classes."""
        rows = [
            [self._model(model), *self._compared(model, "{:.1%}")]
            for model in self.results.ranked
            if self.results.compared[model]["score"] == "class_error"
        ]
        return Table(["Model", "Wrong classes", "Skill", "Wins", "p (Holm)"], rows)

    def scores(self, model: str) -> dict[str, Cell]:
        defined = (name for name in SCORES if self.results.has(model, name))
        return {self._heading(name): self._score(model, name) for name in defined}

    def events(self, model: str) -> Table:
        names = ("real", "predicted", *DETECTION)
        forms = dict(zip(names, ["{:,.0f}"] * 2 + ["{:.2f}"] * 3 + ["{:g} min"], strict=True))
        rows = [
            [Cell(_words(kind))]
            + [self._score(model, f"event_{kind}_{name}", form) for name, form in forms.items()]
            for kind in (*KINDS, "all")
            if self.results.has(model, f"event_{kind}_real")
        ]
        return Table(["Event", "Real", "Predicted", "Precision", "Recall", "F", "Warning"], rows)

    def cg_ega(self, model: str) -> Table:
        low, high = map(self.level, (LOW, HIGH))
        ranges = f"Low (≤ {low})", "Normal", f"High (> {high})"
        rows = [
            [Cell(words)]
            + [self._score(model, f"cg_ega_{name}_{each}", "{:.1f}%") for each in cg_ega.OUTCOMES]
            for name, words in zip(cg_ega.RANGES, ranges, strict=True)
        ]
        return Table([f"Reading ({self.unit})", *map(_words, cg_ega.OUTCOMES)], rows)

    def conditions(self, model: str) -> Table:
        sizes = ("rmse", "mae", "mean_error")
        rows = [
            [
                Cell(_words(row["condition"])),
                *(self._number(row[name], GLUCOSE) for name in sizes),
                *(self._number(row[name], "{:,}") for name in ("rows", "people")),
            ]
            for row in self.results.rows("by_condition", model).to_dict("records")
        ]
        return Table(["Reading", *map(self._heading, sizes), "Forecasts", "People"], rows)

    def people(self, profiles: Sequence[Profile]) -> Table:
        very_low, low, high, very_high = map(self.level, (VERY_LOW, LOW, HIGH, VERY_HIGH))
        ranges = [f"< {very_low}", f"{very_low}{DASH}{low}", f"{low}{DASH}{high}"]
        ranges += [f"{high}{DASH}{very_high}", f"> {very_high}"]
        rows = [
            [
                Cell(profile.person),
                self._number(profile.days, "{:.1f}"),
                self._number(profile.readings, "{:,}"),
                self._number(profile.spacing, "{:g} min"),
                self._number(profile.coverage, "{:.0f}%"),
                Cell(self.level(profile.mean), profile.mean),
                self._number(profile.variation, "{:.0f}%"),
                *(self._number(share, "{:.1f}%") for share in profile.in_ranges),
                Cell(
                    str(len(profile.signals)), len(profile.signals), hint=", ".join(profile.signals)
                ),
            ]
            for profile in profiles
        ]
        headings = ["Person", "Days", "Readings", "Every", "Coverage", f"Mean ({self.unit})", "CV"]
        return Table([*headings, *ranges, "Other signals"], rows)

    def _heading(self, score: str) -> str:
        heading, form = SCORES[score]
        if side := _LIMITED.get(score):
            sign = "<" if side == "low" else ">"
            return f"{heading} ({sign}{self.level(self.results.limits[side])})"
        return f"{heading} ({self.unit})" if form == GLUCOSE else heading

    def _model(self, model: str) -> Cell:
        own = self.results.terms[model]
        return Cell(model, aside=str(own), caution=own.cautions)

    def _number(self, value: float, form: str, aside: str = "", hint: str = "") -> Cell:
        return Cell(self.show(value, form), None if math.isnan(value) else value, aside, hint)

    def _score(self, model: str, score: str, form: str = "") -> Cell:
        results = self.results
        if not results.has(model, score):
            return Cell(DASH, hint=results.reason(model, score))
        covered, people = results.people[model, score], len(results.cohort.people)
        aside = f"(n = {covered})" if score in AVERAGED and covered < people else ""
        return self._number(results.scores[model][score], form or SCORES[score][1], aside)

    def _compared(self, model: str, form: str) -> list[Cell]:
        """The loss, the skill, the wins and the corrected p-value."""
        row = self.results.compared[model]
        reason = row["reason"] if isinstance(row["reason"], str) else ""
        if form == GLUCOSE and row["score"] != "rmse":
            empty = Cell(DASH, hint="the reference is a classifier, with no RMSE")
            return [self._score(model, "rmse"), empty, empty, empty]

        def estimate(name: str, form: str) -> Cell:
            low, high = (self.show(row[f"{name}_{end}"], form) for end in ("low", "high"))
            return self._number(
                row[name], form, "" if low == DASH else f"({low} to {high})", reason
            )

        skill = estimate("skill", "{:+.1%}")
        return [
            estimate("value", form),
            Cell("reference", 0) if model == self.results.reference else skill,
            self._number(row["wins"], f"{{:.0f}} of {row['people']}", hint=reason),
            self._number(
                row["p_holm"], "<0.001" if row["p_holm"] < 0.001 else "{:.3f}", hint=reason
            ),
        ]


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()
