"""A perfect answer scores perfectly, and a reading has the same range in either unit."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from glycast.forecasts import Forecast, classify, snap
from glycast.report.people import Profile
from glycast.scoring.events import KINDS
from glycast.scoring.grids import GRIDS, zone_counts
from glycast.settings import Thresholds
from glycast.timeline.exam import set_exam
from tests.builders import wavy_timeline
from tests.scoring.projects import naive, perfect, scores_of

IN_MMOL = {50: 2.8, 54: 3.0, 70: 3.9, 180: 10.0, 250: 13.9}
FACTORS = [18, 18.016, 18.018]
# The best value of each score, by how its name ends. The rest describe the data or a setting.
BEST = {
    0: "rmse mae mean_error mape ssgpe scaled_mse theil_u width_50 width_90 pinball brier_low "
    "brier_high _b _c _d _e _de false_per_day _benign _erroneous",
    1: "r2 mcc_low mcc_high coverage_50 coverage_90 average_precision_low accuracy precision "
    "recall f_measure caught caught_at_limit",
    30: "time_gain median_warning",
    100: "_a _accurate",
}
NO_BEST = (
    "caught_low",
    "caught_high",
    "real",
    "predicted",
    "matched",
    "episodes",
    "days",
    "threshold",
    "limit_low",
    "limit_high",
)


def exam_on_the_borders(factor=None):
    """Readings that linger on every border, as a sensor in mmol/L gives them if `factor` is set."""
    timeline = wavy_timeline(6000)
    glucose = timeline.glucose.copy()
    for border, mmol in IN_MMOL.items():
        glucose[abs(timeline.glucose - border) <= 2] = mmol * factor if factor else border
    # A dip that only touches the limit, and a short low that follows soon after another.
    glucose[5000:5040] = 100
    glucose[[5005, 5006, 5007]] = 3.9 * factor if factor else 70
    glucose[[5020, 5021, 5022, 5030, 5031, 5032]] = 60
    return set_exam(replace(timeline, glucose=glucose), 6)


def certain(exam):
    point = perfect(exam).point
    whole = point.round()
    return Forecast(point, point[..., None] + np.zeros(4), 1.0 * (whole < 70), 1.0 * (whole > 180))


def right_class(exam, event=None):
    labels = classify(perfect(exam).point[:, -1].round(), Thresholds(), event)
    return Forecast(label=labels, event=event)


@pytest.mark.parametrize("factor", [None, 18.016])
@pytest.mark.parametrize(
    "model", [perfect, certain, right_class, *(partial(right_class, event=kind) for kind in KINDS)]
)
def test_a_perfect_answer_has_the_best_value_of_every_score(model, factor):
    scores = scores_of(exam_on_the_borders(factor), model)
    values = {
        name: score.value
        for name, score in scores.items()
        if not math.isnan(score.value) and not name.endswith(NO_BEST)
    }
    best = {
        name: next(value for value, ends in BEST.items() if name.endswith(tuple(ends.split())))
        for name in values
    }
    assert len(values) >= 5
    assert values == pytest.approx(best)


@pytest.mark.parametrize("factor", FACTORS)
def test_whatever_rests_on_a_range_is_the_same_in_either_unit(factor):
    exams = exam_on_the_borders(), exam_on_the_borders(factor)
    whole, converted = (scores_of(exam, naive) for exam in exams)
    ranged = ("mcc", "accuracy", "average_precision", "event", "clarke_d", "clarke_e")
    names = [name for name in whole if name.startswith(ranged) or name.endswith("at_limit")]
    names += ["alarm_low_episodes", "alarm_high_episodes"]
    np.testing.assert_allclose(*([each[n].value for n in names] for each in (whole, converted)))
    np.testing.assert_array_equal(*(Profile.of(exam.timeline).in_ranges for exam in exams))


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("border", [70, 180, 250])
def test_a_reading_on_a_border_is_in_the_same_zone_in_either_unit(grid, border):
    forecasts = np.arange(40.0, 401)
    whole, converted = (np.full(361, value) for value in (border, IN_MMOL[border] * 18.016))
    np.testing.assert_array_equal(*(zone_counts(grid, r, forecasts) for r in (whole, converted)))


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize(("border", "mmol"), [*IN_MMOL.items(), (63, 3.5), (140, 7.8)])
def test_a_border_in_mmol_is_that_border_and_its_neighbours_are_not(border, mmol, factor):
    converted = (mmol + np.array([-0.1, 0, 0.1])) * factor
    for values in (converted, converted.round(1), border + np.array([-1.0, 0, 1])):
        assert np.sign(snap(values, border) - border).tolist() == [-1, 0, 1]
