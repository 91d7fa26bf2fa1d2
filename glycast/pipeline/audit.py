"""Check that a model reads no later data.

The audit picks a time in the test period, called the cut, and changes everything after it. A model
leaks if a forecast that it made at or before the cut then moves.
"""

import importlib
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from glycast.custom_code import CustomCode, importable_project, is_custom
from glycast.errors import GlycastError, blamed_on
from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.protocols import run_model_jobs, sit_exam, unchecked_answer
from glycast.saved import ModelWriter
from glycast.timeline.exam import Exam
from glycast.timeline.sampling import sampled
from glycast.timeline.series import Slots, Timeline
from glycast.timeline.store import Cohort

_TOLERANCE = 1e-3  # room for single-precision arithmetic
_GAP_SLOTS = 4  # the length of the gap in which one of the cuts lies
_FEW_ORIGINS = 8
_NEAR_CUT_SLOTS = 4  # readings this near a cut are origins, however few the exam asks for
_REFIT_SLOTS = 60  # a model that refits at each origin is slow, so it is asked only this near a cut


@dataclass(frozen=True)
class Leak:
    """A forecast that moved when only the data after the cut changed."""

    person: str
    origin: np.datetime64
    cut: np.datetime64
    method: str = "predict"

    def __str__(self) -> str:
        return (
            f"person {self.person}: the forecast from {self.origin} moved when only the data "
            f"after {self.cut} changed, which `{self.method}` must not read"
        )


def covering_signals(exams: Iterable[Exam], at_least: int = 1) -> list[Exam]:
    """Return a few exams whose people between them log every signal, those with most first.

    A model that reads later meals can be caught only on a person who logs meals. If that takes
    fewer than `at_least` people, others are added.
    """
    first: list[Exam] = []
    with_logs: dict[frozenset[tuple[str, bool]], Exam] = {}
    for exam in exams:
        with_logs.setdefault(_logs(exam.timeline), exam)
        if len(first) < at_least:
            first.append(exam)
    chosen, lacking = {}, frozenset[tuple[str, bool]]().union(*with_logs)
    while lacking:
        gains = {logs: len(logs & lacking) for logs in with_logs}
        richest = max(gains, key=gains.__getitem__)
        chosen[with_logs[richest].person] = with_logs[richest]
        lacking -= richest
    others = [exam for exam in first if exam.person not in chosen]
    return [*chosen.values(), *others][: max(at_least, len(chosen))]


def _logs(timeline: Timeline) -> frozenset[tuple[str, bool]]:
    """Return the signals that the person logs in the test period, as (name, also in training).

    A signal that is logged in both periods gives both pairs, since that person covers both cases.
    """
    logs = set()
    for name, values in timeline.signals.items():
        training, test = np.split(np.nan_to_num(values), [timeline.test_start])
        if test.any():
            logs |= {(name, False), (name, bool(training.any()))}
    return frozenset(logs)


def fit_for_audit(model: Forecaster, exams: Sequence[Exam]) -> list[tuple[Forecaster, Timeline]]:
    """Fit under the model's protocol, and return each person's fit with their timeline."""
    if isinstance(model.groups, str):  # too few people are audited to fill an attribute's groups
        model = model.model_copy(update={"groups": None})
    # Only the fits are wanted here, so one origin will do.
    short = {exam.person: replace(exam, origins=exam.origins[:1]) for exam in exams}
    people = {exam.person: len(exam.training_origins) for exam in exams}
    answers = sit_exam(model, people, lambda who: deepcopy(short[who]), "audit")
    return [(model.restored(result.fit.state), exam.timeline) for exam, result in answers]


def audit_trained(model: Forecaster, writer: ModelWriter, cohort: Cohort) -> None:
    """Audit a trained model on a few people, and record the result on its card.

    The note about a leak holds no date, since notes go into git.
    """
    exams = covering_signals(cohort.exams())
    jobs = [(model, writer.state_of(exam.person), exam.timeline, cohort) for exam in exams]
    try:
        with blamed_on("not audited"):
            leaks = list(run_model_jobs(model, _probe_state, jobs, len(jobs), "audit"))
    except GlycastError as error:
        writer.note(str(error), "not_audited", [exam.person for exam in exams])
        return
    writer.traits.audited = True
    if any(leaks):
        note = "leak: its forecasts move when only later data changes (see `glycast audit`)"
        writer.note(note, "leak", cohort.people)


def _probe_state(job: tuple[Forecaster, bytes, Timeline, Cohort]) -> Leak | None:
    model, state, timeline, cohort = job
    return probe(model.restored(state), timeline, cohort.every, cohort.at)


