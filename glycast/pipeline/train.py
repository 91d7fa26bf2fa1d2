"""The stage `train`, which fits one model under its protocol and stores its forecasts."""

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

AnswersByPerson = Iterable[tuple[Exam, Answer]]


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
            raise GlycastError(
                "its plan and the exam were made for different horizons or intervals: run "
                "`dvc repro` to bring both up to date"
            )
        run_entry(name, model, cohort, plan, project)


def run_entry(
    name: str, model: Forecaster, cohort: Cohort, code: Mapping[str, Any], project: Path
) -> None:
    """Run one entry, and write `models/<name>/` and `data/forecasts/<name>.parquet`.

    The entry may be a model to fit, a saved model, or a file of forecasts. `code` is the
    description of its code from `describe_code`, which goes into the model's card.
    """
    if isinstance(model, Outside):
        source = project / expanded(model.path)
        importlib.import_module(OUTSIDE_READER).take_answers(name, source, model, cohort)
    elif isinstance(model, Saved):
        frozen = FrozenModel.named_by(model, project)
        with frozen.saved.own_code():
            _answer_with_saved_model(name, frozen, cohort)
    else:
        _fit_and_answer(name, model, cohort, code)


def _fit_and_answer(name: str, model: Forecaster, cohort: Cohort, code: Mapping[str, Any]) -> None:
    attributes = read_attributes(cohort.root) if isinstance(model.groups, str) else None

    def answers(seed: int, label: str) -> AnswersByPerson:
        seeded = model.model_copy(update={"seed": seed})
        return sit_exam(seeded, cohort.people, cohort.exam, label, attributes)

    _finish(
        _write_fits_and_forecasts(name, model, model.all_seeds, answers, cohort),
        model,
        cohort,
        code,
    )


def _answer_with_saved_model(name: str, frozen: FrozenModel, cohort: Cohort) -> None:
    def answers(seed: int, label: str) -> AnswersByPerson:
        return frozen.answers(cohort, seed, label)

    writer = _write_fits_and_forecasts(name, frozen.model, frozen.seeds, answers, cohort)
    _finish(writer, frozen.model, cohort, frozen.record_provenance(writer))


def _write_fits_and_forecasts(
    name: str,
    model: Forecaster,
    seeds: Sequence[int],
    answers: Callable[[int, str], AnswersByPerson],
    cohort: Cohort,
) -> ModelWriter:
    """Write each seed's fits and forecasts as they arrive, and return the unfinished writer.

    `answers` is called with a seed and the caption of the progress bar. The first seed's forecasts
    go to `data/forecasts/`, and those of later seeds into the model's folder.
    """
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
        later_seed_path = writer.folder / f"seeds/{seed}.parquet"
        path = forecast_path(name, cohort.root) if is_first else later_seed_path
        write_forecasts(path, tables(seed, is_first), cohort.facts, model.chance_limits)
    return writer


def _finish(
    writer: ModelWriter, model: Forecaster, cohort: Cohort, code: Mapping[str, Any]
) -> None:
    """Audit a user's own model for leaks, write the model's card, and log its notes."""
    if not model.built_in:
        audit_trained(model, writer, cohort)
    settings = model.model_dump(mode="json", fallback=repr)
    card = writer.finish({**code, "kind": model.kind_name, "settings": settings}, cohort)
    for note, people in card.notes.items():
        # Budgets are named once at the end of the run, and early stopping needs no warning.
        if card.note_kinds[note] not in ("budget", "early_stop"):
            warn(f"{writer.folder.name}: {note} ({len(people)} of {len(cohort.people)} people)")
