from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor

from benchmarks import leaks
from glycast.forecasts import CONSENSUS, QUANTILES, Forecast, classify, clip_to_sensor
from glycast.scoring.foresight.evidence import Evidence, Foresight, too_good_note
from glycast.scoring.results import read_results
from glycast.settings import Thresholds
from glycast.timeline.exam import set_exam
from glycast.timeline.series import lagged
from stages import evaluate
from tests.builders import timeline_of
from tests.scoring.projects import build_project, naive

SLOTS = 9000


def wandering(seed=0, person="a"):
    """Whole readings with momentum and surprises, which often stay at 40 and sometimes at 400."""
    shocks = np.random.default_rng(seed).normal(0, 4, SLOTS)
    glucose = (160 + 1.6 * lfilter([1], [1, -1.6, 0.62], shocks)).clip(40, 400).round()
    return timeline_of(glucose, person=person, test_start=SLOTS // 2)


def fitted(exam, estimator=None):
    """An honest forecast with quantiles and chances, from a regression on the last readings."""
    known = exam.timeline.glucose[np.maximum.accumulate(exam.timeline.measured * np.arange(SLOTS))]
    targets = known[exam.training_origins[:, None] + np.arange(1, exam.horizon + 1)]
    past = lagged(known, exam.training_origins, 12)
    model = (estimator or Ridge()).fit(past, targets)
    point = model.predict(lagged(known, exam.origins, 12))
    spread = (model.predict(past) - targets).std(axis=0) + 1
    p_low, p_high = norm.cdf(70, point, spread), norm.sf(180, point, spread)
    forecast = Forecast(
        point,
        point[..., None] + spread[:, None] * norm.ppf(list(QUANTILES.values())),
        p_low,
        p_high,
        p_any_low=np.maximum.accumulate(p_low, axis=1),
        p_any_high=np.maximum.accumulate(p_high, axis=1),
    )
    return clip_to_sensor(forecast, exam.timeline, exam.origins)[0]


def checks_of(exam):
    return Foresight(exam, Thresholds(), CONSENSUS)


def note_on(exam, forecast):
    return too_good_note([checks_of(exam).evidence(forecast)])


def with_glucose(change):
    timeline = wandering()
    return set_exam(replace(timeline, glucose=change(timeline.glucose)), 6)


def thinned(exam, every):
    return replace(exam, origins=exam.origins[::every], targets=exam.targets[::every])


@cache
def usual():
    exam = set_exam(wandering(), 6)
    return exam, fitted(exam), checks_of(exam)


SLOT = np.arange(SLOTS)
HARD_EXAMS = {
    "usual": lambda: usual()[0],
    "15-minute sensor": lambda: with_glucose(lambda g: np.where(SLOT % 3, np.nan, g)),
    "mostly at 40 or 400": lambda: with_glucose(lambda g: (6 * g - 700).clip(40, 400)),
    "stuck half the time": lambda: with_glucose(lambda g: g[SLOT - SLOT % 80 * (SLOT % 80 < 40)]),
    "nearly flat": lambda: with_glucose(lambda g: (90 + g / 20).round()),
    "constant": lambda: with_glucose(lambda g: np.full(SLOTS, 100.0)),
    "in tenths of mmol/L": lambda: with_glucose(leaks.in_mmol),
    "in tens": lambda: with_glucose(lambda g: g.round(-1)),
    "one origin in 12": lambda: thinned(usual()[0], 12),
    "one origin a day": lambda: thinned(usual()[0], 288),
    "one origin": lambda: thinned(usual()[0], SLOTS),
}


@pytest.mark.parametrize("case", HARD_EXAMS)
def test_honest_forecasts_raise_no_suspicion(case):
    exam = HARD_EXAMS[case]()
    linear, checks = fitted(exam), checks_of(exam)
    honest = {
        "naive": naive(exam),
        "linear": linear,
        "rounded": Forecast(linear.point.round()),
        "last step": Forecast(linear.point[:, -1:], p_any_low=linear.p_any_low[:, -1:]),
        "sure": Forecast(linear.point, p_low=linear.p_low.round()),
        "tree": fitted(exam, DecisionTreeRegressor(max_features=3, random_state=0)),
        "constant": Forecast(np.full(linear.point.shape, 100.0)),
        "wild": Forecast(np.random.default_rng(0).uniform(40, 400, linear.point.shape)),
        "labels": Forecast(label=classify(linear.point[:, -1], Thresholds())),
    }
    notes = {name: too_good_note([checks.evidence(each)]) for name, each in honest.items()}
    assert notes == dict.fromkeys(honest)


@pytest.mark.parametrize("way", leaks.LEAKS)
def test_each_way_of_copying_is_found_in_its_column(way):
    exam, honest, checks = usual()
    column, leak = leaks.LEAKS[way]
    note = too_good_note([checks.evidence(leak(exam, honest))])
    assert note.startswith(f"too good to be true: column {column} ")
    assert "for person a" in note


@pytest.mark.parametrize("case", ["15-minute sensor", "in tenths of mmol/L", "one origin in 12"])
def test_copies_are_found_on_other_sensors_and_among_few_rows(case):
    exam = HARD_EXAMS[case]()
    for leak in (leaks.values(leaks.share(0.3)), leaks.chances("p_low"), leaks.smoothed(9)):
        assert note_on(exam, leak(exam, fitted(exam)))


def test_the_note_says_where_the_copies_are():
    exam, honest, _ = usual()
    leak = leaks.values(lambda truth: leaks.steps(2)(truth) & (truth >= 130) & (truth < 180))
    assert note_on(exam, leak(exam, honest)) == (
        "too good to be true: column forecast repeats the reading that it forecasts, or a shifted "
        "or scaled copy, in too many rows, for person a, most clearly at step 2 for readings from "
        "130 to 180 mg/dL"
    )


def test_two_class_labels_are_checked_for_their_event():
    exam, honest, _ = usual()
    for values, is_copy in ((honest.point, False), (exam.targets, True)):
        labels = Forecast(label=classify(values[:, -1], Thresholds(), "low"), event="low")
        assert bool(note_on(exam, labels)) == is_copy


@pytest.mark.parametrize(("lows", "is_suspect"), [(1, False), (4, True)])
def test_foretelling_one_low_may_be_luck_but_not_foretelling_four(lows, is_suspect):
    is_low = np.isin(SLOT // 3, 2001 + 200 * np.arange(lows))
    exam = with_glucose(lambda glucose: np.where(is_low, 60, 120 + glucose // 20))
    point = np.full(exam.targets.shape, 130.0)
    assert bool(note_on(exam, Forecast(point, p_low=1.0 * (exam.targets < 70)))) == is_suspect


def test_a_copy_in_a_later_seed_is_found():
    exam, honest, checks = usual()
    seeds = [checks.evidence(each) for each in (honest, leaks.values()(exam, honest))]
    assert "(run 2 of its 2 seeds)" in too_good_note(seeds)


def test_copies_that_are_too_few_in_any_one_person_add_up():
    exam, honest, _ = usual()
    copied, total = leaks.values(leaks.share(0.3))(exam, honest).point, Evidence()
    for first in range(0, 200, 10):
        rows = slice(first, None, 200)
        part = replace(exam, origins=exam.origins[rows], targets=exam.targets[rows])
        total += checks_of(part).evidence(Forecast(copied[rows, -1:]))
    assert "for the people taken together" in too_good_note([total])


def test_a_copy_for_one_person_of_four_reaches_the_log_and_the_notes(tmp_path, monkeypatch, capsys):
    def copies_c(exam):
        return leaks.values(leaks.share(0.3 * (exam.person == "c")))(exam, naive(exam))

    monkeypatch.chdir(tmp_path)
    people = [replace(wandering(n, person), test_start=8000) for n, person in enumerate("abcd")]
    build_project(people, {"honest": naive, "copier": copies_c})
    evaluate.main()
    tables = read_results()
    assert "copier: too good to be true" in capsys.readouterr().err
    assert tables["notes"]["model"].tolist() == ["copier"]
    assert "for person c" in tables["notes"]["note"][0]
    assert tables["comparison"]["too_good"].tolist() == [False, True]
