"""Write a table as LaTeX that needs no package. Users' text is escaped, so it stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from glycast.report.cells import Cell, Table

_ROWS_PER_PAGE, _HEADING_WIDTH = 40, 10
_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # At the start of a row, these would be read as options of the \\ before them.
    "[": "{[}",
    "*": "{*}",
    "\N{EN DASH}": r"\textendash{}",
    "\N{EM DASH}": r"\textemdash{}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "±": r"$\pm$",
    "®": r"\textregistered{}",
    "™": r"\textsuperscript{TM}",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "²": r"\textsuperscript{2}",
    **{"ß": r"\ss{}", "æ": r"\ae{}", "ø": r"\o{}", "œ": r"\oe{}", "ł": r"\l{}"},
    **{"Æ": r"\AE{}", "Ø": r"\O{}", "Œ": r"\OE{}", "Ł": r"\L{}"},
}
# The command for each combining accent.
_ACCENTS = {
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"},
    **{"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c"},
}


def latex_table(table: Table, caption: str, notes: Sequence[str], name: str) -> str:
    """Return the table as LaTeX for `\\input`. A long table becomes one float for each page."""
    pages = _pages(table)
    lines = [rf"% Use with \input{{{name}}}. With graphicx, a wide table shrinks to fit the page."]
    for number, rows in enumerate(pages):
        if number:
            lines += [r"\clearpage", r"\addtocounter{table}{-1}"]
        title = rf"\caption{{{latex_text(caption)}}}\label{{tab:{name}}}"
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize",
            r"\caption[]{Continued.}" if number else title,
            r"\smallskip",
            r"\providecommand{\resizebox}[3]{#3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *_tabular(table, rows),
            "}",
        ]
        if notes and number == len(pages) - 1:
            lines += [r"\par\smallskip\raggedright", *(rf"{latex_text(n)}\par" for n in notes)]
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def latex_text(text: str) -> str:
    """Return LaTeX that prints the text as it is."""
    letters = "".join(map(_letter, unicodedata.normalize("NFC", text)))
    return re.sub(r"([-'])(?=\1)", r"\1{}", letters)  # LaTeX would join -- and '' into one sign


def _letter(letter: str) -> str:
    """Return LaTeX that prints one character."""
    if letter in _SYMBOLS:
        return _SYMBOLS[letter]
    if letter.isspace() or not letter.isprintable():
        return " "
    if letter.isascii():
        return letter
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    # pdfLaTeX stops at a letter that it lacks, so it gets the letter's number. XeLaTeX and
    # LuaLaTeX, which define \Umathchar, get the letter.
    return rf"\ifdefined\Umathchar {letter}\else{{[}}U+{ord(letter):04X}]\fi{{}}"


def _pages(table: Table) -> list[list[Sequence[Cell]]]:
    """Split the rows into pages. A page that starts among a heading's rows repeats that heading."""
    pages: list[list[Sequence[Cell]]] = [[]]
    heading: list[Sequence[Cell]] = []
    for row in table.rows:
        is_heading = len(row) < len(table.headings)
        if len(pages[-1]) + is_heading >= _ROWS_PER_PAGE:
            pages.append([] if is_heading else [*heading])
        if is_heading:
            heading = [row]
        pages[-1].append(row)
    return pages


def _tabular(table: Table, rows: Sequence[Sequence[Cell]]) -> list[str]:
    width = len(table.headings)
    sides = "".join("l" if table.holds_words(column) else "r" for column in range(width))
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline"]
    headings = map(_heading, table.headings, sides)
    lines += [r"\noalign{\smallskip}", " & ".join(headings) + r" \\", r"\hline"]
    for row in rows:
        if len(row) < width:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\textit{{{_cell(row[0])}}}}} \\")
        else:
            lines.append(" & ".join(map(_cell, row)) + r" \\")
    return [*lines, r"\hline", r"\end{tabular}%"]


def _heading(text: str, side: str) -> str:
    """Break a long column heading into several lines, so that its column stays narrow."""
    lines = textwrap.wrap(text, _HEADING_WIDTH, break_long_words=False, break_on_hyphens=False)
    stacked = r"\\".join(map(latex_text, lines))
    return rf"\shortstack[{side}]{{{stacked}}}" if len(lines) > 1 else stacked


def _cell(cell: Cell) -> str:
    """Return a cell as LaTeX. In a number, a hyphen becomes a true minus sign."""
    text = latex_text(str(cell))
    return text if cell.value is None else text.replace("-", "$-$")
