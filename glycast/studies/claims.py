"""Make a study's table of verdicts, `claims.csv`, from this run's results and from earlier runs."""

import hashlib
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from glycast.errors import blamed_on, warn
from glycast.files import escaped
from glycast.report.tables import DASH, Cell, Table
from glycast.scoring.intervals import Estimate
from glycast.scoring.results import read_table
from glycast.settings import Settings
from glycast.studies.cautions import cautions_of
from glycast.studies.definition import Claim, Study
from glycast.studies.experiments import as_label
from glycast.studies.judging import Judgement, NotTestedError, Side, judge
from glycast.studies.results import Result, by_seed_and_person, marks_of, selected
from glycast.studies.tables import heading

COLUMNS = [
    *("claim", "verdict", "difference", "low", "high", "score", "people", "case", "reason"),
    *("caution", "people_needed", "also", "run", "kept", "definition"),
]
_TEXT = ("claim", "case", "reason", "caution", "also", "run", "definition")
_PUBLISHED = "on the paper's own figures"


def judge_claims(study: Study, results: Sequence[Result], run: str = "") -> pd.DataFrame:
    """Return a row for each claim: `COLUMNS`, and then the marks of the runs that it read.

    `run` is a phrase that describes this run of the study.
    """
    rows, marks = [], []
    for name, claim in study.claims.items():
        with blamed_on(f"claims.{name}"):
            rows.append({"claim": name, "run": run, "kept": False} | _row(study, claim, results))
        read = [result for result, _ in selected(results, claim)]
        marks.append(marks_of(read) | ({"quick": True} if study.quick else {}))
    return pd.DataFrame(rows, columns=COLUMNS).join(pd.DataFrame(marks).notna())


def with_earlier_verdicts(claims: pd.DataFrame, path: Path, tested: Sequence[str]) -> pd.DataFrame:
    """Return `claims`, with the verdict in the file `path` for each that this run did not judge.

    Those are the claims that are not among `tested`, and those that the run had no means to test.
    An earlier verdict is dropped, with a warning, if its claim has changed since.
    """
    if not path.is_file():
        return claims
    earlier = read_table(path).to_dict("records")
    rows = {row["claim"]: row for row in claims.to_dict("records")}
    for row in earlier:
        name = str(row.get("claim"))
        today = rows.get(name, {})
        judged_today = name in tested and today["verdict"] != "not tested"
        if judged_today or row.get("verdict") == "not tested":
            continue
        if not today or row.get("definition") != today["definition"]:
            warn(f"the earlier verdict on {name} is dropped, since that claim has changed")
            continue
        if name in tested:
            warn(f"{name} keeps its earlier verdict, since it was not tested: {today['reason']}")
        texts = {key: "" if pd.isna(row[key]) else str(row[key]) for key in _TEXT}
        rows[name] = row | texts | {"kept": True}
    columns = dict.fromkeys([*COLUMNS, *(column for row in rows.values() for column in row)])
    table = pd.DataFrame(rows.values(), columns=list(columns))
    marks = table.drop(columns=COLUMNS).eq(True)
    return table[COLUMNS].join(marks.loc[:, marks.any()])


def verdict_in_words(row: Any) -> str:
    """Return a row's verdict with its reason and its caution."""
    verdict = f"{row.verdict}{' in an earlier run' if row.kept else ''}"
    verdict += f": {row.reason}" if row.reason else ""
    return f"{verdict}. Caution: {row.caution}" if row.caution else verdict


