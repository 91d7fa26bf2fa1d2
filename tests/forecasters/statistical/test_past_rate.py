from dataclasses import replace

import numpy as np
import pytest

from glycast.forecasters.statistical.past_rate import PastRate
from glycast.settings import Limits
from tests.builders import timeline_of

BEDTIME = 23  # slots are an hour long


def nights(*each):
    """A day of 120 mg/dL for each night, whose readings from 23:00 to 03:00 are given."""
    glucose = np.full(24 * (len(each) + 1), 120.0)
    for day, readings in enumerate(each):
        glucose[24 * day + BEDTIME :][:5] = readings
    return timeline_of(glucose, interval=60)


def tonight(timeline, **settings):
    model = PastRate(horizon=4, interval=60, **settings)
    return model.predict(timeline, np.array([len(timeline) - 1]))


QUIET, LOW_AT_TWO, HIGH_AT_ONE = [120] * 5, [120, 99, 80, 60, 90], [120, 150, 200, 150, 120]


def test_it_gives_the_share_of_earlier_nights_with_half_a_night_added_to_each_side():
    forecast = tonight(nights(LOW_AT_TWO, LOW_AT_TWO, HIGH_AT_ONE, QUIET))
    assert forecast.p_any_low[0] == pytest.approx([0.1, 0.1, 0.5, 0.5])
    assert forecast.p_any_high[0] == pytest.approx([0.1, 0.3, 0.3, 0.3])


def test_nights_that_began_low_or_were_barely_measured_do_not_count():
    forecast = tonight(nights([60] * 5, [120, 120, np.nan, np.nan, 120], LOW_AT_TWO))
    assert forecast.p_any_low[0, -1] == 1.5 / 2


def test_it_follows_its_days_and_the_limits():
    timeline = nights(LOW_AT_TWO, QUIET)
    assert tonight(timeline).p_any_low[0, -1] == 1.5 / 3
    assert tonight(timeline, days=1).p_any_low[0, -1] == 0.5 / 2
    assert tonight(timeline, limits=Limits(low=54, high=180)).p_any_low[0, -1] == 0.5 / 3


def test_the_night_is_that_of_the_wearers_clock():
    timeline = nights(LOW_AT_TWO, QUIET)
    flown = np.where(np.arange(len(timeline)) >= 36, 6, 0) * np.timedelta64(1, "h")
    # It is now 05:00 there, and none of the three earlier mornings had a low.
    assert tonight(replace(timeline, local=timeline.local + flown)).p_any_low[0, -1] == 0.5 / 4


def test_a_15_minute_sensor_on_a_5_minute_grid_has_its_days_counted():
    glucose = np.where(np.arange(3 * 288 + 1) % 3, np.nan, 120)
    glucose[288 + 6] = 60
    forecast = PastRate(horizon=12).predict(timeline_of(glucose), np.array([3 * 288]))
    assert forecast.p_any_low[0, -1] == 1.5 / 4
