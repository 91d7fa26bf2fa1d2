"""The no-future check: change everything after a time, and see if an earlier forecast moves."""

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
from glycast.timeline.series import Slots, Timeline
from glycast.timeline.store import Cohort

_TOLERANCE = 1e-3  # room for single-precision arithmetic
_GAP_SLOTS = 4
_FEW_ORIGINS = 8
_MOST_REFITS = 60  # on either side of a cut, for a model that refits as it goes


@dataclass(frozen=True)
class Leak:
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
    """Return a few exams whose people between them log every signal, the richest first.

    A model can read later meals only where there are some. Other people fill up to `at_least`.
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
    """Return each signal of the test period with False, and also with True if a fit sees it."""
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
    """Probe the fits of a few people. The note holds no date, since it goes into git."""
    exams = covering_signals(cohort.exams())
    jobs = [(model, writer.state_of(exam.person), exam.timeline) for exam in exams]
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


def _probe_state(job: tuple[Forecaster, bytes, Timeline]) -> Leak | None:
    model, state, timeline = job
    return probe(model.restored(state), timeline)


def probe(fitted: Forecaster, whole: Timeline) -> Leak | None:
    """Check `predict`, asking for the whole test period at once, as the exam does."""
    rng, state = np.random.default_rng(0), fitted.dump()
    renames = not fitted.built_in and _ignores_ids(fitted, state, whole)

    def ask(timeline: Timeline, origins: Slots) -> Forecast:
        return _ask(fitted, state, _renamed(timeline) if renames else timeline, origins)

    for timeline, cut in _cuts(whole):
        origins = np.union1d(_test_readings(timeline), [cut])
        if fitted.refits:
            origins = origins[np.abs(origins - cut) <= _MOST_REFITS]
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
                raise GlycastError("it answers the same data differently: seed it")
            if len(moved := _moved(unchanged, answer, len(earlier))):
                return Leak(timeline.person, timeline.time[origins[moved[0]]], timeline.time[cut])
    return None


def probe_fit(model: Forecaster, exam: Exam) -> Leak | None:
    """Check that `fit` does not reach round its arrays. Here they are views of a whole record."""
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
    """Under an id of its own, which no cache knows: not one in a notebook, a library or a file."""
    return replace(timeline, person=f"{timeline.person}-{zlib.crc32(timeline.glucose.tobytes())}")


def _ignores_ids(model: Forecaster, state: bytes, whole: Timeline) -> bool:
    origins = _test_readings(whole)[:_FEW_ORIGINS]
    own = _ask(model, state, whole, origins)
    try:
        return not len(_moved(own, _ask(model, state, _renamed(whole), origins), len(origins)))
    except Exception:  # a fit that is kept by id may fail in any way on a new one
        return False


@contextmanager
def _afresh(model: Forecaster) -> Iterator[Forecaster]:
    """The model from a new import of the project's code, which empties any cache in that."""
    kind = type(model)
    if not is_custom(kind.__module__) or not (project := importable_project()):
        yield model
        return
    with CustomCode(project).imported():
        yield getattr(importlib.import_module(kind.__module__), kind.__name__)(**model.model_dump())


def _test_readings(timeline: Timeline) -> Slots:
    return timeline.test_start + np.flatnonzero(timeline.measured[timeline.test_start :])


def _cuts(timeline: Timeline) -> Iterator[tuple[Timeline, int]]:
    """An early and a late reading of the test period, and the last slot of a gap made for it."""
    readings = _test_readings(timeline)
    early, middle, late = readings[(len(readings) * np.array([0.1, 0.4, 0.7])).astype(int)]
    yield timeline, early
    yield timeline, late
    glucose = timeline.glucose.copy()
    glucose[middle - _GAP_SLOTS : middle] = np.nan
    yield replace(timeline, glucose=glucose), middle - 1


def _followed_by(noise: np.ndarray | float, timeline: Timeline, cut: int) -> Timeline:
    """The same past, and then values from noise between 0 and 1; from NaN, nothing."""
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
    """Those of the first `rows` rows in which two forecasts differ."""
    same = np.ones(rows, bool)
    for name, values in before.arrays.items():
        old, new = values[:rows], after.arrays[name][:rows]
        close = old == new if name == "label" else np.isclose(old, new, 1e-6, _TOLERANCE, True)
        same &= close.reshape(rows, -1).all(axis=1)
    return np.flatnonzero(~same)
