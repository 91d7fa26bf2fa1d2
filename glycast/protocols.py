"""The protocols: whose data each fit learns from, and for whom it then forecasts."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from glycast.cards import NoteKind, Traits
from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster, Rows
from glycast.forecasts import Forecast, clip_to_sensor, find_fault
from glycast.hints import hint
from glycast.settings import HOLDING_OUT
from glycast.timeline.attributes import Attributes
from glycast.timeline.exam import Exam, Examples
from glycast.timeline.series import Slots, Timeline
from glycast.workers import run_jobs

Job = TypeVar("Job")
Result = TypeVar("Result")
# For each shared fit, by name: the people whom it learns from, and those whom it forecasts for.
Folds = dict[str, tuple[list[str], list[str]]]

_FOLDS_IN_MEMORY = 4


@dataclass(frozen=True)
class Fit:
    """A fitted model as bytes and plain data, so that a process can hold it without its library."""

    name: str  # a person, `pooled`, or `group N`
    state: bytes
    notes: dict[str, NoteKind]
    tables: dict[str, Rows]
    traits: Traits


@dataclass(frozen=True)
class Answer:
    """One person's forecast, its count of clipped values, and the fit that made it."""

    forecast: Forecast
    clipped: int
    fit: Fit


def answer(
    model: Forecaster, timeline: Timeline, origins: Slots, steps: int | None = None
) -> tuple[Forecast, int]:
    """Return a fitted model's checked and clipped forecast, and the number of values clipped.

    With `steps`, the forecast ends before the model's own horizon.
    """
    forecast = unchecked_answer(model, timeline, origins)
    if fault := find_fault(forecast, len(origins), model.horizon):
        raise GlycastError(f"the forecast is not valid: {fault}")
    return clip_to_sensor(forecast.up_to(steps or model.horizon), timeline, origins)


def unchecked_answer(model: Forecaster, timeline: Timeline, origins: Slots) -> Forecast:
    """Return a fitted model's forecast under its protocol, neither checked nor clipped."""
    return (model.predict_refitting if model.refits else model.predict)(timeline, origins)


def sit_exam(
    model: Forecaster,
    people: Mapping[str, int],
    load: Callable[[str], Exam],
    label: str,
    attributes: Attributes | None = None,
) -> Iterator[tuple[Exam, Answer]]:
    """Fit the model under its protocol, and yield each person's exam with the model's answer.

    `people` gives each person's number of training origins. `load` reads one person's exam, so that
    only a few are in memory at once. `label` names the progress bar.
    """
    if model.protocol in ("personal", "dynamic") or not model.learns:
        yield from answer_with(model, dict.fromkeys(people), load, label)
        return
    plan = folds(model, list(people), attributes)
    for fits in _shared_fits(model, plan, people, load, label):
        yield from answer_with(model, fits, load, label)


def answer_with(
    model: Forecaster, fits: Mapping[str, Fit | None], load: Callable[[str], Exam], label: str
) -> Iterator[tuple[Exam, Answer]]:
    """Answer each person's exam with their fit in `fits`. For None, fit on that person first."""
    jobs = ((model, fit, load(person)) for person, fit in fits.items())
    answers = run_model_jobs(model, _answer_person, jobs, len(fits), label)
    for result, person in zip(answers, fits, strict=True):
        yield load(person), result


def run_model_jobs(
    model: Forecaster,
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    total: int,
    label: str,
) -> Iterator[Result]:
    """Run jobs that fit or query this model, in this process or in workers as suits the model."""
    return run_jobs(
        function,
        jobs,
        total=total,
        label=label,
        quick=model.quick,
        imports=model.heavy_imports,
        users_code=not model.built_in,
    )


def held_out_attribute(model: Forecaster) -> str | None:
    """Return the attribute whose groups the model holds out in turn, if it does that."""
    holds_out = model.learns and model.protocol in HOLDING_OUT
    return model.groups if holds_out and isinstance(model.groups, str) else None


