"""Tables of formatted text, which the page, Markdown, LaTeX and the terminal all share."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from glycast.files import escaped

DASH = "\N{EN DASH}"
GLUCOSE = "glucose"  # in place of a format string: show the value in the report's unit

# Each score's heading, and its format string.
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
    "brier_any_low": ("Brier score, any low", "{:.4f}"),
    "brier_any_high": ("Brier score, any high", "{:.4f}"),
    "auc_any_low": ("AUC, any low", "{:.3f}"),
    "auc_any_high": ("AUC, any high", "{:.3f}"),
}


@dataclass(frozen=True)
class Cell:
    """One cell of a table."""

    text: str
    value: float | None = None  # the number that the page sorts by
    aside: str = ""  # small print after the text, such as an interval or a number of people
    hint: str = ""  # what the page shows on hovering, such as why the cell is empty
    caution: str = ""  # a reason to doubt the row; only a row's first cell has one

    def __str__(self) -> str:
        return f"{self.text} {self.aside}".strip()


@dataclass(frozen=True)
class Table:
    """Column headings and rows of cells.

    A row with only one cell, in a table with more columns, is a heading for the rows under it.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numbers_end: float = math.inf  # the first column, and those from this index on, hold words

    def escaped(self) -> Self:
        """Return the table with its text made safe for `markdown`."""

        def safe(cell: Cell) -> Cell:
            return Cell(markdown_text(cell.text), aside=markdown_text(cell.aside))

        rows = [[safe(cell) for cell in row] for row in self.rows]
        return replace(self, headings=[markdown_text(each) for each in self.headings], rows=rows)

    def markdown(self) -> str:
        """Return the table as Markdown. Call `escaped` first if it holds users' text."""
        sides = [":--" if self.holds_words(at) else "--:" for at in range(len(self.headings))]
        lines = [self.headings, sides]
        for row in self.rows:
            if len(row) < len(sides):
                lines.append([f"**{row[0]}**", *[""] * (len(sides) - 1)])
            else:
                lines.append([str(cell) for cell in row])
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def plain(self, columns: Sequence[int], rows: int) -> str:
        """Return these columns of the first `rows` rows, lined up for a terminal."""
        lines = [self.headings, *([cell.text for cell in row] for row in self.rows[:rows])]
        widths = {column: max(len(line[column]) for line in lines) for column in columns}
        forms = {at: f"{'<' if self.holds_words(at) else '>'}{widths[at]}" for at in columns}
        return "\n".join(
            "  ".join(f"{line[at]:{form}}" for at, form in forms.items()).rstrip() for line in lines
        )

    def holds_words(self, column: int) -> bool:
        """Say whether a column holds words, which are aligned left, rather than numbers."""
        return not 0 < column < self.numbers_end


def markdown_text(text: str) -> str:
    """Escape text for Markdown. A sign as in "p < 0.001" opens no tag, so it is left alone."""
    text = re.sub(r"(?<=[ (])\\([<>])(?=[ \d])", r"\1", escaped(text))
    # These would start mathematics, struck-out text or italics. Inside a word, _ does nothing.
    return re.sub(r"[$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def people_count(count: int) -> str:
    """Return a count in words, such as "1 person" or "1,500 people"."""
    return "1 person" if count == 1 else f"{count:,} people"
