"""Estimate how long a study will take, from small trials of its models on this machine."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster
from glycast.forecasters.network import Trainable
from glycast.forecasters.window import thinned
from glycast.protocols import answer, folds
from glycast.studies.fits import Fits
from glycast.timeline.attributes import read_attributes
from glycast.timeline.exam import Exam, Examples
from glycast.timeline.store import Cohort
from glycast.workers import run_jobs, worker_count

_ENOUGH_SECONDS = 0.1  # trials grow until one takes this much longer than the one before
_GROWTH = 4
_FEWEST_ROWS = 200
_MOST_PEOPLE = 8  # loaded for the trial of a shared fit
_EPOCHS_PER_PATIENCE = 4  # a guess at when early stopping comes
_SCORING_SECONDS_PER_ROW = 4e-6


def seconds_to_finish(experiments: Sequence[Fits]) -> float:
    """Estimate the seconds to train the models that are missing, and to score them all."""
    seconds = 0.0
    for fits in experiments:
        cohort = fits.cohort
        exam = cohort.exam(
            sorted(cohort.people, key=cohort.people.__getitem__)[len(cohort.people) // 2]
        )
        costs: dict[str, float] = {}
        for model in (fits.models[name] for name in fits.to_train()):
            alike = model.kind + model.model_dump_json(exclude={"seed", "event", "alpha", "beta"})
            if alike not in costs:
                job = (model, cohort, exam)
                (costs[alike],) = run_jobs(_cpu_seconds, [job], total=1, label="trial")
            seconds += costs[alike] / min(worker_count(), len(cohort.people))
        rows = len(fits.models) * len(cohort.people) * exam.targets.size
        seconds += rows * _SCORING_SECONDS_PER_ROW
    return seconds


def in_words(seconds: float) -> str:
    if seconds < 90:
        return "a minute"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def _cpu_seconds(job: tuple[Forecaster, Cohort, Exam]) -> float:
    """Estimate the CPU seconds to fit and forecast for everyone, from one typical person."""
    model, cohort, exam = job
    # A fault is left for the run itself, which names the person.
    with suppress(GlycastError):
        fitted = (
            model.fitted(thinned([exam.training], _FEWEST_ROWS))
            if not isinstance(model, Trainable)
            else _briefly(model, [exam.training], 1)
        )
        start = model.refit_every if model.protocol == "dynamic" else _FEWEST_ROWS
        each = extrapolated(
            lambda count: answer(fitted, exam.timeline, exam.origins[:count]),
            start,
            len(exam.origins),
        )
        shared = 0.0
        if model.protocol in ("personal", "dynamic", "adapted"):
            each += _fit_seconds(model, [exam.training], len(exam.training_origins))
        if model.learns and model.protocol not in ("personal", "dynamic"):
            plan = folds(model, list(cohort.people), read_attributes(cohort.root))
            pools = [pool for pool, _ in plan.values()]
            rows = min(sum(cohort.people[person] for person in pools[0]), model.pool_readings)
            training = [cohort.exam(person).training for person in pools[0][:_MOST_PEOPLE]]
            shared = len(pools) * _fit_seconds(model, training, rows)
        return shared + each * len(cohort.people)
    return 0.0


def _fit_seconds(model: Forecaster, training: Sequence[Examples], rows: int) -> float:
    rows = min(rows, getattr(model, "max_rows", None) or rows)
    if not isinstance(model, Trainable):
        held = sum(len(examples.origins) for examples in training)
        return extrapolated(
            lambda count: model.fitted(thinned(training, count)),
            _FEWEST_ROWS,
            rows,
            held,
            steepest=2,
        )
    epochs = model.epochs
    if model.keep == "best" and model.patience:
        epochs = min(epochs, _EPOCHS_PER_PATIENCE * model.patience)
    steps = epochs * math.ceil(rows / model.batch_size)
    return extrapolated(
        lambda count: _briefly(model, training, count), 1, min(steps, model.max_steps or steps)
    )


def _briefly(model: Trainable, training: Sequence[Examples], steps: int) -> Forecaster:
    brief = model.model_copy(update={"max_steps": steps, "epochs": steps, "keep": "last"})
    return brief.fitted(thinned(training, max(_FEWEST_ROWS, model.batch_size * 4)))


def extrapolated(
    work: Callable[[int], object], size: int, full: int, most: float = math.inf, steepest: float = 1
) -> float:
    """Estimate the CPU seconds of `work(full)` from trials that grow from `size` up to `most`.

    The time may grow with a power of the size up to `steepest`, as a kernel machine's does.
    """
    most, trials = min(most, full), []
    while True:
        size, start = int(min(size, most)), time.process_time()
        work(size)
        trials.append((size, seconds := max(time.process_time() - start, 1e-6)))
        # A large fixed cost must not end the trials, or their difference is mostly noise.
        if size == most or (len(trials) > 1 and seconds - trials[-2][1] > _ENOUGH_SECONDS):
            break
        size *= _GROWTH
    if len(trials) == 1:
        return seconds * full / size
    smaller, sooner = trials[-2]
    power = math.log(seconds / sooner) / math.log(size / smaller)
    if power > 1:
        return float(seconds * (full / size) ** min(power, steepest))
    return seconds + max(seconds - sooner, 0) * (full - size) / (size - smaller)
