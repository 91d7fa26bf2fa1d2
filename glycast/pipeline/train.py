"""Fit one model under its protocol, and answer the exam."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from glycast import paths
from glycast.custom_code import custom_code_of
from glycast.errors import GlycastError, blamed_on, warn
from glycast.files import expanded, read_json
from glycast.forecast_files import forecast_path, forecast_rows, write_forecasts
from glycast.forecasters.base import Forecaster
from glycast.forecasters.outside import OUTSIDE_READER, Outside, Saved
from glycast.forecasters.registry import kinds_in
from glycast.pipeline.audit import audit_trained
from glycast.pipeline.frozen import FrozenModel
from glycast.project.older import spare_imports as spare_imports
from glycast.protocols import Answer, sit_exam
from glycast.saved import ModelWriter
from glycast.timeline.attributes import read_attributes
from glycast.timeline.exam import Exam
from glycast.timeline.store import Cohort

Answers = Iterable[tuple[Exam, Answer]]


def train(name: str, root: Path, project: Path | None = None) -> None:
    """Run the entry `name` as the plan stage wrote it down under `root`.

    Custom models and relative paths come from `project`, which by default is `root`.
    """
    project = project or root
    with blamed_on(f"model {name}"), custom_code_of(project):
        plan = read_json(root / paths.PLAN / f"{name}.json")
        model = kinds_in(plan["module"], project)[plan["kind"]](**plan["settings"])
        cohort = Cohort.load(root)
        if (model.horizon, model.interval) != (cohort.horizon, cohort.interval):
            raise GlycastError("its plan is for another horizon or interval: run `dvc repro`")
        run_entry(name, model, cohort, plan, project)


def run_entry(
    name: str, model: Forecaster, cohort: Cohort, code: Mapping[str, Any], project: Path
) -> None:
    """Write `models/<name>` and its forecasts. `code` is what `describe_code` gave for it."""
    if isinstance(model, Outside):
        source = project / expanded(model.path)
        importlib.import_module(OUTSIDE_READER).take_answers(name, source, model, cohort)
    elif isinstance(model, Saved):
        frozen = FrozenModel.named_by(model, project)
        with frozen.saved.own_code():
            _answer_unchanged(name, frozen, cohort)
    else:
        _fit_and_answer(name, model, cohort, code)


def _fit_and_answer(name: str, model: Forecaster, cohort: Cohort, code: Mapping[str, Any]) -> None:
    attributes = read_attributes(cohort.root) if isinstance(model.groups, str) else None

    def answers(seed: int, label: str) -> Answers:
        seeded = model.model_copy(update={"seed": seed})
        return sit_exam(seeded, cohort.people, cohort.exam, label, attributes)

    _finish(_store(name, model, model.all_seeds, answers, cohort), model, cohort, code)


def _answer_unchanged(name: str, frozen: FrozenModel, cohort: Cohort) -> None:
    def answers(seed: int, label: str) -> Answers:
        return frozen.answers(cohort, seed, label)

    writer = _store(name, frozen.model, frozen.seeds, answers, cohort)
    _finish(writer, frozen.model, cohort, frozen.hand_on(writer))


def _store(
    name: str,
    model: Forecaster,
    seeds: Sequence[int],
    answers: Callable[[int, str], Answers],
    cohort: Cohort,
) -> ModelWriter:
    """Write each seed's fits and forecasts as they arrive."""
    forecast_path(name, cohort.root).unlink(missing_ok=True)
    writer = ModelWriter(cohort.root / paths.MODELS / name)
    writer.seeds = list(seeds) if len(seeds) > 1 else []

    def tables(seed: int, is_first: bool) -> Iterator[pa.Table]:
        for exam, answer in answers(seed, name if is_first else f"{name}, seed {seed}"):
            if is_first:
                writer.add(exam, answer)
            else:
                writer.add_seed(seed, answer.fit)
            origins = exam.timeline.time[exam.origins]
            yield forecast_rows(exam.person, origins, exam.horizon, answer.forecast)

    for seed in seeds:
        is_first = seed == seeds[0]
        later = writer.folder / f"seeds/{seed}.parquet"
        path = forecast_path(name, cohort.root) if is_first else later
        write_forecasts(path, tables(seed, is_first), cohort.facts, model.chance_limits)
    return writer


def _finish(
    writer: ModelWriter, model: Forecaster, cohort: Cohort, code: Mapping[str, Any]
) -> None:
    """Audit the fit if its code is a user's, write its card, and pass on its notes."""
    if not model.built_in:
        audit_trained(model, writer, cohort)
    settings = model.model_dump(mode="json", fallback=repr)
    card = writer.finish({**code, "kind": model.kind_name, "settings": settings}, cohort)
    for note, people in card.notes.items():
        # The run's closing line names every budget that was reached; early stopping is no fault.
        if card.note_kinds[note] not in ("budget", "early_stop"):
            warn(f"{writer.folder.name}: {note} ({len(people)} of {len(cohort.people)} people)")