def claims_section(study: Study, claims: pd.DataFrame) -> list[str]:
    """Return the paragraphs of Markdown that show the verdicts."""
    rows, other_readings, earlier = [], [], []
    for row, claim in zip(claims.itertuples(), study.claims.values(), strict=True):
        bounds = {"above": claim.above, "below": claim.below}
        needs = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
        found = Judgement(row.verdict, estimate=Estimate(row.difference, row.low, row.high)).found()
        texts = [
            f"{row.claim}: {claim.says}",
            verdict_in_words(row),
            row.case,
            f"{heading(claim.score)} {needs}",
            *([found, str(row.people)] if row.people else [DASH, DASH]),
        ]
        rows.append([Cell(escaped(text)) for text in texts])
        other_readings += [f"- {row.claim}, {escaped(line)}" for line in row.also.splitlines()]
        if row.kept:
            earlier.append(f"- {row.claim}: {escaped(row.run)}")
    if not rows:
        return []
    headings = ["Claim", "Verdict", "Case", "Needs", "Found (95% interval)", "People"]
    section = [
        "## Claims",
        Table(headings, rows, numbers_end=0).markdown(),
        "The interval is over people and seeds. A claim of several cases holds only if each does, "
        "and the weakest is shown. A verdict is about these people and days, not the paper's.",
    ]
    if other_readings:
        section += ["Some claims were also judged another way:", "\n".join(other_readings)]
    if earlier:
        intro = "These verdicts are from earlier runs. The rest of this page is from the last one."
        section += [intro, "\n".join(earlier)]
    return section


def _row(study: Study, claim: Claim, results: Sequence[Result]) -> dict[str, Any]:
    main, cautions = Judgement("not tested", reason="a quick run"), []
    others: dict[str, Judgement] = {}
    if not study.quick:
        main = judge(claim, partial(_measured_scores, claim, results))
    if main.verdict != "not tested":
        for reading, other in claim.other_readings().items():
            others[reading] = judge(other, partial(_measured_scores, other, results))
        cautions = cautions_of(claim, results) + [
            f"{reading}, the verdict is '{judged.verdict}'"
            for reading, judged in others.items()
            if judged.verdict != main.verdict
        ]
    if claim.published:
        others[_PUBLISHED] = judge(claim, partial(_published_scores, study, claim))
    definition = hashlib.sha256(claim.model_dump_json(exclude={"says"}).encode()).hexdigest()
    return {
        "verdict": main.verdict,
        **dict(zip(("difference", "low", "high"), main.estimate, strict=False)),
        "score": claim.score,
        "people": main.people,
        "case": main.case,
        "reason": main.reason,
        "caution": "; ".join(cautions),
        "people_needed": main.people_needed,
        "also": "\n".join(f"{way}: {_in_brief(judged)}" for way, judged in others.items()),
        "definition": f"sha256:{definition[:12]}",
    }


def _in_brief(judged: Judgement) -> str:
    if math.isnan(judged.estimate.value):
        return f"{judged.verdict} ({judged.reason})."
    found = f"{judged.verdict}, {judged.found()} for {judged.case}."
    return f"{found} {judged.reason.capitalize()}." if judged.reason else found


def _measured_scores(claim: Claim, results: Sequence[Result], side: Side) -> pd.DataFrame:
    """Return this run's scores for one side of a case, unless a budget cut its model short."""
    selection = claim.selection(side)
    for result, runs in selected(results, selection):
        notes = result.metrics("notes")
        budgets = notes[notes["kind"] == "budget"]
        for run in runs:
            for note in budgets.loc[budgets["model"] == run.entry, "note"]:
                raise NotTestedError(f"{run.labels['model']}: {note}")
    return by_seed_and_person(results, selection, str(side.get("score", claim.score)))


def _published_scores(study: Study, claim: Claim, side: Side) -> pd.DataFrame:
    """Return the paper's figure for each person, for one side of a case."""
    assert claim.published
    table = study.tables[claim.published]
    wanted = {"score": claim.score, **side}
    if "horizon" in wanted and "horizon" not in table.keys:
        interval = study.settings.get("interval", Settings.model_fields["interval"].default)
        wanted.setdefault("minutes", wanted.pop("horizon") * interval)
    figures = [
        (figure["person"], figure["value"])
        for figure in table.published_figures()
        if all(figure.get(key) == as_label(value) for key, value in wanted.items())
    ]
    if not figures or len(dict(figures)) < len(figures):
        raise NotTestedError(f"the table {claim.published} has no single figure for each person")
    return pd.DataFrame([dict(figures)])