def probe(
    fitted: Forecaster, whole: Timeline, every: int = 1, at: str | None = None
) -> Leak | None:
    """Return the first leak that `predict` shows, or None.

    The model is asked for the whole test period in one call, as in the exam. `every` and `at` are
    the exam's settings, and thin the origins in the same way.
    """
    rng, state = np.random.default_rng(0), fitted.dump()
    renames = not fitted.built_in and _ignores_ids(fitted, state, whole)

    def ask(timeline: Timeline, origins: Slots) -> Forecast:
        return _ask(fitted, state, _renamed(timeline) if renames else timeline, origins)

    for timeline, cut in _cuts(whole):
        origins = _origins(timeline, cut, every, at)
        if fitted.refits:
            origins = origins[np.abs(origins - cut) <= _REFIT_SLOTS]
        original, earlier = ask(timeline, origins), origins[origins <= cut]
        futures = (
            (_followed_by(rng.random(len(timeline)), timeline, cut), origins),
            (_followed_by(np.nan, timeline, cut), origins[: len(earlier) + _FEW_ORIGINS]),
        )
        for changed, asked in futures:
            answer = ask(changed, asked)
            if not len(_moved(original, answer, len(earlier))):
                continue
            # Other origins may move a seeded model's random draws, so it gets the same ones.
            unchanged = ask(timeline, asked)
            if len(_moved(unchanged, ask(timeline, asked), len(earlier))):
                raise GlycastError(
                    "it answers the same data differently each time: seed its random numbers"
                )
            if len(moved := _moved(unchanged, answer, len(earlier))):
                return Leak(timeline.person, timeline.time[origins[moved[0]]], timeline.time[cut])
    return None


def probe_fit(model: Forecaster, exam: Exam) -> Leak | None:
    """Check that `fit` does not read test data through a NumPy view's `.base`.

    It is fitted twice on views of the training period, in records whose test periods differ.
    """
    whole, end = exam.timeline, exam.timeline.test_start
    noise = np.random.default_rng(0).random(len(whole))
    forecasts = []
    for record in (whole, _followed_by(noise, whole, end - 1)):
        training = exam.training
        signals = {name: record.signals[name][:end] for name in training.timeline.signals}
        view = replace(training.timeline, glucose=record.glucose[:end], signals=signals)
        with _afresh(model) as fresh:
            fitted = fresh.fitted([replace(training, timeline=view)])
            forecasts.append(fitted.predict(deepcopy(whole), exam.origins))
    if len(moved := _moved(forecasts[0], forecasts[1], len(exam.origins))):
        return Leak(whole.person, whole.time[exam.origins[moved[0]]], whole.time[end - 1], "fit")
    return None


def _ask(model: Forecaster, state: bytes, timeline: Timeline, origins: Slots) -> Forecast:
    with _afresh(model) as fresh:
        return unchecked_answer(fresh.restored(state), deepcopy(timeline), origins)


def _renamed(timeline: Timeline) -> Timeline:
    """Give the timeline an id made from its readings, so that no cache by id can hide a leak."""
    return replace(timeline, person=f"{timeline.person}-{zlib.crc32(timeline.glucose.tobytes())}")


def _ignores_ids(model: Forecaster, state: bytes, whole: Timeline) -> bool:
    """Return whether the model gives the same forecasts when the person's id changes."""
    origins = _test_readings(whole)[:_FEW_ORIGINS]
    own = _ask(model, state, whole, origins)
    try:
        return not len(_moved(own, _ask(model, state, _renamed(whole), origins), len(origins)))
    except Exception:  # a fit that is kept by id may fail in any way on a new one
        return False


@contextmanager
def _afresh(model: Forecaster) -> Iterator[Forecaster]:
    """Yield the model from a new import of the project's code, which empties its caches."""
    kind = type(model)
    if not is_custom(kind.__module__) or not (project := importable_project()):
        yield model
        return
    with CustomCode(project).imported():
        yield getattr(importlib.import_module(kind.__module__), kind.__name__)(**model.model_dump())


def _test_readings(timeline: Timeline) -> Slots:
    return timeline.test_start + np.flatnonzero(timeline.measured[timeline.test_start :])


def _origins(timeline: Timeline, cut: int, every: int, at: str | None) -> Slots:
    """Return the cut, the readings near it, and the exam's sample of the other test readings."""
    readings = _test_readings(timeline)
    asked = np.abs(readings - cut) <= _NEAR_CUT_SLOTS
    asked[sampled(timeline, readings, every, at)] = True
    return np.union1d(readings[asked], [cut])


def _cuts(timeline: Timeline) -> Iterator[tuple[Timeline, int]]:
    """Yield three cuts with their timelines: an early one, a late one, and one in an added gap."""
    readings = _test_readings(timeline)
    early, middle, late = readings[(len(readings) * np.array([0.1, 0.4, 0.7])).astype(int)]
    yield timeline, early
    yield timeline, late
    glucose = timeline.glucose.copy()
    glucose[middle - _GAP_SLOTS : middle] = np.nan
    yield replace(timeline, glucose=glucose), middle - 1


def _followed_by(noise: np.ndarray | float, timeline: Timeline, cut: int) -> Timeline:
    """Return the timeline with everything after the cut replaced.

    `noise` lies between 0 and 1 and is scaled to each signal. NaN leaves those slots empty.
    """
    later = np.arange(len(timeline)) > cut
    return replace(
        timeline,
        glucose=np.where(later, 40 + 360 * noise, timeline.glucose),
        signals={
            name: np.where(later, (1 + 2 * np.nanmax(values)) * noise, values)
            for name, values in timeline.signals.items()
        },
    )


def _moved(before: Forecast, after: Forecast, rows: int) -> Slots:
    """Return those of the first `rows` rows in which two forecasts differ."""
    same = np.ones(rows, bool)
    for name, values in before.arrays.items():
        old, new = values[:rows], after.arrays[name][:rows]
        close = old == new if name == "label" else np.isclose(old, new, 1e-6, _TOLERANCE, True)
        same &= close.reshape(rows, -1).all(axis=1)
    return np.flatnonzero(~same)
