"""Writes the files that `glycast exam` hands out: the questions, the readings and the rules."""

from pathlib import Path

import numpy as np
import pandas as pd

from glycast.files import write_csv, write_text
from glycast.settings import Limits
from glycast.timeline.exam import Exam
from glycast.timeline.store import Cohort

FILES = QUESTIONS, READINGS, RULES = "questions.csv", "readings.csv", "README.md"
_WARNINGS_BY_MARK = {
    "simulated": "The data is simulated.",
    "allow_leak": "`exam.allow_leak` is on: gaps are interpolated, and look like readings.",
    "validation": "The test period is left out, so tune on this exam as often as you like.",
}
_IN_A_PROJECT = """\
To score it, add `mine: {kind: file, path: data/raw/answers.csv}` under `models` in `params.yaml`,
and `mine` to `train`."""
_BY_COMMAND = """\
Score it with the command below. Replace `DATA` with the data that this exam was made from, and
repeat any options that said how to read that data, such as `--date-order`.

```sh
glycast compare DATA --out results {flags} --forecasts mine=answers.csv
```"""


def questions_of(exam: Exam) -> pd.DataFrame:
    """Return one person's questions, with a row for each origin and step.

    The column `time` is the time of the slot that is to be forecast.
    """
    times, steps = exam.timeline.time, np.arange(1, exam.horizon + 1)
    beyond_the_end = times[-1] + steps * np.timedelta64(exam.timeline.interval, "m")
    return pd.DataFrame(
        {
            "person": exam.person,
            "origin": np.repeat(times[exam.origins], exam.horizon),
            "step": np.tile(steps, len(exam.origins)),
            "time": np.append(times, beyond_the_end)[exam.origins[:, None] + steps].ravel(),
        }
    )


def all_questions(cohort: Cohort) -> pd.DataFrame:
    """Return every person's questions in one table."""
    return pd.concat(map(questions_of, cohort.exams()), ignore_index=True)


def readings_of(exam: Exam, period: str) -> pd.DataFrame:
    """Return one person's data, with a row for each slot that has a reading or another signal.

    The column `period` holds "training" for the training period, and `period` for the rest.
    """
    timeline = exam.timeline
    table = pd.DataFrame(
        {
            "person": exam.person,
            "time": timeline.time,
            "glucose": timeline.glucose,
            "period": np.where(np.arange(len(timeline)) < timeline.test_start, "training", period),
            **timeline.signals,
        }
    )
    return table.dropna(subset=["glucose", *timeline.signals], how="all")


def write_exam_files(cohort: Cohort, limits: Limits, folder: Path, of_project: bool) -> int:
    """Write the exam's three files into `folder`, and return the number of questions.

    `of_project` says that the exam was set from a project's `params.yaml`.
    """
    questions = all_questions(cohort)
    write_csv(folder / QUESTIONS, questions)
    write_csv(folder / READINGS, pd.concat(readings_of(e, cohort.period) for e in cohort.exams()))
    rules = Path(__file__).with_name("rules.md").read_text(encoding="utf-8")
    marks = "".join(f"**{_WARNINGS_BY_MARK[mark]}**\n\n" for mark in cohort.marks)
    if cohort.sampling:
        marks += f"**Forecasts are {cohort.sampling}.**\n\n"
    minutes = cohort.horizon * cohort.interval
    flags = f"--minutes {minutes} --interval {cohort.interval} --period {cohort.period}"
    flags += f" --set exam.every={cohort.every}" if cohort.every > 1 else ""
    flags += f" --set exam.at={cohort.at}" if cohort.at else ""
    # A project's answers must be scored in that project, since `glycast compare` knows neither its
    # split nor its limits.
    scoring = _IN_A_PROJECT if of_project else _BY_COMMAND.format(flags=flags)
    text = rules.format(cohort=cohort, minutes=minutes, limits=limits, marks=marks, scoring=scoring)
    write_text(folder / RULES, text)
    return len(questions)