def folds(model: Forecaster, people: Sequence[str], attributes: Attributes | None = None) -> Folds:
    """Decide whom each shared fit learns from and forecasts for, by `protocol` and `groups`."""
    if model.protocol == "pooled":
        return {"pooled": (list(people), list(people))}
    if len(people) < 2:
        raise GlycastError(f"`protocol: {model.protocol}` needs at least two people")
    if isinstance(model.groups, str):
        groups = _groups_by(model.groups, people, attributes or {})
    else:
        count = min(model.groups or len(people), len(people))
        groups = [list(people[index::count]) for index in range(count)]
    return {
        f"group {number}": ([person for person in people if person not in group], group)
        for number, group in enumerate(groups, 1)
    }


def _groups_by(attribute: str, people: Sequence[str], attributes: Attributes) -> list[list[str]]:
    """Group the people by their value of an attribute, which each of them must have."""
    setting = f"`groups: {attribute}`"
    if attribute not in attributes:
        raise GlycastError(
            f"{setting}: the people have no such attribute{hint(attribute, attributes)}. "
            "`data.cohorts` gives `cohort`, and `data.people_table` gives any others"
        )
    values = attributes[attribute]
    if unknown := [person for person in people if person not in values]:
        raise GlycastError(
            f"{setting}: {len(unknown)} of the people have no {attribute}, such as {unknown[0]}. "
            "Give them one, or leave them out of `data.people`"
        )
    groups: dict[str | float, list[str]] = {}
    for person in people:
        groups.setdefault(values[person], []).append(person)
    if len(groups) < 2:
        raise GlycastError(f"{setting}: everyone has the same {attribute}, so none can be held out")
    return list(groups.values())


def _shared_fits(
    model: Forecaster,
    named_folds: Folds,
    people: Mapping[str, int],
    load: Callable[[str], Exam],
    label: str,
) -> Iterator[dict[str, Fit]]:
    """Make the shared fits a few at a time, and yield each batch as a fit for each person."""
    plan = list(named_folds.items())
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
        fits = run_model_jobs(model, _fit_pool, jobs, len(batch), f"{label} fit")
        yield {
            person: fit
            for fit, (_, (_, group)) in zip(fits, batch, strict=True)
            for person in group
        }


def _within_budget(model: Forecaster, pool: list[str], sizes: Mapping[str, int]) -> list[str]:
    """Draw as many people from `pool` as `pool_readings` allows, and at least one."""
    order = np.random.default_rng(model.seed).permutation(len(pool))
    fitting = np.cumsum([sizes[pool[index]] for index in order]) <= model.pool_readings
    return [pool[index] for index in sorted(order[: max(1, fitting.sum())])]


def _fit_pool(job: tuple[Forecaster, str, list[Examples], int]) -> Fit:
    """Fit on several people. The job's last item counts those who were eligible for the fit."""
    model, name, training, eligible = job
    fitted = model.fitted(training)
    if len(training) < eligible:
        fitted.note_budget(f"pool_readings admits {len(training)} of {eligible} people")
    return _pack(name, fitted)


def _answer_person(job: tuple[Forecaster, Fit | None, Exam]) -> Answer:
    """Forecast for one person, after fitting or adapting the model to them if that is needed."""
    model, fit, exam = job
    try:
        fitted = model.restored(fit.state) if fit else model.fitted([exam.training])
        if fit is None:
            fit = _pack(exam.person, fitted)
        elif model.protocol == "adapted":
            fitted = fitted.adapted(exam.training)
            fit = _pack(exam.person, fitted)
        forecast, clipped = answer(fitted, exam.timeline, exam.origins, exam.horizon)
    except GlycastError as error:
        raise GlycastError(f"person {exam.person}: {error}") from None
    return Answer(forecast, clipped, replace(fit, notes=fitted.note_kinds | fit.notes))


def traits_of(model: Forecaster) -> Traits:
    """Describe how a fitted model was trained, for its card."""
    return Traits(
        protocol=model.protocol if model.learns else "none",
        groups=held_out_attribute(model),
        online=model.online or model.refits,
        inputs=list(model.used_inputs),
        audited=model.built_in,
    )


def _pack(name: str, model: Forecaster) -> Fit:
    return Fit(name, model.dump(), model.note_kinds, model.tables(), traits_of(model))
