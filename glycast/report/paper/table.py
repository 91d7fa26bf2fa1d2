"""Save one table for a paper as CSV, Markdown and LaTeX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from glycast.files import write_text
from glycast.report.cells import Table, markdown_text
from glycast.report.chart import MARKS
from glycast.report.paper.latex import latex_table
from glycast.scoring.results import write_table


@dataclass(frozen=True)
class PaperTable:
    """A table for a paper, both as a reader sees it and as plain numbers."""

    caption: str
    shown: Table  # laid out for a reader, in the report's unit
    numbers: pd.DataFrame  # the same for a program: a column for each number, in mg/dL
    notes: Sequence[str] = ()

    def save(self, folder: Path, name: str, marks: Mapping[str, bool]) -> None:
        """Write `<name>.csv`, `<name>.md` and `<name>.tex`."""
        caption = " ".join([self.caption, *(f"{MARKS[mark]}." for mark in marks)])
        write_table(folder / f"{name}.csv", self.numbers, marks)
        table = self.shown.escaped().markdown()
        parts = [markdown_text(caption), table, *map(markdown_text, self.notes)]
        write_text(folder / f"{name}.md", "\n\n".join(parts) + "\n")
        write_text(folder / f"{name}.tex", latex_table(self.shown, caption, self.notes, name))
