"""Who is trained on whose data, and when."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster, Rows
from glycast.forecasts import Forecast, clip_to_sensor, find_fault
from glycast.timeline.exam import Exam, Examples
from glycast.timeline.series import Slots, Timeline
from glycast.workers import run_jobs
from glycast.workers.forks import expect_imports

_FOLDS_IN_MEMORY = 4


@dataclass(frozen=True)
class Fit:
    """A fitted model in a form that travels without its library."""

    name: str  # a person, `pooled`, or `group N`
    state: bytes
    notes: list[str]
    tables: dict[str, Rows]
    traits: dict[str, Any]  # how it sat the exam, which a ranking shows


@dataclass(frozen=True)
class Answer:
    """One person's forecast, and the fit that made it."""

    forecast: Forecast
    clipped: int
    fit: Fit


def answer(model: Forecaster, timeline: Timeline, origins: Slots) -> tuple[Forecast, int]:
    """A fitted model's checked and clipped forecast, and the number of values clipped."""
    forecast = unchecked_answer(model, timeline, origins)
    if fault := find_fault(forecast, len(origins), model.horizon):
        raise GlycastError(f"the forecast is not valid: {fault}")
    return clip_to_sensor(forecast, timeline, origins)


def unchecked_answer(model: Forecaster, timeline: Timeline, origins: Slots) -> Forecast:
    return (model.predict_refitting if model.refits else model.predict)(timeline, origins)


def sit_exam(
    model: Forecaster, people: Mapping[str, int], load: Callable[[str], Exam], label: str
) -> Iterator[tuple[Exam, Answer]]:
    """Fit under the model's protocol, and answer each person's exam.

    `people` gives each person's number of training origins; `load` reads a person when needed.
    """
    expect_imports(type(model))
    if model.protocol in ("personal", "dynamic") or not model.learns:
        rounds: Iterator[Mapping[str, Fit | None]] = iter([dict.fromkeys(people)])
    else:
        rounds = _shared_fits(model, people, load, label)
    for fits in rounds:
        jobs = ((model, fit, load(person)) for person, fit in fits.items())
        answers = run_jobs(_answer_person, jobs, total=len(fits), label=label, quick=model.quick)
        for result, person in zip(answers, fits, strict=True):
            yield load(person), result


def folds(model: Forecaster, people: Sequence[str]) -> dict[str, tuple[list[str], list[str]]]:
    """For each shared fit, by name: whom it learns from, and whom it answers for."""
    if model.protocol == "pooled":
        return {"pooled": (list(people), list(people))}
    if len(people) < 2:
        raise GlycastError(f"`protocol: {model.protocol}` needs at least two people")
    count = min(model.groups or len(people), len(people))
    groups = [list(people[index::count]) for index in range(count)]
    return {
        f"group {number}": ([person for person in people if person not in group], group)
        for number, group in enumerate(groups, 1)
    }


def _shared_fits(
    model: Forecaster, people: Mapping[str, int], load: Callable[[str], Exam], label: str
) -> Iterator[dict[str, Fit]]:
    plan = list(folds(model, list(people)).items())
    for start in range(0, len(plan), _FOLDS_IN_MEMORY):
        batch = plan[start : start + _FOLDS_IN_MEMORY]
        jobs = (
            (
                model,
                name,
                [load(p).training for p in _within_budget(model, pool, people)],
                len(pool),
            )
            for name, (pool, _) in batch
        )
        fits = run_jobs(_fit_pool, jobs, total=len(batch), label=f"{label} fit", quick=model.quick)
        yield {
            person: fit
            for fit, (_, (_, group)) in zip(fits, batch, strict=True)
            for person in group
        }


def _within_budget(model: Forecaster, pool: list[str], sizes: Mapping[str, int]) -> list[str]:
    """As many people as `pool_readings` allows, drawn by the seed."""
    order = np.random.default_rng(model.seed).permutation(len(pool))
    fitting = np.cumsum([sizes[pool[index]] for index in order]) <= model.pool_readings
    return [pool[index] for index in sorted(order[: max(1, fitting.sum())])]


def _fit_pool(job: tuple[Forecaster, str, list[Examples], int]) -> Fit:
    model, name, training, eligible = job
    fitted = model.fitted(training)
    if len(training) < eligible:
        fitted.note(f"budget reached: pool_readings admits {len(training)} of {eligible} people")
    return _pack(name, fitted)


def _answer_person(job: tuple[Forecaster, Fit | None, Exam]) -> Answer:
    model, fit, exam = job
    try:
        fitted = model.restored(fit.state) if fit else model.fitted([exam.training])
        if fit is None:
            fit = _pack(exam.person, fitted)
        elif model.protocol == "adapted":
            fitted = fitted.adapted(exam.training)
            fit = _pack(exam.person, fitted)
        forecast, clipped = answer(fitted, exam.timeline, exam.origins)
    except GlycastError as error:
        raise GlycastError(f"person {exam.person}: {error}") from None
    return Answer(forecast, clipped, replace(fit, notes=fitted.notes))


def _pack(name: str, model: Forecaster) -> Fit:
    traits = {
        "protocol": model.protocol if model.learns else "none",
        "online": model.online or model.refits,
        "inputs": list(model.used_inputs),
        # The tests audit every model of ours; the train stage audits the others.
        "audited": model.built_in,
    }
    return Fit(name, model.dump(), model.notes, model.tables(), traits)
