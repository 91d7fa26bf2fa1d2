from dataclasses import replace
from datetime import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydantic import ValidationError

from glycast.settings import ExamSettings
from glycast.settings_yaml import parse_yaml
from glycast.timeline.exam import UnscorableError, set_exam
from tests.builders import timeline_of

DAY = 288


def days(count, missing=()):
    """A reading every 5 minutes from midnight; the test starts on the second day."""
    glucose = np.random.default_rng(0).uniform(40, 400, count * DAY)
    glucose[list(missing)] = np.nan
    timeline = timeline_of(glucose, test_start=DAY)
    clock = np.datetime64("2024-01-01T00:00:00") + (timeline.time - timeline.time[0])
    return replace(timeline, time=clock, local=clock)


@pytest.mark.parametrize("every", [2, 12, 24, 144, 288])
def test_one_origin_in_n_meets_every_part_of_the_day_evenly_and_every_minute(every):
    whole, exam = set_exam(days(200), 6), set_exam(days(200), 6, every=every)
    assert abs(len(exam.origins) - len(whole.origins) / every) <= 1
    watches = np.bincount(exam.origins % DAY // 36, minlength=8)
    assert watches.min() > 0.75 * watches.mean()
    assert len(set(exam.origins % 12)) == 12
    assert_array_equal(exam.targets, whole.targets[np.isin(whole.origins, exam.origins)])
    assert_array_equal(exam.training_origins, whole.training_origins)


def test_the_sample_does_not_depend_on_the_readings_values():
    timeline = days(5)
    other = replace(timeline, glucose=440 - timeline.glucose)
    assert_array_equal(*(set_exam(each, 6, every=7).origins for each in (timeline, other)))


@pytest.mark.parametrize("origins", ["measured", "all"])
def test_each_day_is_asked_from_its_last_reading_up_to_the_time_if_that_is_fresh(origins):
    due = DAY * np.arange(1, 5) + 23 * 12
    timeline = days(6, missing=[*(due[1] - np.arange(3)), *(due[2] - np.arange(4))])
    exam = set_exam(timeline, 84, origins, at="23:00")
    assert_array_equal(exam.origins, [due[0], due[1] - 3, due[3], due[3] + DAY])


def test_the_time_is_the_wearers_and_a_reading_before_midnight_can_answer_for_after_it():
    timeline = days(3)
    abroad = replace(timeline, local=timeline.time + np.timedelta64(7 * 60 - 2, "m"))
    exam = set_exam(abroad, 6, at="00:01")
    assert abroad.local[exam.origins].astype(str).tolist() == [
        "2024-01-02T23:58:00",
        "2024-01-03T23:58:00",
    ]


def test_a_person_who_is_left_with_no_question_is_told_why():
    with pytest.raises(UnscorableError, match=r"at 23:00 .* no reading has another 420 minutes"):
        set_exam(days(2), 84, at="23:00")


@pytest.mark.parametrize("text", ["at: 7:30", "at: '07:30'", "%YAML 1.1\n---\nat: 7:30"])
def test_a_time_needs_no_quotes(text):
    assert ExamSettings(**parse_yaml(text, "exam")).at == ExamSettings(at=time(7, 30)).at == "07:30"


@pytest.mark.parametrize("at", [1380, 23, "23.00", "24:00", "23:60", "11pm", "", False])
def test_anything_but_a_time_of_day_is_refused(at):
    with pytest.raises(ValidationError, match="time of day"):
        ExamSettings(at=at)
