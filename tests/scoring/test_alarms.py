from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from glycast.forecasts import Forecast
from glycast.scoring.alarms import Fold
from glycast.scoring.person import PersonScorer
from glycast.scoring.summary import alarm_points
from glycast.settings import EventSettings, Limits
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of
from tests.scoring.projects import naive, perfect, scores_of

START = 200
LENGTH = START + 12 + 288 + 6  # the warm-up, one judged day, and its last targets


def exam_with(lows, *, every=1, missing=()):
    glucose = np.full(LENGTH, 120.0)
    glucose[list(lows)] = 60
    glucose[list(missing)] = np.nan
    glucose[np.arange(LENGTH) % every > 0] = np.nan
    return set_exam(timeline_of(glucose, test_start=START), 6)


def alarming_at(exam, slots):
    return Forecast(np.where(np.isin(exam.origins, slots), 60.0, 120)[:, None].repeat(6, axis=1))


def low_alarm(exam, forecast):
    curve = PersonScorer(exam, EventSettings()).score(forecast).alarms["low"]
    return curve, next(at for at in alarm_points(curve, 5) if at["threshold"] == 70)


@pytest.mark.parametrize("every", [1, 3])
def test_a_perfect_forecast_warns_a_horizon_ahead_and_naive_never(every):
    exam = exam_with(range(300, 306), every=every)
    curve, at_70 = low_alarm(exam, perfect(exam))
    assert (curve.episodes, curve.days) == (1, pytest.approx(1))
    assert (at_70["caught"], at_70["false_per_day"], at_70["median_warning"]) == (1, 0, 30)
    _, at_70 = low_alarm(exam, naive(exam))
    assert (at_70["caught"], at_70["false_per_day"]) == (0, 0)


@pytest.mark.parametrize(
    ("slots", "caught", "false_alarms"),
    [([293], 0, 1), ([294], 1, 0), ([299], 1, 0), ([300], 0, 0), ([307], 0, 0), ([308], 0, 1)],
)
def test_an_alarm_counts_only_in_the_horizon_before_onset(slots, caught, false_alarms):
    exam = exam_with(range(300, 303))
    _, at_70 = low_alarm(exam, alarming_at(exam, slots))
    assert (at_70["caught"], at_70["false_per_day"]) == (caught, false_alarms)


def test_an_alarm_that_stays_on_is_false_every_half_hour():
    exam = exam_with([])
    assert low_alarm(exam, alarming_at(exam, exam.origins))[1]["false_per_day"] == 48


def test_a_short_dip_is_neither_an_episode_nor_a_false_alarm():
    exam = exam_with([300, 301])
    curve, at_70 = low_alarm(exam, perfect(exam))
    assert (curve.episodes, at_70["false_per_day"]) == (0, 0)


def test_a_low_that_relapses_is_one_episode():
    exam = exam_with([300, 301, 302, 305, 306, 307])
    assert low_alarm(exam, perfect(exam))[0].episodes == 1


def test_a_low_that_starts_in_a_gap_has_no_onset_and_the_gap_is_not_wear():
    exam = exam_with(range(300, 306), missing=range(298, 300))
    curve, _ = low_alarm(exam, perfect(exam))
    assert (curve.episodes, curve.days) == (0, pytest.approx(284 / 288))


@pytest.mark.parametrize(("slot", "early"), [(294, 1), (297, 1), (298, 0)])
def test_the_headline_counts_an_alarm_that_comes_fifteen_minutes_ahead(slot, early):
    scores = scores_of(exam_with(range(300, 306)), lambda exam: alarming_at(exam, [slot]))
    assert scores["alarm_low_caught"].value == scores["alarm_low_early_episodes"].value == 1
    assert scores["alarm_low_early_caught"].value == early


def test_each_persons_threshold_is_set_on_the_others():
    exam = exam_with([])
    calm = Fold(np.array([0, 1, 2]), np.array([0, 1, 2]), episodes=2, days=3)
    jumpy = Fold(np.array([1, 3, 4]), np.array([1, 5, 9]), episodes=4, days=3)
    curve = replace(low_alarm(exam, naive(exam))[0], at_limit=0, folds=(calm, jumpy))
    # The calm person gets the quietest threshold, which suits the other; and the reverse.
    assert curve.held_out() == (0 + 4, 0 + 9)
    assert replace(curve, folds=(calm,)).held_out() is None


def test_one_persons_false_alarms_do_not_quieten_the_alarm_on_their_own_day():
    exam = exam_with([])  # its first day ends at slot 288
    scores = scores_of(exam, lambda exam: alarming_at(exam, [400, 420, 440]))
    assert scores["alarm_low_early_false_per_day"].value >= 3


def test_the_exams_limits_decide_what_a_low_is():
    exam = exam_with(range(300, 306))  # at 60
    scores = scores_of(exam, perfect, limits=Limits(low=54, high=110))
    assert (scores["alarm_low_episodes"].value, scores["limit_low"].value) == (0, 54)
    assert "under the low limit" in scores["mcc_low"].reason
    assert scores["mcc_high"].value == 1


def curve_of(caught, episodes, false_alarms=(0, 0)):
    """With two thresholds, and a fold of one day for each row of `caught`."""
    exam = exam_with([])
    folds = [Fold(np.array(each), np.array(false_alarms), episodes, 1.0) for each in caught]
    return replace(low_alarm(exam, naive(exam))[0], thresholds=np.array([60, 70]), folds=folds)


def test_like_people_get_the_exact_binomial_interval_of_the_lows_caught_early():
    expected = stats.binomtest(24, 60).proportion_ci()
    assert curve_of([[1, 4]] * 6, 10).early_interval(24) == pytest.approx(tuple(expected))
    assert curve_of([[1, 4]] * 4, 10).early_interval(16) is None


def test_unlike_people_and_an_unsure_threshold_widen_that_interval():
    assert curve_of([[0, 0], [0, 100]] * 3, 100).early_interval(300) == (0, 1)
    curve = curve_of([[10, 90]] * 6, 100)
    noisy = curve.folds[0]._replace(false_alarms=np.array([0, 5]))
    assert replace(curve, folds=[noisy, *curve.folds[1:]]).early_interval(540)[0] == 0.1
