from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from glycast.timeline.exam import UnscorableError, set_exam
from glycast.timeline.grid import build_timeline
from tests.builders import record_of, timeline_of


@pytest.fixture
def timeline():
    """A reading's value is its slot. The test starts at 100, and 130 to 149 are missing."""
    glucose = np.arange(200.0)
    glucose[[*range(50, 53), *range(130, 150)]] = np.nan
    return timeline_of(glucose, test_start=100, carbs=np.where(glucose > 120, 5, np.nan))


def test_measured_origins_are_the_readings_from_an_hour_into_the_test_period(timeline):
    assert_array_equal(set_exam(timeline, 6).origins, [*range(112, 130), *range(150, 200)])


def test_only_measured_targets_count(timeline):
    exam = set_exam(timeline, 3)
    assert_array_equal(exam.targets[exam.origins == 128], [[129, np.nan, np.nan]])
    assert_array_equal(exam.training.targets[exam.training_origins == 48], [[49, np.nan, np.nan]])


@pytest.mark.parametrize("horizon", [1, 6, 12])
def test_all_origins_ask_for_every_reading_from_an_hour_in_at_every_step(timeline, horizon):
    for targets in set_exam(timeline, horizon, "all").targets.T:
        assert_array_equal(targets[~np.isnan(targets)], [*range(112, 130), *range(150, 200)])


def test_no_origin_precedes_the_end_of_training_at_a_long_horizon(timeline):
    assert set_exam(timeline, 24, "all").origins[0] == 100


def test_training_sees_nothing_of_the_test_period(timeline):
    training = set_exam(timeline, 6).training
    assert np.nanmax(training.targets) == np.nanmax(training.timeline.glucose) == 99
    assert "carbs" not in training.timeline.signals


def test_validation_is_the_end_of_training_and_shares_no_target_with_the_rest(timeline):
    training = set_exam(timeline, 6).training
    earlier, later = training.split(0.25)
    assert_array_equal(later.origins, training.origins[-24:])
    assert np.nanmax(earlier.targets) == later.origins[0] - 1


def test_a_repeated_stamp_is_an_origin_only_once(timeline):
    put_back = timeline.time - np.where(np.arange(200) >= 170, 3600, 0)
    exam = set_exam(replace(timeline, time=put_back), 6)
    assert_array_equal(exam.origins, [*range(112, 130), *range(150, 170), *range(182, 200)])


def test_too_little_data_is_named():
    with pytest.raises(UnscorableError, match="too little data: 18 pairs"):
        set_exam(timeline_of([100] * 30), 6)
    with pytest.raises(UnscorableError, match="first 60 minutes of the test period"):
        set_exam(timeline_of([100] * 100, test_start=90), 6)


def test_a_slower_sensor_is_scored_only_at_its_own_spacing():
    timeline = timeline_of(np.tile([100, np.nan, np.nan], 200))
    assert_array_equal(np.isfinite(set_exam(timeline, 6).targets[0]), [0, 0, 1, 0, 0, 1])
    with pytest.raises(UnscorableError, match="15 minutes apart and `interval` is 5"):
        set_exam(timeline, 4)


def test_a_horizon_that_only_stray_scans_can_answer_is_refused():
    glucose = np.tile([100, np.nan, np.nan], 2000)
    glucose[1::60] = 100
    with pytest.raises(UnscorableError, match="few readings have another 20 minutes later"):
        set_exam(timeline_of(glucose), 4)


def test_a_grid_on_which_the_horizon_would_not_be_true_is_refused():
    timeline = build_timeline(record_of(900 * np.arange(500), [100] * 500), 10, 0.2)
    with pytest.raises(UnscorableError, match=r"60 minutes ahead would be 45\.0"):
        set_exam(timeline, 6)
