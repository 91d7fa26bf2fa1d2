import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from glycast.report.cells import DASH, Cell, Table
from glycast.report.paper.people import people_table
from glycast.report.paper.table import PaperTable
from glycast.report.people import Profile
from tests.builders import timeline_of

AWKWARD = [
    r"50% & #1 $x_2$ {a} ^~",
    r"\input{missing} \\",
    "[first] <b>|</b>",
    "*star -- Zoë Łódź",
]


def people(means):
    """Each has a steady level for two days."""
    timelines = (
        timeline_of(np.full(576, float(mean)), person=name) for name, mean in means.items()
    )
    return [Profile.of(timeline) for timeline in timelines]


def shown(table):
    return {row[0].text: [str(cell) for cell in row[1:]] for row in table.shown.rows}


def printed(folder, name):
    """Compile a table inside a document with no packages, and return the PDF's text."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex or pdftotext is not on PATH")
    document = rf"\documentclass{{article}}\begin{{document}}\input{{{name}}}\end{{document}}"
    (folder / "paper.tex").write_text(document)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
    assert "Float too large" not in done.stdout
    return subprocess.check_output(["pdftotext", "-layout", folder / "paper.pdf", "-"], text=True)


def test_the_people_are_summarised_by_cohort_and_only_those_who_were_scored():
    profiles = people({"a1": 100, "a2": 110, "a3": 120, "b1": 190, "b2": 200, "b3": 210})
    names = [profile.person for profile in profiles]
    attributes = {
        "cohort": {name: name[0] for name in [*names, "a9"]},
        "age": dict(zip([*names, "a9"], [10, 20, 30, 40, 50, 60, 99], strict=True)),
        "sex": {"a1": "F", "a2": "F", "b1": "F", "b2": "a rare value", "a9": "F"},
    }
    table = people_table(profiles, attributes, "mg/dL", validation=False)
    rows = shown(table)
    assert table.shown.headings[1:] == ["a", "b", "All"]
    assert rows["People"] == ["3", "3", "6"]
    assert rows["Days"] == ["2.0 (0.0)"] * 3
    assert rows["Mean glucose (mg/dL)"] == ["110.0 (10.0)", "200.0 (10.0)", "155.0 (50.1)"]
    assert rows[f"Time 70{DASH}180 mg/dL (%)"] == ["100.0 (0.0)", "0.0 (0.0)", "50.0 (54.8)"]
    assert rows["age"] == ["20.0 (10.0)", "50.0 (10.0)", "35.0 (18.7)"]
    assert rows["sex: F"] == ["2 (67%)", "1 (33%)", "3 (50%)"]
    assert rows["sex: not known"] == ["1 (33%)", "1 (33%)", "2 (33%)"]
    assert "a rare value" not in str(rows) + table.numbers.to_csv()
    in_mmol = shown(people_table(profiles, attributes, "mmol/L", validation=False))
    assert in_mmol["Mean glucose (mmol/L)"][0] == "6.1 (0.6)"


def test_nothing_of_a_cohort_under_three_can_be_read_or_found_by_subtraction():
    profiles = people({"a1": 100, "a2": 110, "a3": 120, "b1": 190})
    attributes = {
        "cohort": {"a1": "a", "a2": "a", "a3": "a", "b1": "b"},
        "age": {"a1": 10, "a2": 20, "a3": 30, "b1": 77},
        "sex": dict.fromkeys(["a1", "a2", "a3", "b1"], "F"),
    }
    table = people_table(profiles, attributes, "mg/dL", validation=False)
    rows = shown(table)
    assert rows.pop("People") == ["3", "1", "4"]
    assert all(cells[0] != DASH and cells[1:] == [DASH, DASH] for cells in rows.values())
    others = table.numbers.query("cohort != 'a'")
    assert others["mean"].isna().all()
    assert others.query("measure == 'sex'")["people"].isna().all()


def test_users_text_stays_text_in_a_long_table(tmp_path):
    names = [*AWKWARD, "北京 \N{GRINNING FACE}", "=1+1", *(f"row{n}" for n in range(100))]
    rows = [[Cell(name), Cell("-1.5", -1.5, "(-2 to +1)")] for name in names]
    table = Table([AWKWARD[2], "B"], [[Cell(AWKWARD[0])], *rows])
    paper_table = PaperTable("A caption.", table, pd.DataFrame({"name": names}), AWKWARD)
    paper_table.save(tmp_path, "odd", {"simulated": True})

    assert "'=1+1,True" in (tmp_path / "odd.csv").read_text()
    markdown = (tmp_path / "odd.md").read_text()
    assert r"| \[first\] \<b\>\|\</b\> | -1.5 (-2 to +1) |" in markdown
    assert "Simulated data" in markdown
    text = printed(tmp_path, "odd")
    for words in (
        "50% & #1 $x",
        r"\input{missing} \\",
        "[first] <b>|</b>",
        "*star -- Zo",
        "[U+5317]",
    ):
        assert words in text
    assert "Simulated data" in text
    assert text.count("\N{MINUS SIGN}1.5") == len(names)
    assert text.count("Table 1: Continued") == 2
