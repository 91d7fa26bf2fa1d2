"""Score all models on all people, and write and read the files under `metrics/`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from glycast import paths
from glycast.errors import GlycastError, warn
from glycast.files import write_csv, write_json
from glycast.forecasts import CONSENSUS
from glycast.scoring import provenance
from glycast.scoring.answers import Answered, Answers
from glycast.scoring.compare import compare_models, compare_pairs
from glycast.scoring.events import KINDS
from glycast.scoring.groups import group_people
from glycast.scoring.lead_times import LeadTimes
from glycast.scoring.model_scores import score_models
from glycast.scoring.provenance import NoteRow, card_of
from glycast.scoring.summary import DETECTION
from glycast.scoring.tables import COLUMNS, build_tables
from glycast.settings import CompareSettings, EventSettings, Limits
from glycast.timeline.attributes import COHORT, read_attributes
from glycast.timeline.store import Cohort

Tables = dict[str, pd.DataFrame]

# The scores in metrics.json, and the decimals that each is rounded to.
HEADLINES = {
    **{"rmse": 2, "mae": 2, "r2": 3, "mcc_low": 3, "mcc_high": 3},
    **{"clarke_a": 2, "clarke_de": 2, "theil_u": 3, "skill": 4, "accuracy": 3},
}
# These columns hold text from users' files, which a spreadsheet might run as a formula.
_USERS_TEXT = ("person", "fit", "by", "group")
_TEXT_COLUMNS = (*_USERS_TEXT, "model", "reference", "rival", "part", "signal", "note", "reason")
_NEWER_TABLES = ("pairs", "by_group")  # the metrics of earlier releases lack them
_DIGITS = 6  # significant digits in a CSV file


def answers(cohort: Cohort, models: Sequence[str]) -> Answers:
    """Return the stored forecasts of these models, for `score_cohort`."""
    return Answers(cohort, models)


def score_cohort(
    cohort: Cohort,
    people: Iterable[Answered],
    events: EventSettings,
    compare: CompareSettings,
    seed: int,
    limits: Limits = CONSENSUS,
) -> Tables:
    """Score and compare the models, and return the tables of `metrics/` by name.

    `people` gives each person's exam with every model's forecast, as `answers` does. A warning is
    logged for forecasts that are too good to be true, and for chances that were made for other
    limits than the exam's.
    """
    scores = score_models(cohort, people, events, limits)
    cards = {model: card_of(model, cohort.root) for model in scores}
    days = {model: own.days for model, own in scores.items()}
    one_seed = [model for model, card in cards.items() if provenance.rests_on_one_seed(card)]
    pairs = compare_pairs(days, compare.resamples, seed, one_seed)
    parts = {}
    for compared in compare_models(days, compare.reference, compare.resamples, seed, one_seed):
        model, everyone = compared["model"], len(cohort.people)
        found = scores[model].notes
        for note in found:
            warn(f"{model}: {note}")
        notes = [NoteRow(note, everyone, kind) for note, kind in found.items()]
        notes += provenance.notes(cards[model], everyone)
        too_good = "too_good" in found.values()
        facts = provenance.facts(cards[model]) | {"too_good": too_good, "period": cohort.period}
        parts[model] = scores[model].rows | {
            "comparison": [compared | facts],
            "pairs": [pair for pair in pairs if pair["model"] == model],
            "notes": [note._asdict() for note in notes],
        }
    tables = build_tables(parts)

    groups = group_people(list(cohort.people), read_attributes(cohort.root), compare)
    if private := [name for name in groups if name != COHORT]:
        warn(
            "by_group.csv and by_person.csv together can show who is in which group of "
            f"{', '.join(map(repr, private))}: share metrics/ only with those who may know that"
        )
    sums = {model: own.step_sums for model, own in scores.items()}
    lead_times = LeadTimes(tables["by_person"], sums, compare, seed)
    return tables | {"by_step": lead_times.by_step(), "by_group": lead_times.by_group(groups)}


def write_results(tables: Tables, marks: Mapping[str, bool], folder: Path = paths.METRICS) -> None:
    """Write each table as CSV, and the headline scores as `metrics.json` and `events.json`.

    `marks` are the run's flags, such as `simulated`. Every file carries them.
    """
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table, marks)
    headlines, events = {}, {}
    for model, rows in tables["summary"].groupby("model", sort=False):
        values = dict(zip(rows["score"], rows["value"], strict=True))
        headlines[model] = {
            **{name: _rounded(values[name], decimals) for name, decimals in HEADLINES.items()},
            "people": int(rows["people"].max()),
            **marks,
        }
        events[model] = _event_headlines(values) | dict(marks)
    write_json(folder / "metrics.json", headlines)
    write_json(folder / "events.json", events)


def write_table(path: Path, table: pd.DataFrame, marks: Mapping[str, bool]) -> None:
    """Write a table as CSV, with rounded numbers and with a column for each of the run's marks."""
    floats = table.select_dtypes("float")
    short = {name: [float(f"{value:.{_DIGITS}g}") for value in floats[name]] for name in floats}
    write_csv(path, table.assign(**short, **marks))


def read_results(folder: Path = paths.METRICS) -> Tables:
    """Read the tables under `metrics/`. A table that an earlier release did not write is empty."""
    tables = {}
    for name, columns in COLUMNS.items():
        path = folder / f"{name}.csv"
        lacking = name in _NEWER_TABLES and not path.exists()
        tables[name] = pd.DataFrame(columns=list(columns)) if lacking else read_table(path)
    if "skill" not in tables["by_step"]:
        # These scores are an earlier release's. Any newer tables beside them belong to another
        # run: git leaves such files in place when it checks out an older commit.
        tables |= {name: tables[name].iloc[:0] for name in _NEWER_TABLES}
    return tables


def read_table(path: Path) -> pd.DataFrame:
    """Read a CSV file that glycast wrote. An id such as 007, NA or =1 comes back as that text."""
    try:
        text = dict.fromkeys(_TEXT_COLUMNS, str)
        table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    except FileNotFoundError:
        raise GlycastError(f"{path} is missing: run `dvc repro` first") from None
    except ValueError as error:
        raise GlycastError(f"{path} is damaged: {error}") from None
    for column in set(_USERS_TEXT) & set(table):
        table[column] = table[column].str.replace(r"^'([=+\-@\t\r])", r"\1", regex=True)
    return table


def _event_headlines(values: Mapping[str, float]) -> dict[str, Any]:
    """Return one model's part of `events.json`, from its scores by name."""

    def pick(prefix: str, *names: str) -> dict[str, float | None]:
        return {name: _rounded(values[f"{prefix}_{name}"], 3) for name in names}

    alarm = ("caught", "false_per_day", "median_warning", "caught_at_limit")
    return {
        **{kind: pick(f"event_{kind}", *DETECTION) for kind in ("all", *KINDS)},
        **{name: pick(name, *alarm) for name in ("alarm_low", "alarm_high")},
        "average_precision_low": _rounded(values["average_precision_low"], 3),
    }


def _rounded(value: float, decimals: int) -> float | None:
    # Adding 0 turns -0.0 into 0.0.
    return None if math.isnan(value) else round(value, decimals) + 0
