import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from glycast.timeline.grid import build_timeline, interpolate_whole_record
from tests.builders import START, record_of, timeline_of, wavy_timeline

NAN = np.nan


def gridded(seconds, interval=5, **signals):
    return build_timeline(record_of(seconds, 100 + np.arange(len(seconds)), **signals), interval)


@given(st.integers(0, 299), st.lists(st.integers(-60, 60), min_size=2, max_size=200))
def test_jitter_at_any_phase_neither_drops_a_reading_nor_opens_a_gap(phase, jitter):
    timeline = gridded(phase + 300 * np.arange(len(jitter)) + jitter)
    assert_array_equal(timeline.glucose, 100 + np.arange(len(jitter)))


@pytest.mark.parametrize("period", [297, 303])
def test_slots_follow_a_sensor_whose_clock_drifts(period):
    timeline = gridded(period * np.arange(2000))
    assert len(timeline) == timeline.measured.sum() == 2000


def test_a_gap_of_days_keeps_its_length_and_a_new_sensor_sets_a_new_phase():
    timeline = gridded([0, 300, 3 * 86400 + 140, 3 * 86400 + 440])
    assert_array_equal(np.flatnonzero(timeline.measured), [0, 1, 864, 865])
    assert timeline.time[864] == START + 3 * 86400 + 140
    assert (np.diff(timeline.time) > np.timedelta64(0)).all()


@pytest.mark.parametrize(("period", "interval"), [(60, 5), (120, 5), (180, 5), (300, 15)])
def test_a_faster_sensor_is_thinned_to_the_interval(period, interval):
    timeline = gridded(np.arange(0, 86400, period), interval)
    assert timeline.measured.all()
    assert len(timeline) == pytest.approx(1440 / interval, abs=1)


def test_a_scan_between_two_readings_gives_way_to_the_punctual_one():
    assert_array_equal(gridded([0, 540, 900, 1800], interval=15).glucose, [100, 102, 103])


@given(st.lists(st.integers(1, 900), min_size=3, max_size=60), st.data())
def test_later_events_change_nothing_up_to_a_reading(spacings, data):
    seconds = np.cumsum(spacings)
    events = [(int(second) + 7, float(index)) for index, second in enumerate(seconds)]
    whole = gridded(seconds, carbs=events, basal=events, heart_rate=events)
    slot = data.draw(st.sampled_from(np.flatnonzero(whole.measured).tolist()))
    now = (whole.time[slot] - START).astype(int)
    past = [event for event in events if event[0] <= now]
    early = gridded(seconds[seconds <= now], carbs=past, basal=past, heart_rate=past)
    expected = whole.cut(0, slot + 1)
    assert_array_equal(early.glucose, expected.glucose)
    np.testing.assert_equal(early.signals, expected.signals)


def test_an_event_lands_in_the_first_slot_that_could_know_it():
    signals = gridded(
        [0, 300, 600, 900],
        bolus=[(300, 1), (301, 2), (500, 4), (901, 8)],
        basal=[(10, 1.5), (400, 0), (700, NAN)],
    ).signals
    assert_array_equal(signals["bolus"], [NAN, 1, 6, 0])
    assert_array_equal(signals["basal"], [NAN, 1.5, 0, NAN])


def test_a_log_that_has_stopped_is_unknown_and_not_zero():
    carbs = gridded(np.arange(0, 4 * 86400, 300), carbs=[(0, 30)]).signals["carbs"]
    assert_array_equal(carbs[[0, 288, 3 * 288]], [30, 0, NAN])


def test_activity_is_acceleration_or_else_steps_or_else_heart_rate():
    sources = {"acceleration": [(0, 1)], "steps": [(0, 2)], "heart_rate": [(0, 3)]}
    for name, events in list(sources.items()):
        timeline = gridded([0, 300], **sources)
        assert timeline.signals["activity"][0] == timeline.signal(name)[0] == events[0][1]
        del sources[name]


def test_the_test_period_is_the_last_share_of_readings_and_not_of_time():
    seconds = [*range(0, 2400, 300), 90000, 90300]
    assert build_timeline(record_of(seconds, [100] * 10), 5, 0.3).test_start == 7


def test_a_data_sets_own_split_wins():
    record = record_of(range(0, 3000, 300), [100] * 10, test_start=pd.Timestamp(START + 1200))
    assert build_timeline(record, 5, 0.2).test_start == 4


def test_last_days_keeps_the_end_of_the_record():
    record = record_of(range(0, 3 * 86400, 300), np.arange(864))
    assert_array_equal(build_timeline(record, 5, last_days=1).glucose, np.arange(576, 864))


def test_allow_leak_passes_interpolated_values_off_as_measured():
    leaky = interpolate_whole_record(timeline_of([100, NAN, NAN, 130]))
    assert_array_equal(leaky.glucose[leaky.measured], [100, 110, 120, 130])


@pytest.mark.parametrize("own_split", [None, START + np.timedelta64(300 * 80, "s")])
def test_the_validation_period_is_the_end_of_the_training_period_and_nothing_later(own_split):
    seconds = np.arange(100) * 300
    record = record_of(seconds, 100 + np.arange(100), test_start=own_split, carbs=[(27_000, 40)])
    timeline = build_timeline(record, 5, 0.2, period="validation")
    assert timeline.glucose.tolist() == list(range(100, 180))
    assert timeline.test_start == 64
    assert timeline.signals == {}


def test_a_cut_gives_no_way_back_to_the_rest_of_the_record():
    past = wavy_timeline().cut(0, 100)
    arrays = (past.time, past.local, past.glucose, *past.signals.values())
    assert all(values.base is None for values in arrays)
