"""A project folder with an exam and made-up forecasts, ready for `evaluate`."""

import numpy as np
import yaml

from glycast import paths
from glycast.files import write_json
from glycast.forecast_files import forecast_path, forecast_rows, write_forecasts
from glycast.forecasts import CONSENSUS, Forecast, classify
from glycast.scoring.person import PersonScorer
from glycast.scoring.summary import summarise
from glycast.settings import EventSettings, Thresholds
from glycast.timeline.exam import set_exam
from glycast.timeline.series import last_known
from glycast.timeline.store import Cohort, write_exam, write_timeline

TRAITS = {"protocol": "personal", "online": False, "inputs": ["glucose"], "audited": True}


def naive(exam):
    glucose = exam.timeline.glucose
    return Forecast(np.tile(glucose[last_known(glucose)[exam.origins], None], exam.horizon))


def perfect(exam):
    return Forecast(np.where(np.isnan(exam.targets), 120.0, exam.targets))


def noisy(exam, spread=10):
    noise = np.random.default_rng(0).normal(0, spread, exam.targets.shape)
    return Forecast(np.clip(perfect(exam).point + noise, 40, 400))


def banded(exam):
    point = noisy(exam, 8).point
    quantiles = point[..., None] + [-13, -5, 5, 13]
    p_low, p_high = (1 / (1 + np.exp(gap / 5)) for gap in (point - 70, 180 - point))
    return Forecast(point, quantiles, p_low, p_high)


def last_step(exam):
    """As it may come from outside: one step, two quantiles and one chance."""
    whole = banded(exam)
    quantiles = whole.quantiles[:, -1:] * [1, np.nan, np.nan, 1]
    return Forecast(whole.point[:, -1:], quantiles, p_low=whole.p_low[:, -1:])


def five_classes(exam):
    return Forecast(label=classify(noisy(exam).point[:, -1], Thresholds()))


def two_classes(exam):
    return Forecast(label=classify(noisy(exam).point[:, -1], Thresholds(), "low"), event="low")


EVERY_KIND = {model.__name__: model for model in (naive, noisy, banded, five_classes, two_classes)}


def scores_of(exam, model, settings=None, limits=CONSENSUS):
    tally = PersonScorer(exam, settings or EventSettings(), limits, alone=True).score(model(exam))
    return {score.score: score for score in summarise(tally, exam.horizon, 5, limits)}


def store(path, exams, model, marks=()):
    rows = (
        forecast_rows(exam.person, exam.timeline.time[exam.origins], exam.horizon, model(exam))
        for exam in exams
    )
    write_forecasts(path, rows, marks)


def build_project(timelines, models=EVERY_KIND, *, horizon=6, simulated=False, **params):
    """Write into the current folder what the stages up to `train` would."""
    exams = [set_exam(timeline, horizon) for timeline in timelines]
    for exam in exams:
        write_timeline(paths.TIMELINES, exam.timeline)
        write_exam(paths.WINDOWS, exam)
    people = {exam.person: len(exam.training_origins) for exam in exams}
    allow_leak = params.get("exam", {}).get("allow_leak", False)
    validation = params.get("exam", {}).get("period") == "validation"
    cohort = Cohort(people, {}, horizon, 5, "measured", simulated, allow_leak, "f1e2d3", validation)
    cohort.save()
    for name, model in models.items():
        write_json(paths.MODELS / name / "model.json", {"traits": TRAITS})
        store(forecast_path(name), exams, model, cohort.marks)
    defaults = {
        "horizon": horizon,
        "train": list(models),
        "models": {name: {"kind": "naive"} for name in ["naive", *models]},
        "compare": {"reference": "naive"},
    }
    paths.PARAMS.write_text(yaml.safe_dump(defaults | params))
    return exams
