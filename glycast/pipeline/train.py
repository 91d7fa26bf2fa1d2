"""Fit one model under its protocol, and answer the exam."""

import importlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import pyarrow as pa

from glycast import paths
from glycast.errors import GlycastError, blamed_on, warn
from glycast.files import read_json
from glycast.forecast_files import forecast_path, forecast_rows, write_forecasts
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import OUTSIDE_READER, Outside
from glycast.forecasters.registry import kinds_in
from glycast.notes import BUDGET, NOT_AUDITED
from glycast.pipeline.audit import probe
from glycast.protocols import Answer, sit_exam
from glycast.saved import ModelWriter
from glycast.settings import Limits
from glycast.timeline.exam import Exam
from glycast.timeline.store import Cohort


def train(name: str, root: Path) -> None:
    """Run the entry `name` as the plan stage wrote it down."""
    plan = read_json(root / paths.PLAN / f"{name}.json")
    model = kinds_in(plan["module"], root)[plan["kind"]](**plan["settings"])
    cohort = Cohort.load(root)
    if (model.horizon, model.interval) != (cohort.horizon, cohort.interval):
        raise GlycastError("its plan is for another horizon or interval: run `dvc repro`")
    if isinstance(model, Outside):
        source = root / model.path.expanduser()
        importlib.import_module(OUTSIDE_READER).take_answers(name, source, model, cohort)
    else:
        fit_and_answer(name, model, cohort, plan["libraries"])


def spare_imports(name: str, root: Path) -> None:
    """Only for a process that runs the entry `name` and nothing else.

    XGBoost spends over a second on importing scikit-learn, for wrappers that ours never use.
    """
    if read_json(root / paths.PLAN / f"{name}.json")["kind"] in ("xgboost", "glycast"):
        sys.modules.setdefault("sklearn", None)  # type: ignore[arg-type]


def fit_and_answer(
    name: str, model: Forecaster, cohort: Cohort, libraries: Mapping[str, str]
) -> None:
    """Write `models/<name>` and the forecasts of each of the model's seeds."""
    path = forecast_path(name, cohort.root)
    path.unlink(missing_ok=True)
    writer = ModelWriter(cohort.root / paths.MODELS / name)

    def saved(answers: Iterable[tuple[Exam, Answer]]) -> Iterator[tuple[Exam, Answer]]:
        for exam, answer in answers:
            writer.add(exam, answer)
            yield exam, answer

    _write(path, saved(sit_exam(model, cohort.people, cohort.exam, name)), model, cohort)
    if len(model.all_seeds) > 1:
        writer.seeds = model.all_seeds
    for seed in writer.seeds[1:]:
        again = model.model_copy(update={"seed": seed})
        answers = sit_exam(again, cohort.people, cohort.exam, f"{name}, seed {seed}")
        _write(writer.folder / f"seeds/{seed}.parquet", answers, model, cohort)
    if not model.built_in:
        _audit(model, writer, cohort)
    kind = getattr(model, "kind", type(model).__name__)
    settings = model.model_dump(mode="json", fallback=repr)
    writer.finish({"kind": kind, "settings": settings, "libraries": libraries}, cohort)
    for note, people in writer.notes.items():
        # The run's closing line names every budget that was reached; early stopping is no fault.
        if not note.startswith((BUDGET, "stopped before")):
            warn(f"{name}: {note} ({len(people)} of {len(cohort.people)} people)")


def _write(
    path: Path, answers: Iterable[tuple[Exam, Answer]], model: Forecaster, cohort: Cohort
) -> None:
    def rows(exam: Exam, answer: Answer) -> pa.Table:
        origins = exam.timeline.time[exam.origins]
        return forecast_rows(exam.person, origins, exam.horizon, answer.forecast)

    # Without the field, a model's chances are those of the usual limits.
    limits = own if isinstance(own := getattr(model, "limits", None), Limits) else Limits()
    write_forecasts(path, (rows(*each) for each in answers), cohort.facts, limits)


def _audit(model: Forecaster, writer: ModelWriter, cohort: Cohort) -> None:
    """Probe the fit of one person. The note holds no date, since it goes into git."""
    person = next(iter(cohort.people))
    try:
        with blamed_on(NOT_AUDITED):
            leak = probe(model.restored(writer.state_of(person)), cohort.exam(person).timeline)
    except GlycastError as error:
        writer.notes[str(error)].append(person)
        return
    writer.traits["audited"] = True
    if leak:
        note = "leak: its forecasts move when only later data changes (see `glycast audit`)"
        writer.notes[note] = list(cohort.people)
