import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glycast.scoring.events import detection_scores, find_events, match_events, median_warning
from glycast.scoring.wear import follows_on, usual_spacing


@pytest.mark.parametrize(
    ("distance", "warnings"),
    [
        pytest.param(-4, [], id="out of range"),
        pytest.param(-3, [9], id="later than predicted, within the tolerance"),
        pytest.param(0, [6], id="exactly when predicted"),
        pytest.param(5, [1], id="earlier than predicted, still in the future"),
        pytest.param(6, [], id="already happened"),
    ],
)
def test_each_row_of_the_papers_table_1(distance, warnings):
    assert match_events([100], [100 + distance], horizon=6, tolerance=4) == warnings


def test_a_real_event_is_matched_once_and_to_the_nearest():
    assert match_events([100], [98, 101], horizon=6, tolerance=6) == [8]
    assert match_events([96, 101], [100], horizon=6, tolerance=6) == [7]


def events_in(slots, beyond, settling=6):
    slots = np.array(slots)
    unbroken = follows_on(slots, usual_spacing(slots))
    return find_events(slots, np.array(beyond, bool), unbroken, settling)


def test_an_event_silences_its_kind_for_the_settling_time():
    assert events_in(range(12), [0, 1] * 6) == [1, 9]
    assert events_in(range(12), [0, 1] * 6, settling=0) == [1, 3, 5, 7, 9, 11]


def test_no_event_is_inferred_across_a_gap_or_at_the_start():
    assert events_in([0, 1, 2, 3, 5, 6, 7], [1, 0, 0, 0, 1, 1, 1]) == []


def test_a_slower_sensor_has_no_gaps_even_after_a_faster_one():
    slots = [*range(100), *range(102, 200, 3)]
    assert events_in(slots, [slot >= 150 for slot in slots]) == [150]


def test_detection_scores_are_undefined_only_without_a_denominator():
    assert detection_scores(4, 2, 1) == {"precision": 0.5, "recall": 0.25, "f_measure": 1 / 3}
    assert np.isnan(list(detection_scores(0, 0, 0).values())).all()
    assert detection_scores(3, 0, 0)["f_measure"] == 0


@given(st.lists(st.integers(1, 11), min_size=1))
def test_the_median_warning_comes_from_counts(steps):
    assert median_warning(np.bincount(steps), 5) == 5 * np.median(steps)
